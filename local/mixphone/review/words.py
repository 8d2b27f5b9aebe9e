"""Turning the text that a person types into words with languages and times."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import accumulate, pairwise

import regex

from mixphone.lang.text.orthography import HAN, WITHIN_WORDS, is_marker, script_of
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.written import written_words
from mixphone.review.journal import StoredSegment, StoredWord

Words = Sequence[StoredWord]

_SHORTEST_WORD = 0.08  # seconds; with less room, a word borrows time from its neighbours
_RESPELLING = 0.7  # the share of their letters that two spellings of one word have in common
_UNTIMED = -1.0


def tidy(text: str) -> str:
    """Return the text as one line. Accents are neither composed nor taken apart."""
    return " ".join(re.sub("[\0-\x1f\x7f-\x9f\ufffe\uffff]", " ", text).split())


def retyped(segment: StoredSegment, text: str, tokeniser: Tokeniser) -> tuple[StoredWord, ...]:
    """Return the words of a segment's new text. A word that stays or replaces one has its times."""
    old, new = segment.words, list(_typed(text, tokeniser))
    matcher = SequenceMatcher(None, _spellings(old), _spellings(new), autojunk=False)
    for kind, first, last, place, stop in matcher.get_opcodes():
        if kind == "equal":
            new[place:stop] = map(_kept, old[first:last], new[place:stop])
            continue
        gone, beside = old[first:last], _neighbours(old, first, last)
        typed = [_with_likely_language(word, gone, beside, tokeniser) for word in new[place:stop]]
        if len(typed) == len(gone):
            typed = [_replaced(*pair, tokeniser) for pair in zip(gone, typed, strict=True)]
        new[place:stop] = typed
    return fitted(new, segment.start, segment.end)


def chosen(segment: StoredSegment, place: int, candidate: str, tokeniser: Tokeniser) -> Words:
    """Return the words of a candidate for the word at `place`. They share that word's time."""
    old, words = segment.words[place], list[StoredWord]()
    beside = _neighbours(segment.words, place, place + 1)
    touches = tokeniser.lexicon.orthography.touches
    for text in candidate.split():
        word = _with_likely_language(_new_word(text, tokeniser), [old], beside, tokeniser)
        words.append(replace(word, joined=touches(words[-1].text, text) if words else old.joined))
    if len(words) == 1:
        return [_replaced(old, words[0], tokeniser)]
    return fitted(words, old.start, old.end)


def _typed(text: str, tokeniser: Tokeniser) -> Iterator[StoredWord]:
    """Cut the text at spaces, and within unspaced text where the model's lexicon cuts it."""
    for token in tidy(text).split():
        found = written_words(token, tokeniser)
        if "".join(written.text for written in found) != token:
            yield _new_word(token, tokeniser)
            continue
        parts = [found[0]]
        for written in found[1:]:
            if _is_one_word(parts[-1].text, written.text, tokeniser):
                parts[-1] = parts[-1]._replace(text=parts[-1].text + written.text)
            else:
                parts.append(written)
        for n, part in enumerate(parts):
            word = _new_word(part.text, tokeniser)
            # In unspaced text, a later word's tag may cover this one.
            language = word.language if word.tagged else part.words[0].language
            yield replace(word, language=language, joined=n > 0)


def _is_one_word(before: str, after: str, tokeniser: Tokeniser) -> bool:
    """Tell whether two of the lexicon's words are one to a writer, as the halves of `ka-sa` are."""
    if tokeniser.lexicon.orthography.is_unspaced(after[0]) or script_of(after[0]) == HAN:
        return False
    return before[-1] in WITHIN_WORDS + "@"


def _new_word(text: str, tokeniser: Tokeniser) -> StoredWord:
    """Return a word with no times, in the language of its first tag or else of the lexicon."""
    codes = sorted(tokeniser.lexicon.languages, key=len, reverse=True)
    tag = re.compile(rf"(?<=\S)@({'|'.join(map(re.escape, codes))})(?![_a-z0-9])", re.I | re.A)
    stated = (found := tag.search(text)) and tokeniser.lexicon.language(found[1])
    language = stated or next((word.language for word in tokeniser(text)), "")
    return StoredWord(tag.sub("", text), language, _UNTIMED, _UNTIMED, tagged=text * bool(stated))


def _spellings(words: Words) -> list[str]:
    return [spelling(word.text) for word in words]


def spelling(word: str) -> str:
    """Return a word without its case and punctuation."""
    folded = unicodedata.normalize("NFC", word).casefold()
    return "".join(c for c in folded if unicodedata.category(c)[0] not in "PZ")


def unpunctuated(word: str) -> str:
    """Return a word without the punctuation around it. An apostrophe may be a letter."""
    return regex.sub(r"^[^\w'’]+|[^\w'’]+$", "", word)


def bounds(segment: StoredSegment) -> Iterator[tuple[int, int]]:
    """Yield where each word starts and stops in the segment's text."""
    stop = 0
    for word in segment.words:
        start = segment.text.index(written := word.tagged or word.text, stop)
        yield start, (stop := start + len(written))


def _kept(old: StoredWord, new: StoredWord) -> StoredWord:
    """Return the old word with the new one's case, punctuation and tag."""
    if new.tagged or old.tagged:
        old = replace(old, language=new.language, language_probability=None, parts=())
    return replace(old, text=new.text, joined=new.joined, tagged=new.tagged)


