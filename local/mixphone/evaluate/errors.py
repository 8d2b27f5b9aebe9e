"""One joint alignment of reference and hypothesis, whatever the languages."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import kaldialign

from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.lang.text.orthography import Orthography, is_marker
from mixphone.lang.text.scripts import script_parts

# MERGED from tokens
# The tokens that errors are counted in.

MIXED = "mixed"  # in place of a language, for a word of two scripts


@dataclass(frozen=True)
class Tokens:
    """By default each character of Han and of unspaced scripts, and other words whole."""

    score_by: Mapping[str, str] = field(default_factory=dict)  # language -> `word` or `char`
    orthography: Orthography = field(default_factory=Orthography)
    scripts: Collection[str] = ()  # a word that joins two of these counts as MIXED

    @classmethod
    def of(cls, lexicon: Lexicon, score_by: Mapping[str, str]) -> Self:
        return cls(score_by, lexicon.orthography, set(lexicon.orthography.scripts.values()))

    def __call__(self, words: Sequence[Word]) -> list[Word]:
        return [
            Word(token, MIXED if self._is_mixed(token) else word.language)
            for word in self.words(words)
            for token in self._split(word)
        ]

    def words(self, words: Sequence[Word]) -> list[Word]:
        """Whole, but without the capitals that tell no words apart."""
        return [Word(self.orthography.lower(*word), word.language) for word in words]

    def text(self, words: Sequence[Word]) -> str:
        """As it is written, with spaces only where the script has them."""
        spellings = [word.spelling for word in self.words(words)]
        rest = (" " * (not self.orthography.touches(a, b)) + b for a, b in pairwise(spellings))
        return "".join([*spellings[:1], *rest])

    def _split(self, word: Word) -> Sequence[str]:
        spelling, by = word.spelling, self.score_by.get(word.language)
        if by == "word" or is_marker(spelling):  # <unk> has no letters to get wrong
            return [spelling]
        return list(spelling) if by == "char" else self.orthography.characters(spelling)

    def _is_mixed(self, token: str) -> bool:
        return len(self.scripts) > 1 and len(script_parts(token, self.scripts)) > 1


# MERGED from alignment

# (reference, hypothesis); None on the left is an insertion, and on the right a deletion.
Pair = tuple[Word | None, Word | None]

_GAP = -1  # words are aligned as numbers, so that no spelling can be taken for a gap


@dataclass(frozen=True)
class Scored:
    """What one system made of one set."""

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
    """Align every reference utterance; one without a hypothesis is all deletions."""
    alignments = {
        utterance: align(tokens(reference), tokens(hypotheses.get(utterance, ())))
        for utterance, reference in references.items()
    }
    return Scored(system, set, alignments)


def distance(reference: Sequence[Word], hypothesis: Sequence[Word]) -> int:
    """The fewest substitutions, deletions and insertions that turn one into the other."""
    return int(kaldialign.edit_distance(*_numbered(reference, hypothesis))["total"])


def align(reference: Sequence[Word], hypothesis: Sequence[Word]) -> list[Pair]:
    """An alignment of the spellings with `distance` errors."""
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


def _numbered(reference: Sequence[Word], hypothesis: Sequence[Word]) -> tuple[list[int], list[int]]:
    numbers: dict[str, int] = {}
    return (
        [numbers.setdefault(word.spelling, len(numbers)) for word in reference],
        [numbers.setdefault(word.spelling, len(numbers)) for word in hypothesis],
    )


# MERGED from counts
# Counting the errors in alignments.

ALL = "all"
COUNTS = ["tokens", "sub", "del", "ins"]
NOTHING = ("", "")  # the spelling and language of a gap


def error_kind(pair: Pair) -> str | None:
    """`sub`, `del` or `ins`; None for a token that was recognised."""
    reference, hypothesis = pair
    if reference is None:
        return "ins"
    if hypothesis is None:
        return "del"
    return "sub" if reference.spelling != hypothesis.spelling else None


def charged(pair: Pair) -> tuple[str, str]:
    """The word that an error counts against: the reference's, or else the inserted one."""
    return pair[0] or pair[1] or NOTHING


def count_errors(alignment: Iterable[Pair]) -> Counter[tuple[str, str]]:
    """By language and kind."""
    tally: Counter[tuple[str, str]] = Counter()
    for reference, hypothesis in alignment:
        for language in {ALL, charged((reference, hypothesis))[1]}:
            tally[language, "tokens"] += reference is not None
            if kind := error_kind((reference, hypothesis)):
                tally[language, kind] += 1
    return tally


def error_rates(scored: Scored) -> dict[str, float]:
    """Of each language that the references have."""
    tally = count_errors(pair for alignment in scored.alignments.values() for pair in alignment)
    languages = sorted({code for code, _ in tally if tally[code, "tokens"]} - {ALL, ""})
    return {
        c: 100 * sum(tally[c, kind] for kind in COUNTS[1:]) / tally[c, "tokens"] for c in languages
    }
