"""The recordings that have no transcript, as a set for self-training."""

import hashlib
from pathlib import Path

from mixphone.corpus.audio import map_utterances
from mixphone.corpus.importers.folder import AUDIO, Folder
from mixphone.corpus.importers.split import Sets
from mixphone.corpus.untranscribed import whole_recordings
from mixphone.corpus.utterance import Utterance
from mixphone.problems import Problems

LEAST = 0.25  # of the training speech; less is not worth a further system
RATE = 4000  # only their lengths are wanted


def spare_audio(
    folder: Folder, sets: Sets, training: float, most: float, threads: int
) -> dict[Utterance, float]:
    """With their seconds, up to `most` times those of `training`. A folder that only dev or test
    draws on may be their speaker's, so it gives none."""
    homes = {name: {Path(one.audio).parent for one in own} for name, own in sets.items()}
    held_out = set().union(*homes.values()) - homes["train"]
    # Not another format of a transcribed recording.
    used = {file.with_suffix("") for file in folder.files if folder.is_taken(file)}
    files = [f for f in folder.untaken(*AUDIO) if f.parent not in held_out]
    found = whole_recordings([file for file in files if file.with_suffix("") not in used])
    found.sort(key=lambda one: hashlib.sha256(one.id.encode()).digest())  # an even sample
    taken, total = {}, 0.0
    read = map_utterances(lambda _, x: len(x) / RATE, found, RATE, Problems(), threads)
    while total < most * training and (one := next(read, None)):
        taken[one[0]], total = one[1], total + one[1]
    return (
        dict(sorted(taken.items(), key=lambda one: one[0].id)) if total >= LEAST * training else {}
    )
