"""Aligning a hypothesis with its reference, and counting the errors by language.

An utterance has one joint alignment, whatever its languages, so their counts add up to `ALL`.
Markers such as [noise] and <unk> are no tokens. An optional word is one, and is right if it is
left out, as with `sclite -D -F`.
"""

from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import kaldialign
import numpy as np

from mixphone.lang.lexicon.lexicon import Lexicon, Nonword, OptionalWord, Word
from mixphone.lang.text.orthography import Orthography, is_marker, script_parts
from mixphone.transcript import MIXED

ALL = "all"  # in place of a language, for all of them together
COUNTS = ["tokens", "sub", "del", "ins"]
NOTHING = ("", "")  # the spelling and language of a gap
_GAP = -1  # words are aligned as numbers, so that no spelling can be taken for a gap
_ERROR = 1 << 32  # the cost of an error, which outweighs all that settles ties
_PAIR, _DELETE, _INSERT = range(3)

# (reference, hypothesis); None on the left is an insertion, and on the right a deletion.
Pair = tuple[Word | None, Word | None]


@dataclass(frozen=True)
class Tokens:
    """Cuts words into the tokens that errors are counted in.

    By default, a token is a character of Han or of an unspaced script, or else a whole word.
    """

    score_by: Mapping[str, str] = field(default_factory=dict)  # language -> `word` or `char`
    orthography: Orthography = field(default_factory=Orthography)
    scripts: Collection[str] = ()  # a word that joins two of these counts as MIXED

    @classmethod
    def of(cls, lexicon: Lexicon, score_by: Mapping[str, str]) -> Self:
        return cls(score_by, lexicon.orthography, set(lexicon.orthography.scripts.values()))

    def __call__(self, words: Sequence[Word]) -> list[Word]:
        return [
            type(word)(token, MIXED if self._is_mixed(token) else word.language)
            for word in self.words(words)
            if not is_marker(word.spelling)
            for token in self._split(word)
        ]

    def words(self, words: Sequence[Word]) -> list[Word]:
        """Return the words uncut, but without the capitals that tell no words apart."""
        return [word._replace(spelling=self.orthography.lower(*word)) for word in words]

    def text(self, words: Sequence[Word]) -> str:
        """Return the words as one line, with spaces only where the script has them."""
        return "".join(letter.spelling for letter in self.letters(words))

    def letters(self, words: Sequence[Word]) -> list[Word]:
        """Return the characters of `text`, as tokens. An optional word's, and one space beside it,
        are optional too."""
        letters: list[Word] = []
        only_optional = True  # so far
        for word in (word for word in self.words(words) if not is_marker(word.spelling)):
            kind = OptionalWord if isinstance(word, OptionalWord) else Word
            if letters and not self.orthography.touches(letters[-1].spelling, word.spelling):
                letters.append((OptionalWord if only_optional else kind)(" ", word.language))
            letters += [kind(letter, word.language) for letter in word.spelling]
            only_optional &= kind is OptionalWord
        return letters

    def _split(self, word: Word) -> Sequence[str]:
        spelling, by = word.spelling, self.score_by.get(word.language)
        if by == "word" or isinstance(word, Nonword):
            return [spelling]
        return list(spelling) if by == "char" else self.orthography.characters(spelling)

    def _is_mixed(self, token: str) -> bool:
        return len(self.scripts) > 1 and len(script_parts(token, self.scripts)) > 1


@dataclass(frozen=True)
class Scored:
    """The alignments of one system's hypotheses with one set's references."""

    system: str
    set: str
    alignments: Mapping[str, list[Pair]]  # by utterance


def score(
    system: str,
    set: str,
    references: Mapping[str, Sequence[Word]],
    hypotheses: Mapping[str, Sequence[Word]],
    tokens: Tokens,
) -> Scored:
    """Align every reference utterance. One without a hypothesis is all deletions."""
    alignments = {
        utterance: align(tokens(reference), tokens(hypotheses.get(utterance, ())))
        for utterance, reference in references.items()
    }
    return Scored(system, set, alignments)


