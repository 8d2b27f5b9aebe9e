"""A copy of each model that a later run may replace, with what it heard in the held-out sets."""

import filecmp
import json
import shutil
import time
from collections.abc import Sequence
from contextlib import chdir, suppress
from pathlib import Path

from mixphone.corpus.leaks import Leak, in_same_recordings
from mixphone.files import replacing, write_text
from mixphone.recipe import subsets
from mixphone.workflow import layout, output_folder
from mixphone.workflow.jobs.data import load_utterances

Heard = dict[str, list[tuple[str, str]]]  # for each stretch of audio: its words and their languages


def keep(out: Path, leaks: Sequence[Leak]) -> None:
    """Call this before a run changes anything, with the leaks that it is about to leave out of
    `train`. mixphone never removes the copies."""
    model = out / layout.MODEL
    if not model.is_file() or any(filecmp.cmp(model, kept, False) for kept in _all(out)[-1:]):
        return
    name = time.strftime("%Y-%m-%dT%H-%M-%S", time.localtime(model.stat().st_mtime))
    while (copy := out / layout.EARLIER / f"{name}.mixphone").exists():
        name += "+"
    with suppress(OSError, ValueError, KeyError):  # the model matters more than its hypotheses
        write_text(copy.with_suffix(".json"), json.dumps(heard_now(out, leaks)))
    with replacing(copy) as temporary:
        shutil.copy2(model, temporary)


def earlier(out: Path) -> list[Path]:
    """The kept models other than the present one, the latest last."""
    return [kept for kept in _all(out) if not filecmp.cmp(out / layout.MODEL, kept, False)]


def heard_by(kept: Path) -> dict[str, Heard]:
    """By set. It is empty if the hypotheses were not there to keep."""
    with suppress(OSError, ValueError):
        return dict(json.loads(kept.with_suffix(".json").read_bytes()))
    return {}


def heard_now(out: Path, leaks: Sequence[Leak] = ()) -> dict[str, Heard]:
    """The hypotheses of the folder's present model, by set. Speech that it was trained on is left
    out, as far as the files' checksums and these `leaks` show it."""
    best = (out / layout.BEST).read_text(encoding="utf-8").strip()
    exported, heard = (out / layout.MODEL).stat().st_mtime_ns, {}
    for subset in sorted(path.name for path in (out / best / "decode").iterdir()):
        words, set = out / layout.words(best, subset), subsets.base(subset)
        files = (words, out / layout.utterances(set), out / layout.utterances("train"))
        # Newer files are those of a run that never came to its model.
        if all(file.is_file() and file.stat().st_mtime_ns <= exported for file in files):
            names, learnt = stretches(out, set), _learnt(out, set, leaks)
            heard[subset] = {
                names[utterance]: [word[:2] for word in hypothesis]
                for utterance, hypothesis in json.loads(words.read_bytes()).items()
                if utterance not in learnt
            }
    return heard


def stretches(out: Path, set: str) -> dict[str, str]:
    """For each utterance's id, a name for its audio. An id may come to mean other speech."""
    checksums = output_folder.last_checksums(out)
    with chdir(out):
        utterances = load_utterances(set)
    return {u.id: f"{checksums.get(u.audio) or u.id} {u.start} {u.end}" for u in utterances}


def _learnt(out: Path, name: str, leaks: Sequence[Leak]) -> set[str]:
    """The ids in a held-out set whose speech the last run's `train` had too."""
    checksums = output_folder.last_checksums(out)
    with chdir(out):
        training, held_out = load_utterances("train"), {name: load_utterances(name)}
    same = in_same_recordings(training, held_out, lambda audio: checksums.get(audio) or audio)
    rows = {utterance.id for utterance in training}
    return {leak.held_out for leak in [*same, *leaks] if leak.set == name and leak.row in rows}


def _all(out: Path) -> list[Path]:
    return sorted((out / layout.EARLIER).glob("[!.]*.mixphone"), key=lambda path: path.stem)
