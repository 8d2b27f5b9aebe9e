"""The utterances of a set with no text, for self-training."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from mixphone.corpus.audio import map_utterances
from mixphone.corpus.checks import check_not_empty, twins
from mixphone.corpus.excerpts import Excerpts, Place
from mixphone.corpus.sources import read_set
from mixphone.corpus.untranscribed import read_untranscribed
from mixphone.corpus.utterance import Utterance
from mixphone.features.mfcc import FRAME_STEP
from mixphone.lang.messages import counted, some
from mixphone.pipeline.job import Job
from mixphone.pipeline.jobs.data import save_utterances
from mixphone.pipeline.jobs.features import load_front_end
from mixphone.problems import Problems
from mixphone.progress import progress
from mixphone.segmentation import SEGMENTERS, find_segmenter
from mixphone.segmentation.cutting import LONGEST
from mixphone.segmentation.region import speech_of


def read(
    job: Job,
    set: str,
    paths: list[Path],
    others: dict[str, list[Path]],
    encoding: str | None,
    allow_commands: bool,
) -> None:
    """Long recordings are cut in their pauses, and what one of the `others` holds is left out."""
    problems, rate = job.problems, load_front_end().rate
    found = read_untranscribed(paths, problems, encoding, allow_commands)
    problems.raise_errors()
    sets = {
        name: read_set(
            own, Problems(), encoding=encoding, allow_commands=allow_commands, uncut=True
        )
        for name, own in others.items()
    }
    held_out = {one: name for name, own in sets.items() if name != "train" for one in own}
    excerpts, kept = Excerpts(list(held_out), rate, job.threads), list[Utterance]()

    def look(whole: Utterance, samples: np.ndarray) -> tuple[list[Utterance], list[Place]]:
        return list(pieces(whole, samples, rate)), list(excerpts.inside(samples))

    cut = map_utterances(look, found, rate, problems, job.threads)
    for whole, (own, copies) in progress(cut, f"cut {set}", len(found), "file"):
        kept += own
        for one, start, end in copies:
            there = replace(
                one, audio=whole.audio, start=whole.start + start, end=whole.start + end
            )
            sets[held_out[one]].append(there)
    for name, other in sets.items():
        kept = apart(set, kept, name, other, problems)
    check_not_empty(set, len(found), len(kept), problems)
    problems.raise_errors()
    save_utterances(set, sorted(kept, key=lambda one: one.id))


def pieces(whole: Utterance, samples: np.ndarray, rate: int) -> Iterator[Utterance]:
    if len(samples) <= LONGEST * FRAME_STEP * rate:
        yield whole
        return
    for region in speech_of(find_segmenter(SEGMENTERS[0])([samples], rate)):
        start = whole.start + region.start / rate
        name, end = f"{whole.id}-{1000 * start:08.0f}", start + len(region.samples) / rate
        yield replace(whole, id=name, speaker=whole.known_speaker or name, start=start, end=end)


def apart(
    set: str, found: list[Utterance], name: str, other: list[Utterance], problems: Problems
) -> list[Utterance]:
    """Learning from dev's or test's speech would make their error rates too good."""
    if shared := twins(found, other):
        cause = f"{counted(len(shared), 'utterance')} that {name} holds too, so left out here"
        problems.warn(f"set {set}", f"{cause}: {some([one.id for one in shared])}", "none is lost")
    kept = [one for one in found if one not in shared]
    voices = {one.known_speaker for one in kept} & {one.known_speaker for one in other}
    if name != "train" and (both := sorted(filter(None, voices))):
        advice = f"leave them out, if {name} is to show the errors on new speakers"
        problems.warn(f"set {set}", f"it has speakers of {name}: {some(both)}", advice)
    return kept