def _replaced(old: StoredWord, new: StoredWord, tokeniser: Tokeniser) -> StoredWord:
    """Return the new word at the old one's time, with the old one among its candidates."""
    former, taken = for_training(old, tokeniser), new.tagged or new.text
    others = [former if other == taken else other for other in old.alternatives]
    alternatives = tuple(dict.fromkeys([*others, former]))
    measured = old.measured and (old.measured[0], old.measured[1], ())
    return replace(new, start=old.start, end=old.end, alternatives=alternatives, measured=measured)


# Languages


def with_tag(text: str, language: str, tokeniser: Tokeniser) -> str:
    """Put a language tag after a word's letters and marks, and before its punctuation."""
    marks, end = WITHIN_WORDS + tokeniser.lexicon.orthography.end, len(text)
    while end and text[end - 1] not in marks and unicodedata.category(text[end - 1])[0] in "PZ":
        end -= 1
    return f"{text[:end]}@{language}{text[end:]}"


def in_language(word: StoredWord, language: str, tokeniser: Tokeniser) -> StoredWord:
    tagged = with_tag(word.text, language, tokeniser)
    return replace(word, language=language, tagged=tagged, language_probability=None, parts=())


def is_spoken(word: StoredWord, tokeniser: Tokeniser) -> bool:
    """Tell a word from punctuation and from notes such as [noise], which have no language."""
    read = tokeniser(word.text)
    return bool(read) and not any(is_marker(part.spelling) for part in read)


def for_training(word: StoredWord, tokeniser: Tokeniser) -> str:
    """Return the word as it must be written for training to read it in the language it has here."""
    written = word.tagged or word.text
    if word.language not in tokeniser.lexicon.languages or not is_spoken(word, tokeniser):
        return written
    read = tokeniser(written)
    if word.tagged:  # in `office@en-la`, training would take `en-la` for the language's code
        is_right = not any(f"@{word.language}-".lower() in part.spelling.lower() for part in read)
    else:
        is_right = read[0].language == word.language
    return written if is_right else with_tag(word.text, word.language, tokeniser)


def as_trained(words: Words, tokeniser: Tokeniser) -> tuple[StoredWord, ...]:
    """Return the words of a checked segment, each with the tag that training needs, if any."""
    written = ((word, for_training(word, tokeniser)) for word in words)
    return tuple(
        replace(word, trained="" if text == (word.tagged or word.text) else text)
        for word, text in written
    )


def _with_likely_language(
    word: StoredWord, replaced: Words, beside: Words, tokeniser: Tokeniser
) -> StoredWord:
    """Return a newly written word with the language that its writer would expect.

    Where the lexicon leaves that open, it is that of the word which it respells, or else the one
    that the replaced words and their neighbours all have.
    """
    if word.tagged:
        return word
    letters = _bare(word.text)
    likeness = [SequenceMatcher(None, letters, _bare(old.text)).ratio() for old in replaced]
    if likeness and max(likeness) >= _RESPELLING:
        evidence = [replaced[likeness.index(max(likeness))]]
        if max(likeness) == 1 and evidence[0].language:  # only its accents differ
            return replace(word, language=evidence[0].language)
    else:
        evidence = [*replaced, *beside]
    languages = {old.language for old in evidence if script_of(old.text) == script_of(word.text)}
    if len(languages := languages - {""}) != 1:
        return word
    return replace(word, language=next((w.language for w in tokeniser(word.text, *languages)), ""))


def _neighbours(words: Words, first: int, stop: int) -> Words:
    """Return the word on each side of a stretch or, at a segment's edge, all its other words."""
    before, after = words[:first], words[stop:]
    return [before[-1], after[0]] if before and after else [*before, *after]


def _bare(text: str) -> str:
    """Return the letters, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFD", text.casefold())))


# Times


def untimed(word: StoredWord) -> StoredWord:
    return replace(word, start=_UNTIMED, end=_UNTIMED, measured=None)


def fitted(words: Words, start: float, end: float) -> tuple[StoredWord, ...]:
    """Return the words with times that follow each other between `start` and `end`.

    Words that have no such times share, by their length, what the others leave. A word that has
    to give up its measured times gets them back as soon as there is room for them.
    """
    words, loose, reached = _as_measured(words), [], start
    for word in words:
        loose.append(not reached <= word.start < word.end <= end)
        reached = reached if loose[-1] else word.end
    while True in loose:
        first = loose.index(True)
        run = range(first, stop := [*loose, False].index(False, first))
        left = words[first - 1].end if first else start
        right = words[stop].start if stop < len(words) else end
        if right - left < _SHORTEST_WORD * len(run) and len(run) < len(words):
            loose[first - 1 if first else stop] = True
            continue
        sizes = list(accumulate((len(words[n].text) + 1 for n in run), initial=0))
        times = (round(left + (right - left) * size / sizes[-1], 3) for size in sizes)
        for n, (begins, ends) in zip(run, pairwise(times), strict=True):
            word, loose[n] = words[n], False
            given_up = (word.start, word.end, word.phones) if word.start != _UNTIMED else None
            measured = word.measured or given_up
            words[n] = replace(word, start=begins, end=ends, phones=(), measured=measured)
    return tuple(words)


def _as_measured(words: Words) -> list[StoredWord]:
    """Give words their measured times back. A typed word that is in the way loses its times."""
    backwards, following = [], float("inf")
    for word in reversed(words):
        if word.measured:
            following, end, phones = word.measured
            word = replace(word, start=following, end=end, phones=phones, measured=None)
        elif word.end > following and not word.phones:
            word = untimed(word)
        backwards.append(word)
    return backwards[::-1]
