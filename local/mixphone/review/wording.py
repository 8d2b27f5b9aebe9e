"""From the text that a person types to words with languages and times."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import accumulate, groupby, pairwise

from mixphone.lang.tokeniser import Tokeniser
from mixphone.review.entries import Entry, Word
from mixphone.transcription.spelling import written_words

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
        if last - first == stop - place:
            pairs = zip(old[first:last], new[place:stop], strict=True)
            new[place:stop] = (_kept(*p) if kind == "equal" else _replaced(*p) for p in pairs)
    return fitted(new, entry.start, entry.end)


def chosen(old: Word, candidate: str, tokeniser: Tokeniser) -> tuple[Word, ...]:
    """A candidate may be several words, which then share the old one's time."""
    first, *others = candidate.split()
    words = [replace(_one_word(first, tokeniser), joined=old.joined)]
    for text in others:
        joined = tokeniser.lexicon.orthography.touches(words[-1].text, text)
        words.append(replace(_one_word(text, tokeniser), joined=joined))
    return fitted(words, old.start, old.end) if others else (_replaced(old, words[0]),)


def in_language(word: Word, language: str, tokeniser: Tokeniser) -> Word:
    """The tag goes after the word's own marks, and before its punctuation."""
    own, end = tokeniser.lexicon.orthography.end, len(word.text)
    while end and word.text[end - 1] not in own and not _letters(word.text[end - 1]):
        end -= 1
    tagged = f"{word.text[:end]}@{language}{word.text[end:]}"
    return replace(word, language=language, tagged=tagged) if end else word


def untimed(word: Word) -> Word:
    return replace(word, start=_UNTIMED, end=_UNTIMED)


def fitted(words: Sequence[Word], start: float, end: float) -> tuple[Word, ...]:
    """Words with no times between `start` and `end` share what the others leave, by length."""
    words = list(words)
    loose = [not start <= word.start < word.end <= end for word in words]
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
            words[n], loose[n] = replace(words[n], start=begins, end=ends, phones=()), False
    return tuple(words)


def _kept(old: Word, new: Word) -> Word:
    """The same word, though its case, punctuation or tag may differ."""
    language = new.language if new.tagged or old.tagged else old.language
    return replace(old, text=new.text, language=language, joined=new.joined, tagged=new.tagged)


def _replaced(old: Word, new: Word) -> Word:
    """The old word becomes a candidate, in the place of the new one if that was among them."""
    others = [old.text if one == new.text else one for one in old.alternatives]
    others = list(dict.fromkeys([*others, old.text]))
    return replace(new, start=old.start, end=old.end, alternatives=tuple(others))


def _one_word(text: str, tokeniser: Tokeniser) -> Word:
    language = next((word.language for word in tokeniser(text)), "")
    codes = "|".join(map(re.escape, tokeniser.lexicon.languages))
    plain = re.sub(rf"(?<=\S)@(?i:{codes})(?![-_]?[A-Za-z0-9])", "", text)
    return Word(plain, language, _UNTIMED, _UNTIMED, tagged=text if plain != text else "")


def _runs(flags: list[bool]) -> Iterator[tuple[bool, Iterator[int]]]:
    return groupby(range(len(flags)), flags.__getitem__)


def _typed(text: str, tokeniser: Tokeniser) -> Iterator[Word]:
    """Cut at spaces, and within unspaced text where the model's lexicon cuts it."""
    for token in tidy(text).split():
        parts = [one.text for one in written_words(token, tokeniser)]
        for n, part in enumerate(parts if "".join(parts) == token else [token]):
            yield replace(_one_word(part, tokeniser), joined=n > 0)


def _letters(text: str) -> str:
    folded = unicodedata.normalize("NFC", text).casefold()
    return "".join(char for char in folded if unicodedata.category(char)[0] not in "PZ")
