"""Counted switches on Killkan's whole episodes, against those of its makers' tags.

usage: mixphone transcribe MODEL KILLKAN/audio/ch1[5-8].opus --format json --out TRANSCRIPTS
       python tests/benchmarks/switches.py KILLKAN/test TAGS TRANSCRIPTS

TAGS is what killkan_tags.py prints. Killkan names no speakers, so an episode is one stream of
words on both sides. A word tagged as of a third language, or not at all, is passed over. The
ranges are tried on each episode, and on each stretch of two minutes.
"""

import csv
import sys
from collections import defaultdict
from itertools import groupby
from pathlib import Path

import pandas as pd

from mixphone.corpus.reading import Reading
from mixphone.evaluate.switches.counts import Counts, Recording
from mixphone.evaluate.switches.reading import read_recordings
from mixphone.evaluate.switches.words import with_languages
from mixphone.problems import Problems
from mixphone.transcript import Segment, TimedWord

STRETCH = 120  # seconds
FIGURES = ("switches", "percent_es", "mixed_words")


def tagged(data, tags):
    """Return the episodes as the published tags have them."""
    said, episodes = defaultdict(list), defaultdict(list)
    with tags.open(encoding="utf-8") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            said[row["utterance"]].append((row["word"], row["tag"]))
    for line in (data / "segments").read_text("utf-8").splitlines():
        utterance, episode, *times = line.split()
        start, end = map(float, times)
        words = []
        for text, tag in said[utterance]:
            language = {"qu": "qu", "es": "es", "mixed": "es"}.get(tag, "")
            parts = ((text, "es"), ("", "qu")) * (tag == "mixed")
            words.append(TimedWord(text, language, start, end, None, (), parts=parts))
        episodes[episode].append(Segment(tuple(words), span=(start, end)))
    return [Recording(Path(name), segments, name=name) for name, segments in episodes.items()]


def in_stretches(truth, heard):
    """Cut both sides at the same ends of utterances."""
    cut = [], []
    for ours, theirs in zip(truth, heard, strict=True):
        for number, group in groupby(ours.segments, lambda segment: segment.start // STRETCH):
            said, name = list(group), f"{ours.name} {number}"
            start, end = said[0].start - 0.1, said[-1].end + 0.1
            inside = [
                Segment(tuple(w for w in segment.words if start <= (w.start + w.end) / 2 < end))
                for segment in theirs.segments
            ]
            for side, segments in zip(cut, (said, inside), strict=True):
                side.append(Recording(ours.audio, segments, name=name))
    return cut


def compared(truth, heard, by):
    ours, theirs = (Counts(side).table(by) for side in (truth, heard))
    columns = {}
    for figure in FIGURES:
        columns |= {(figure, "tags"): ours[figure], (figure, "counted"): theirs[figure]}
        columns |= {(figure, end): theirs[f"{figure}_{end}"] for end in ("low", "high")}
    for figure in "cmi", "m_index", "i_index":
        columns |= {(figure, "tags"): ours[figure], (figure, "counted"): theirs[figure]}
    return pd.DataFrame(columns)


def report(truth, heard):
    table = pd.concat([compared(truth, heard, "recording"), compared(truth, heard, None)])
    print(table.round(2).to_string())
    whole = table["switches"].loc["all"]
    print(f"The count is off by {whole['counted'] / whole['tags'] - 1:+.1%}.")
    short = compared(*in_stretches(truth, heard), "recording")
    for figure in FIGURES:
        for name, rows in ("episodes and their sum", table[figure]), ("stretches", short[figure]):
            inside = rows["tags"].between(rows["low"] - 1e-9, rows["high"] + 1e-9)
            print(f"{figure}: the range covers the truth in {inside.sum()} of {len(rows)} {name}")


if __name__ == "__main__":
    data, tags, transcripts = map(Path, sys.argv[1:])
    read, _ = read_recordings(transcripts, Reading(), Problems())
    found = {one.audio.stem: one for one in with_languages(read, ["qu", "es"], None)[0]}
    episodes = tagged(data, tags)
    report(episodes, [found[one.name]._replace(name=one.name) for one in episodes])
