"""The figures of `switches`, on examples that are worked by hand."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mixphone.evaluate.switches.counts import Counts, Recording
from mixphone.transcript import Segment, TimedWord


def recording(*turns, name="talk"):
    """A turn is as `Ana: a a b - M`, where - has no language, and M is a stem of b in a."""

    def word(tag):
        parts = (("stem", "b"), ("ending", "a")) * (tag == "M")
        return TimedWord(tag, {"M": "b", "-": ""}.get(tag, tag), 0, 1, None, (), parts=parts)

    said = (turn.rpartition(":") for turn in turns)
    segments = [Segment(tuple(map(word, tags.split())), who or None) for who, _, tags in said]
    return Recording(Path(name), segments, name=name)


def figures(*turns):
    return Counts([recording(*turns)]).table().iloc[0]


@pytest.mark.parametrize(
    ("turns", "cmi", "m_index", "i_index"),
    [
        (["a a a a"], 0, 0, 0),
        (["a a b b"], 50, 1, 1 / 3),
        (["a b a b"], 50, 1, 1),
        (["a b c"], 200 / 3, 1, 1),
        (["a a a b", "a a a a"], 12.5, (64 - 50) / 50, 2 / 7),
        (["a a b b - - b b a a a b b"], 500 / 11, (121 - 61) / 61, 3 / 10),
    ],
)
def test_the_indices(turns, cmi, m_index, i_index):
    found = figures(*turns)[["cmi", "m_index", "i_index"]]
    assert list(found) == pytest.approx([cmi, m_index, i_index])


@pytest.mark.parametrize(
    ("turns", "within", "between", "replies"),
    [
        (["Ana: a a", "Ana: b b"], 0, 1, 0),
        (["Ana: a a", "Luis: b b"], 0, 0, 1),
        (["Ana: a a", "Luis: b", "Ana: a"], 0, 0, 2),
        (["Ana: a a", "Luis: b", "Ana: - b"], 0, 1, 1),
        (["a - a", "-", "a"], 0, 0, 0),
        (["a M a"], 2, 0, 0),
        (["b M M"], 0, 0, 0),
    ],
)
def test_what_counts_as_a_switch(turns, within, between, replies):
    assert list(figures(*turns)[["within", "between", "replies"]]) == [within, between, replies]


def test_speakers_and_recordings_add_up_and_no_run_leaves_its_recording():
    first = recording("Ana: a a M", "Luis: a", "Ana: b a a a a a", name="one")
    counts = Counts([first, recording("Ana: a b", name="two")])
    sums = ["words", "switches", "a_to_b", "b_to_a", "mixed_words"]
    assert counts.table("speaker")[sums].to_numpy().tolist() == [[11, 3, 2, 1, 1], [1, 0, 0, 0, 0]]
    assert list(counts.table("recording")[sums].sum()) == list(counts.table().iloc[0][sums])
    whole = counts.table().iloc[0]
    assert list(whole[["mean_run_a", "mean_run_b", "percent_b"]]) == [9 / 4, 3 / 2, 25]
    assert whole["cmi_mixed"] == pytest.approx((100 / 3 + 100 / 6 + 50) / 3)
    assert counts.runs().to_numpy().tolist() == [[2, 1, 0, 0, 1, 0, 0, 5], [1, 1, 0, 0, 0, 0, 0, 2]]
    assert counts.is_exact and whole["switches_low"] == whole["switches_high"] == 3


def test_the_range_covers_the_truth_where_probabilities_are_calibrated():
    random, truth, heard = np.random.default_rng(0), [], []
    for number in range(40):
        tags = random.choice(["a", "b"], 60, p=[0.7, 0.3])
        truth.append(recording(" ".join(tags), name=str(number)))
        words = [
            replace(
                w,
                language="ab"[int(w.language == "b") ^ int(random.random() > p)],
                language_probability=p,
            )
            for w, p in zip(truth[-1].segments[0].words, random.beta(12, 1, 60), strict=True)
        ]
        heard.append(truth[-1]._replace(segments=[Segment(tuple(words))]))
    true, found = Counts(truth).table("recording"), Counts(heard).table("recording")
    for figure in "switches", "percent_b":
        low, high = found[f"{figure}_low"], found[f"{figure}_high"]
        assert true[figure].between(low, high).mean() >= 0.9
        assert (high - low).mean() < 12 * (found[figure] - true[figure]).abs().mean()


def test_a_weaker_model_has_missed_more():
    def bounds(confidence):
        words = [
            replace(w, confidence=confidence) for w in recording("a a b " * 100).segments[0].words
        ]
        row = Counts([Recording(Path(), [Segment(tuple(words))])]).table().iloc[0]
        return row["switches_low"], row["switches"], row["switches_high"]

    (low, count, high), (lower, _, higher) = bounds(0.9), bounds(0.7)
    assert lower < low < count < high < higher and higher - count > 1.5 * (count - lower)
