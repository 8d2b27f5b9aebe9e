"""The recordings that have no transcript, as a set for self-training."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mixphone.audio.samples import map_utterances
from mixphone.corpus.importers.folder import AUDIO, Folder
from mixphone.corpus.importers.listings import TABLES
from mixphone.corpus.leaks import speakers_of
from mixphone.corpus.sets import read_untranscribed, whole_recordings
from mixphone.corpus.split import Sets
from mixphone.formats.fields import loose_speaker_key
from mixphone.problems import Problems
from mixphone.utterance import Utterance

LEAST = 0.25  # of the training speech; less is not worth a further system
RATE = 4000  # only their lengths are wanted
_LEFT_OUT = "Not for self-training, as they may be by a speaker of dev or test"


def spare_audio(
    folder: Folder, sets: Sets, training: float, most: float, threads: int
) -> dict[Utterance, float]:
    """With their seconds, up to `most` times those of `training`."""
    if not most:
        return {}
    # Not another format of a transcribed recording.
    used = {file.with_suffix("") for file in folder.files if folder.is_taken(file)}
    files = [file for file in folder.untaken(*AUDIO) if file.with_suffix("") not in used]
    found = list(_not_held_out(folder, sets, whole_recordings(files)))
    found.sort(key=lambda one: hashlib.sha256(one.id.encode()).digest())  # an even sample
    taken, total = {}, 0.0
    read = map_utterances(lambda _, x: len(x) / RATE, found, RATE, Problems(), threads)
    while total < most * training and (one := next(read, None)):
        taken[one[0]], total = one[1], total + one[1]
    return (
        dict(sorted(taken.items(), key=lambda one: one[0].id)) if total >= LEAST * training else {}
    )


def _not_held_out(folder: Folder, sets: Sets, recordings: list[Utterance]) -> Iterator[Utterance]:
    """Without those that may be by a speaker whom only dev or test has. A table may say who speaks,
    and otherwise a folder may. Each gets its speaker, if the tables name just one."""
    held_out = [*sets["dev"], *sets["test"]]
    new = speakers_of(held_out) - speakers_of(sets["train"])
    theirs = _folders(held_out) - _folders(sets["train"])
    listed = defaultdict(list)
    for row in _listed(folder):
        listed[folder.locate(row.audio)].append(row)
    # Among a new speaker's listed clips, one that no table lists may well be theirs.
    unsure = {file.parent for file, rows in listed.items() if file and speakers_of(rows) & new}
    for recording in recordings:
        rows, folders = listed[file := Path(recording.audio)], folder.parts(file)[:-1]
        speakers = speakers_of(rows)
        doubtful = file.parent in unsure or new & set(map(loose_speaker_key, folders))
        if theirs & _folders([recording]) or speakers & new or (doubtful and not speakers):
            folder.notes[_LEFT_OUT][file.name] = None
        else:
            yield replace(recording, speaker=rows[0].speaker) if len(speakers) == 1 else recording


def _folders(utterances: list[Utterance]) -> set[Path]:
    return {folder for file in {u.audio for u in utterances} for folder in Path(file).parents}


def _listed(folder: Folder) -> Iterator[Utterance]:
    """The rows of every table and Kaldi folder that name a speaker, with a transcript or not."""
    for file in folder.files:
        if file.name == "wav.scp" or file.name.lower().endswith(TABLES):
            source = file.parent if file.name == "wav.scp" else file
            rows = read_untranscribed([source], Problems(), folder.encoding, allow_commands=False)
            yield from (row for row in rows if row.audio and row.known_speaker)
