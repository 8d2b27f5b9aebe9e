"""Scoring two files of `utterance word word …` lines, with no lexicon."""

import sys
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from mixphone.corpus.text import is_han, normalise
from mixphone.corpus.textfile import read_lines
from mixphone.lang.lexicon import Word
from mixphone.lang.spelling import fold, split_words
from mixphone.problems import InputError, Problems
from mixphone.scoring.alignment import score, units
from mixphone.scoring.results import by_language

Transcripts = dict[str, list[Word]]

_HAN, _OTHER = "han", "other"  # in place of a language, for words without a tag
_MOST_LISTED = 5


def score_files(reference: Path, hypothesis: Path, encoding: str | None = None) -> pd.DataFrame:
    """Errors for `all`, and by language where `word@xx` tags or Han script tell them apart."""
    problems = Problems()
    said, heard = _read(reference, encoding, problems), _read(hypothesis, encoding, problems)
    problems.raise_errors()
    if not any(said.values()):
        raise InputError(f"{reference}: no words; each line must be an ID, a space and its words")
    if heard and not said.keys() & heard.keys():
        raise InputError(
            f"{reference} and {hypothesis} have no utterance in common (they start with "
            f"{next(iter(said))!r} and {next(iter(heard))!r}); each line must start with its ID"
        )
    _warn(hypothesis, "missing, and counted as deletions", [u for u in said if u not in heard])
    _warn(hypothesis, f"not in {reference}, and not scored", [u for u in heard if u not in said])

    tags = {w.spelling: w.language for words in said.values() for w in words if w.language}
    table = by_language(score("", "", _labelled(said, {}), _labelled(heard, tags), {}))
    undivided = list(table["language"][1:]) in ([_HAN], [_OTHER])
    return table[:1] if undivided else table


def _read(path: Path, encoding: str | None, problems: Problems) -> Transcripts:
    transcripts: Transcripts = {}
    lines: dict[str, int] = {}
    for number, line in read_lines(path, encoding):
        if not (fields := normalise(line).split()):
            continue
        utterance, *tokens = fields
        if lines.setdefault(utterance, number) != number:
            problems.error(
                f"{path}:{number}",
                f"utterance {utterance} is also on line {lines[utterance]}",
                "keep one line for each utterance",
            )
        transcripts[utterance] = units([_word(w) for w in split_words(" ".join(tokens))], {})
    return transcripts


def _word(token: str) -> Word:
    spelling, _, tag = fold(token).rpartition("@")
    return Word(spelling, tag) if spelling and tag else Word(fold(token), "")


def _labelled(transcripts: Transcripts, tags: Mapping[str, str]) -> Transcripts:
    """A word without a tag of its own takes the one in `tags`, or else goes by its script."""

    def label(word: Word) -> str:
        script = _HAN if is_han(word.spelling) else _OTHER
        return word.language or tags.get(word.spelling) or script

    return {u: [Word(w.spelling, label(w)) for w in words] for u, words in transcripts.items()}


def _warn(path: Path, what: str, utterances: list[str]) -> None:
    if utterances:
        listed = " ".join(utterances[:_MOST_LISTED]) + " ..." * (len(utterances) > _MOST_LISTED)
        print(f"warning: {path}: {len(utterances)} utterance(s) {what}: {listed}", file=sys.stderr)