def distance(reference: Sequence[Word], hypothesis: Sequence[Word]) -> int:
    """Return the fewest substitutions, deletions and insertions that turn one into the other."""
    if any(map(_is_optional, reference)):
        last, _ = deque(_costs(reference, hypothesis), maxlen=1).pop()
        return int(last[-1] // _ERROR)
    return int(kaldialign.edit_distance(*_numbered(reference, hypothesis))["total"])


def align(reference: Sequence[Word], hypothesis: Sequence[Word]) -> list[Pair]:
    """Return an alignment of the spellings that has the fewest errors."""
    if any(map(_is_optional, reference)):
        return _with_optional_words(reference, hypothesis)
    # Backwards, because kaldialign then breaks nearly all ties as sclite does.
    numbered = _numbered(reference[::-1], hypothesis[::-1])
    # sclite's weights keep more words matched, but now and then at the price of an extra error.
    candidates = (kaldialign.align(*numbered, _GAP, sclite_mode=mode) for mode in (True, False))
    best = min(candidates, key=lambda pairs: sum(r != h for r, h in pairs))
    refs, hyps = iter(reference), iter(hypothesis)
    return [
        (None if r == _GAP else next(refs), None if h == _GAP else next(hyps))
        for r, h in reversed(best)
    ]


def _is_optional(word: Word) -> bool:
    return isinstance(word, OptionalWord) or (
        word.spelling[:1] in "<[" and is_marker(word.spelling)
    )


def _is_fragment(word: Word) -> bool:
    """Return whether this fits any word that begins as it does."""
    return isinstance(word, Nonword) and word.spelling.endswith("-")


def _costs(
    reference: Sequence[Word], hypothesis: Sequence[Word]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, after each reference word, the cost of each prefix of the hypothesis, and the last
    move of its alignment. Errors come first, and sclite's weights settle ties. kaldialign cannot
    give one word a cost of its own."""
    heard = np.array([word.spelling for word in hypothesis], str)
    costs = inserted = (_ERROR + 3) * np.arange(len(heard) + 1, dtype=np.int64)
    for word in reference:
        said = word.spelling
        fits = np.char.startswith(heard, said[:-1]) if _is_fragment(word) else heard == said
        paired = costs[:-1] + np.where(fits, 0, _ERROR + 4)
        deleted = costs + (2 if _is_optional(word) else _ERROR + 3)
        best = np.append(deleted[0], np.minimum(paired, deleted[1:]))
        costs = np.minimum.accumulate(best - inserted) + inserted
        moves = np.where(costs == deleted, _DELETE, _INSERT).astype(np.int8)
        moves[1:][costs[1:] == paired] = _PAIR
        yield costs, moves


def _with_optional_words(reference: Sequence[Word], hypothesis: Sequence[Word]) -> list[Pair]:
    moves = [moves for _, moves in _costs(reference, hypothesis)]
    refs, hyps, pairs = list(reference), list(hypothesis), list[Pair]()
    while refs or hyps:
        move = moves[len(refs) - 1][len(hyps)] if refs else _INSERT
        pairs.append(
            (None if move == _INSERT else refs.pop(), None if move == _DELETE else hyps.pop())
        )
    return pairs[::-1]


def _numbered(reference: Sequence[Word], hypothesis: Sequence[Word]) -> tuple[list[int], list[int]]:
    numbers: dict[str, int] = {}
    return (
        [numbers.setdefault(word.spelling, len(numbers)) for word in reference],
        [numbers.setdefault(word.spelling, len(numbers)) for word in hypothesis],
    )


def error_kind(pair: Pair) -> str | None:
    """Return `sub`, `del` or `ins`, or None for a token that was recognised or may be left out."""
    reference, hypothesis = pair
    if reference is None:
        return "ins"
    if hypothesis is None:
        return None if _is_optional(reference) else "del"
    if _is_fragment(reference) and hypothesis.spelling.startswith(reference.spelling[:-1]):
        return None
    return "sub" if reference.spelling != hypothesis.spelling else None


def charged(pair: Pair) -> tuple[str, str]:
    """Return the word that an error counts against: the reference's, or else the inserted one."""
    return pair[0] or pair[1] or NOTHING


def count_errors(alignment: Iterable[Pair]) -> Counter[tuple[str, str]]:
    """Count the tokens and the errors, by language and by the names in `COUNTS`."""
    counts: Counter[tuple[str, str]] = Counter()
    for pair in alignment:
        for language in {ALL, charged(pair)[1]}:
            counts[language, "tokens"] += pair[0] is not None
            if kind := error_kind(pair):
                counts[language, kind] += 1
    return counts


def error_rates(scored: Scored) -> dict[str, float]:
    """Return the error rate, in percent, of each language that the references have."""
    counts = count_errors(pair for alignment in scored.alignments.values() for pair in alignment)
    languages = sorted({code for code, _ in counts if counts[code, "tokens"]} - {ALL, ""})
    errors = {code: sum(counts[code, kind] for kind in COUNTS[1:]) for code in languages}
    return {code: 100 * errors[code] / counts[code, "tokens"] for code in languages}
