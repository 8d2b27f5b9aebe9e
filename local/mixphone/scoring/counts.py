"""Counting the errors in alignments."""

from collections import Counter
from collections.abc import Iterable

from mixphone.scoring.alignment import Pair, Scored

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
