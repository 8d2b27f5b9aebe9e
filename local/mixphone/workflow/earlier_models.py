"""A copy of each model that a later run may replace, and how the present model compares with it."""

import filecmp
import json
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from mixphone.corpus.leaks import Leak, in_same_recordings
from mixphone.files import replacing, write_text
from mixphone.lang.lexicon.lexicon import Word
from mixphone.recipe import subsets
from mixphone.workflow import folder, layout
from mixphone.workflow.jobs.data import load_utterances
from mixphone.workflow.plan import Plan

CHANCE = 0.05  # a difference with a lower p is beyond chance

Recognised = dict[str, list[tuple[str, str]]]  # each stretch of audio's words, with their languages


class Change(NamedTuple):
    """Two models' error rates in percent, and the p of their difference by a paired bootstrap."""

    before: float
    now: float
    p: float

    def __str__(self) -> str:
        return f"{self.before:.2f} before, {self.now:.2f} now (p = {self.p:.2g})"


class Comparison(NamedTuple):
    """An earlier model against the present one, on the speech of a set that is new to both."""

    set: str
    utterances: int
    words: Change
    characters: Change


def keep(out: Path, leaks: Sequence[Leak]) -> None:
    """Copy the folder's model and its hypotheses, before a run changes anything.

    `leaks` are what that run is about to leave out of `train`. No copy is ever removed.
    """
    model = out / layout.MODEL
    if not model.is_file() or any(filecmp.cmp(model, kept, False) for kept in _all(out)[-1:]):
        return
    name = time.strftime("%Y-%m-%dT%H-%M-%S", time.localtime(model.stat().st_mtime))
    while (copy := out / layout.EARLIER / f"{name}.mixphone").exists():
        name += "+"
    with suppress(OSError, ValueError, KeyError):  # the model matters more than its hypotheses
        write_text(copy.with_suffix(".json"), json.dumps(_recognised_now(out, leaks)))
    with replacing(copy) as temporary:
        shutil.copy2(model, temporary)


def compare(plan: Plan, sets: Sequence[str]) -> dict[Path, list[Comparison]]:
    """Score each kept model but the present one, the latest last, against today's transcripts."""
    out = plan.out
    if not (
        kept := [path for path in _all(out) if not filecmp.cmp(out / layout.MODEL, path, False)]
    ):
        return {}
    # The Snakefile imports this module, and has no need of these slow ones.
    from mixphone.evaluate.errors import Tokens
    from mixphone.workflow.jobs.language import load_lexicon
    from mixphone.workflow.stored import references

    tokens = Tokens.of(load_lexicon(out / layout.VOCABULARY), plan.score_by)
    now = _recognised_now(out)
    said: dict[str, dict[str, Any]] = {}
    for name in sets:
        audio = stretches(out, subsets.base(name))
        said[name] = {audio[key]: words for key, words in references(name, out).items()}
    found = {model: list[Comparison]() for model in kept}
    for model in kept:
        before = recognised_by(model)
        for name in sets:
            rows = [said[name], before.get(name, {}), now.get(name, {})]
            if shared := sorted(rows[0].keys() & rows[1].keys() & rows[2].keys()):
                texts = [[[Word(*word) for word in row[key]] for key in shared] for row in rows]
                words = ([[w.spelling for w in tokens(line)] for line in text] for text in texts)
                letters = ([list(tokens.text(line)) for line in text] for text in texts)
                found[model].append(Comparison(name, len(shared), change(*words), change(*letters)))
    return found


def recognised_by(kept: Path) -> dict[str, Recognised]:
    """Return a kept model's hypotheses by set, or nothing if they were not there to keep."""
    with suppress(OSError, ValueError):
        return dict(json.loads(kept.with_suffix(".json").read_bytes()))
    return {}


def stretches(out: Path, set: str) -> dict[str, str]:
    """Return a name for the audio of each utterance, since an id may come to mean other speech."""
    checksums, utterances = folder.last_checksums(out), load_utterances(set, out)
    return {u.id: f"{checksums.get(u.audio) or u.id} {u.start} {u.end}" for u in utterances}


def _recognised_now(out: Path, leaks: Sequence[Leak] = ()) -> dict[str, Recognised]:
    """Return the present model's hypotheses by set, without the speech that it was trained on."""
    best = (out / layout.BEST).read_text(encoding="utf-8").strip()
    exported, found = (out / layout.MODEL).stat().st_mtime_ns, {}
    for subset in sorted(path.name for path in (out / best / "decode").iterdir()):
        words, set = out / layout.words(best, subset), subsets.base(subset)
        files = (words, out / layout.utterances(set), out / layout.utterances("train"))
        # Newer files are those of a run that never came to its model.
        if all(file.is_file() and file.stat().st_mtime_ns <= exported for file in files):
            names, learnt = stretches(out, set), _learnt(out, set, leaks)
            found[subset] = {
                names[utterance]: [word[:2] for word in hypothesis]
                for utterance, hypothesis in json.loads(words.read_bytes()).items()
                if utterance not in learnt
            }
    return found


def _learnt(out: Path, name: str, leaks: Sequence[Leak]) -> set[str]:
    """Return the ids in a held-out set whose speech the last run's `train` had too."""
    checksums, training = folder.last_checksums(out), load_utterances("train", out)
    held_out = {name: load_utterances(name, out)}
    same = in_same_recordings(training, held_out, lambda audio: checksums.get(audio) or audio)
    rows = {utterance.id for utterance in training}
    return {leak.held_out for leak in [*same, *leaks] if leak.set == name and leak.row in rows}


def change(true: Sequence[list], before: Sequence[list], now: Sequence[list]) -> Change:
    """Compare two models. Each argument has a list of words or characters for every utterance."""
    import kaldialign
    import numpy as np

    from mixphone.evaluate import results

    def count(reference: list[str], found: list[str]) -> int:
        return kaldialign.edit_distance(reference, found)["total"] if reference else len(found)

    errors = np.array([list(map(count, true, found)) for found in (before, now)]).T
    tokens = np.array([[len(reference)] * 2 for reference in true])
    replicates = results.resampled_rates(errors, tokens)
    old, new = results.percent(errors.sum(axis=0), tokens.sum(axis=0)).tolist()
    return Change(old, new, results.p_value(replicates[:, 1] - replicates[:, 0]))


def _all(out: Path) -> list[Path]:
    return sorted((out / layout.EARLIER).glob("[!.]*.mixphone"), key=lambda path: path.stem)
