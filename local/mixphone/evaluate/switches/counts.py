"""Shares, switches, runs and the indices of mixing, with the range of each true count."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mixphone.switching import steps
from mixphone.transcript import Segment, TimedWord

NO_SPEAKER = "(not named)"
# For the ranges, chosen on dev as docs/switches.md says.
UNFORESEEN = 0.01  # the share of guessed languages that are wrong however sure the guess
LEANING = 0.25  # the share of mistakes that do not cancel
LOSS = 3.0  # scales the share of a lesser language that a model fails to write
_RUNS = {
    "1": 1,
    "2": 2,
    "3": 3,
    "4": 4,
    "5–9": 9,
    "10–19": 19,
    "20+": np.inf,
}  # the longest of each


class Recording(NamedTuple):
    """A transcript whose words have languages. A word with no times has its segment's."""

    audio: Path
    segments: Sequence[Segment]  # in order of time
    checked: bool = True  # none of its text is a model's
    name: str = ""

    @property
    def has_confidences(self) -> bool:
        words = [word for segment in self.segments for word in segment.words]
        return not words or any(word.confidence is not None for word in words)


class Counts:
    """The figures of some recordings, each of which has a name of its own."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self.recordings = recordings
        self._words = words = pd.DataFrame([row for one in recordings for row in _rows(one)])
        self.languages: list[str] = list(words["language"].value_counts().index)
        self.is_exact = not (words["doubt"].any() or words["heard"].any())
        pairs = words.loc[words["switches"], ["last", "language"]].value_counts()
        self.directions = [pair for pair in permutations(self.languages, 2) if pair in pairs]
        words["run"] = words.groupby(["recording", "speaker"])["begins"].cumsum()
        utterance = [words["recording"], words["segment"]]
        alike = words.groupby([*utterance, "language"])["run"].transform("size").groupby(utterance)
        # Each utterance's index is kept with its first word.
        words["cmi"] = 100 * (1 - alike.transform("max") / alike.transform("size")) * words["opens"]

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"all": self.table(), **{by: self.table(by) for by in ("speaker", "recording")}}

    def table(self, by: str | None = None) -> pd.DataFrame:
        """Return a row for each `speaker` or `recording`, or else one row for all the words."""
        words, k = self._words, max(len(self.languages), 2)
        groups = words[by] if by else pd.Series("all", words.index)

        def total(values: pd.Series) -> pd.Series:
            return values.groupby(groups, sort=False).sum()

        count, switches = total(words["language"] != ""), total(words["switches"])
        each = {code: total(words["language"] == code) for code in self.languages}
        squares = sum((number / count) ** 2 for number in each.values())
        table = {"words": count, "utterances": total(words["opens"])}
        table |= {f"words_{code}": number for code, number in each.items()}
        table |= {f"percent_{code}": 100 * number / count for code, number in each.items()}
        table |= {"switches": switches, "within": total(words["switches"] & ~words["opens"])}
        table["between"] = switches - table["within"]
        for before, after in self.directions:
            is_it = (words["last"] == before) & (words["language"] == after)
            table[f"{before}_to_{after}"] = total(is_it)
        table |= {"mixed_words": total(words["mixed"]), "replies": total(words["replies"])}
        for code, number in each.items():
            table[f"mean_run_{code}"] = number / total(
                words["begins"] & (words["language"] == code)
            )
        table["cmi"] = total(words["cmi"]) / table["utterances"]
        table["cmi_mixed"] = total(words["cmi"]) / total(words["cmi"] > 0)
        table["m_index"] = (1 - squares) / ((k - 1) * squares)
        table["i_index"] = switches / total(words["last"] != "")

        heard = total(words["heard"])
        wrong = (total(words["wrong"]) / heard.clip(lower=1)).clip(upper=0.8)
        # A model mishears a lesser language as the main one, the more so the rarer it is.
        lead = (2 * each[self.languages[0]] / count - 1).clip(lower=0.2)
        loss = LOSS * lead * (wrong / (1 - wrong)) ** 2

        def bounds(
            name: str, counted: pd.Series, doubts: pd.Series, whole: pd.Series | int
        ) -> None:
            """Add the range of a count, in parts of `whole`."""
            at_risk, mistakes = total(counted & words["heard"]), total(doubts)
            lost = at_risk * loss
            either_way = LEANING * mistakes + 2 * (mistakes + at_risk * wrong) ** 0.5
            low = (total(counted) - either_way - LEANING * lost).clip(lower=0)
            high = (total(counted) + either_way + lost).clip(upper=count)
            if not (self.is_exact or self.languages[1:]):  # the others may have been missed wholly
                high *= np.nan
            table.update({f"{name}_low": low.round() / whole, f"{name}_high": high.round() / whole})

        bounds("switches", words["switches"], words["switch_doubt"], 1)
        bounds("mixed_words", words["mixed"], words["doubt"], 1)
        for code in self.languages[1:]:
            bounds(f"percent_{code}", words["language"] == code, words["doubt"], count / 100)
        return pd.DataFrame(table)

    def runs(self) -> pd.DataFrame:
        """Return how many runs each language has of each length in words."""
        sizes = self._words.groupby(["language", "recording", "speaker", "run"]).size()
        lengths = pd.cut(sizes, [0, *_RUNS.values()], labels=list(_RUNS))
        table = pd.crosstab(sizes.index.get_level_values("language"), lengths.array, dropna=False)
        table.columns = list(table.columns)
        table["longest"] = sizes.groupby("language").max()
        return table.loc[self.languages].rename_axis(None)


def _rows(recording: Recording) -> Iterator[dict[str, object]]:
    """Yield a row for each word that has a language."""
    before, heard = None, ""  # the last word's speaker and language, whoever said it
    for step in (step for step in steps(recording.segments) if step.word.language):
        word, speaker = step.word, recording.segments[step.segment].speaker
        ours, theirs = _doubt(word), _doubt(step.last) if step.last else 0.0
        yield {
            "recording": recording.name,
            "speaker": speaker or NO_SPEAKER,
            "segment": step.segment,
            "language": word.language,
            "last": step.last.language if step.last else "",
            "switches": step.switches,
            "begins": step.switches or not step.last,  # a run
            "opens": step.opens,
            "mixed": bool(word.parts),
            "replies": bool(before and speaker and before != speaker and heard != word.language),
            "doubt": ours,
            "switch_doubt": ours + theirs - 2 * ours * theirs if step.last else 0.0,
            "heard": word.confidence is not None,  # by a model
            "wrong": 0.0 if word.confidence is None else 1 - word.confidence,
        }
        before, heard = speaker, word.language


def _doubt(word: TimedWord) -> float:
    """Return the chance that a word, as it is written, was put in the wrong language."""
    sure = word.language_probability
    return 0.0 if sure is None else 1 - sure * (1 - UNFORESEEN)
