"""The utterances of a set with no text, for self-training."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from mixphone.audio.mfcc import FRAME_STEP
from mixphone.audio.regions import LONGEST, speech_of
from mixphone.audio.samples import map_utterances
from mixphone.audio.voice_activity import SEGMENTERS, find_segmenter
from mixphone.corpus.leaks import (
    ADVICE,
    Sets,
    cuts_without_leaks,
    find_leaks,
    in_same_recordings,
    speakers_of,
)
from mixphone.corpus.sets import read_set, read_untranscribed
from mixphone.problems import Problems, check_not_empty
from mixphone.progress import progress
from mixphone.utterance import Utterance
from mixphone.workflow import layout
from mixphone.workflow.fingerprints import Fingerprints
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.data import save_untranscribed
from mixphone.workflow.jobs.features import load_front_end


def read(
    job: Job,
    set: str,
    paths: list[Path],
    others: dict[str, list[Path]],
    held_out: list[str],
    encoding: str | None,
    allow_commands: bool,
) -> None:
    """Long recordings are cut in their pauses. What the `others` hold is left out, and so are
    the speakers of the `held_out` ones among them."""
    problems, rate = job.problems, load_front_end().rate
    found = read_untranscribed(paths, problems, encoding, allow_commands)
    problems.raise_errors()
    sets = {
        name: read_set(
            own, Problems(), encoding=encoding, allow_commands=allow_commands, uncut=True
        )
        for name, own in others.items()
    }
    tests = {name: sets.pop(name) for name in held_out}
    rows = without_test_speakers(found, sets, tests, problems)
    content = Fingerprints(layout.STAMPS).of_audio
    leaks = find_leaks(rows, tests, content, job.threads)
    transcribed = list(in_same_recordings(rows, sets, content))

    cut = map_utterances(lambda u, x: list(pieces(u, x, rate)), rows, rate, problems, job.threads)
    kept = [piece for _, own in progress(cut, f"cut {set}", len(rows), "file") for piece in own]
    kept = cuts_without_leaks(kept, leaks, problems)
    kept = cuts_without_leaks(kept, transcribed, Problems())  # which training has with their text
    check_not_empty(set, len(found), len(kept), problems)
    problems.raise_errors()
    save_untranscribed(set, sorted(kept, key=lambda utterance: utterance.id))


def pieces(whole: Utterance, samples: np.ndarray, rate: int) -> Iterator[Utterance]:
    if len(samples) <= LONGEST * FRAME_STEP * rate:
        yield whole
        return
    for region in speech_of(find_segmenter(SEGMENTERS[0])([samples], rate)):
        start = whole.start + region.start / rate
        name, end = f"{whole.id}-{1000 * start:08.0f}", start + len(region.samples) / rate
        yield replace(whole, id=name, speaker=whole.known_speaker or name, start=start, end=end)


def without_test_speakers(
    rows: list[Utterance], training: Sets, tests: Sets, problems: Problems
) -> list[Utterance]:
    """A speaker whom only dev or test has must stay new to the model."""
    new = speakers_of(*tests.values()) - speakers_of(*training.values())
    for row in (left_out := [row for row in rows if speakers_of([row]) & new]):
        problems.skip(row.where, f"{row.id} is by a held-out speaker", ADVICE)
    return sorted({*rows} - {*left_out}, key=lambda row: row.id)
