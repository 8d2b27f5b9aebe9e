"""From the text that a person types to words with languages and times."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import accumulate, groupby, pairwise

from mixphone.lang.text.orthography import WITHIN_WORDS
from mixphone.lang.text.scripts import HAN, script_of
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.alignment import written_words
from mixphone.review import tags
from mixphone.review.entries import Entry, Word

_ROOM = 0.08  # seconds that a word needs, or it borrows from its neighbours
_UNTIMED = -1.0


def tidy(text: str) -> str:
    """One line, as typed: accents are neither composed nor taken apart."""
    return " ".join(re.sub("[\0-\x1f\x7f-\x9f\ufffe\uffff]", " ", text).split())


def retyped(entry: Entry, text: str, tokeniser: Tokeniser) -> tuple[Word, ...]:
    """Words that stay keep their times, as does one that takes the place of one."""
    old, new = entry.words, list(_typed(text, tokeniser))
    keys = ([_letters(word.text) for word in words] for words in (old, new))
    matcher = SequenceMatcher(None, next(keys), next(keys), autojunk=False)
    for kind, first, last, place, stop in matcher.get_opcodes():
        if kind == "equal":
            new[place:stop] = map(_kept, old[first:last], new[place:stop])
            continue
        gone, beside = old[first:last], _beside(old, first, last)
        typed = [tags.in_context(word, gone, beside, tokeniser) for word in new[place:stop]]
        if len(typed) == len(gone):
            typed = [_replaced(*pair, tokeniser) for pair in zip(gone, typed, strict=True)]
        new[place:stop] = typed
    return fitted(new, entry.start, entry.end)


def chosen(entry: Entry, place: int, candidate: str, tokeniser: Tokeniser) -> tuple[Word, ...]:
    """A candidate may be several words, which then share the old one's time."""
    old, words = entry.words[place], list[Word]()
    beside = _beside(entry.words, place, place + 1)
    touches = tokeniser.lexicon.orthography.touches
    for text in candidate.split():
        word = tags.in_context(_one_word(text, tokeniser), [old], beside, tokeniser)
        words.append(replace(word, joined=touches(words[-1].text, text) if words else old.joined))
    if len(words) == 1:
        return (_replaced(old, words[0], tokeniser),)
    return fitted(words, old.start, old.end)


def untimed(word: Word) -> Word:
    return replace(word, start=_UNTIMED, end=_UNTIMED, measured=None)


def fitted(words: Sequence[Word], start: float, end: float) -> tuple[Word, ...]:
    """Words with no times between `start` and `end` share what the others leave, by length.

    A word that has to give up its times gets them back as soon as there is room for them.
    """
    words, loose, reached = _as_measured(words), [], start
    for word in words:
        loose.append(not reached <= word.start < word.end <= end)
        reached = reached if loose[-1] else word.end
    while run := next((list(r) for is_loose, r in _runs(loose) if is_loose), None):
        first, stop = run[0], run[-1] + 1
        left = words[first - 1].end if first else start
        right = words[stop].start if stop < len(words) else end
        if right - left < _ROOM * len(run) and len(run) < len(words):
            loose[first - 1 if first else stop] = True
            continue
        sizes = list(accumulate((len(words[n].text) + 1 for n in run), initial=0))
        times = (round(left + (right - left) * size / sizes[-1], 3) for size in sizes)
        for n, (begins, ends) in zip(run, pairwise(times), strict=True):
            word, loose[n] = words[n], False
            own = (word.start, word.end, word.phones) if word.start != _UNTIMED else None
            measured = word.measured or own
            words[n] = replace(word, start=begins, end=ends, phones=(), measured=measured)
    return tuple(words)


def _as_measured(words: Sequence[Word]) -> list[Word]:
    """A word that was typed in among squeezed ones makes way for them."""
    backwards, following = [], float("inf")
    for word in reversed(words):
        if word.measured:
            following, end, phones = word.measured
            word = replace(word, start=following, end=end, phones=phones, measured=None)
        elif word.end > following and not word.phones:
            word = untimed(word)
        backwards.append(word)
    return backwards[::-1]


def _beside(words: Sequence[Word], first: int, stop: int) -> list[Word]:
    """The word on each side of a stretch. One side says too little, so at an edge all count."""
    before, after = words[:first], words[stop:]
    return [before[-1], after[0]] if before and after else [*before, *after]


def _kept(old: Word, new: Word) -> Word:
    """The same word, though its case, punctuation or tag may differ."""
    language = new.language if new.tagged or old.tagged else old.language
    return replace(old, text=new.text, language=language, joined=new.joined, tagged=new.tagged)


def _replaced(old: Word, new: Word, tokeniser: Tokeniser) -> Word:
    """The old word becomes a candidate, in the place of the new one if that was among them."""
    former, taken = tags.for_training(old, tokeniser), new.tagged or new.text
    others = [former if other == taken else other for other in old.alternatives]
    alternatives = tuple(dict.fromkeys([*others, former]))
    measured = old.measured and (old.measured[0], old.measured[1], ())
    return replace(new, start=old.start, end=old.end, alternatives=alternatives, measured=measured)


def _one_word(text: str, tokeniser: Tokeniser) -> Word:
    plain, tag = tags.untagged(text, tokeniser)
    language = tag or next((word.language for word in tokeniser(text)), "")
    return Word(plain, language, _UNTIMED, _UNTIMED, tagged=text if tag else "")


def _runs(flags: list[bool]) -> Iterator[tuple[bool, Iterator[int]]]:
    return groupby(range(len(flags)), flags.__getitem__)


def _typed(text: str, tokeniser: Tokeniser) -> Iterator[Word]:
    """Cut at spaces, and within unspaced text where the model's lexicon cuts it."""
    for token in tidy(text).split():
        found = written_words(token, tokeniser)
        if "".join(written.text for written in found) != token:
            yield _one_word(token, tokeniser)
            continue
        parts = [found[0]]
        for written in found[1:]:
            if _goes_on(parts[-1].text, written.text, tokeniser):
                parts[-1] = parts[-1]._replace(text=parts[-1].text + written.text)
            else:
                parts.append(written)
        for n, part in enumerate(parts):
            word = _one_word(part.text, tokeniser)
            # In unspaced text, a later word's tag may cover this one.
            language = word.language if word.tagged else part.words[0].language
            yield replace(word, language=language, joined=n > 0)


def _goes_on(before: str, after: str, tokeniser: Tokeniser) -> bool:
    """Whether two of the lexicon's words are one to a writer, as the halves of `ka-sa` are."""
    if tokeniser.lexicon.orthography.is_unspaced(after[0]) or script_of(after[0]) == HAN:
        return False
    return before[-1] in WITHIN_WORDS + "@"


def _letters(text: str) -> str:
    folded = unicodedata.normalize("NFC", text).casefold()
    return "".join(char for char in folded if unicodedata.category(char)[0] not in "PZ")
