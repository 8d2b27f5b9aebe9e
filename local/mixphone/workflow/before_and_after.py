"""How the model of a run compares with those that the folder held before."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import kaldialign
import numpy as np

from mixphone.evaluate import significance
from mixphone.evaluate.errors import Tokens
from mixphone.lang.lexicon.lexicon import Word
from mixphone.lang.messages import counted
from mixphone.recipe import subsets
from mixphone.workflow import earlier_models, layout
from mixphone.workflow.earlier_models import Heard
from mixphone.workflow.jobs.language import load_lexicon
from mixphone.workflow.plan import Plan

CHANCE = 0.05  # a difference with a lower p is beyond chance


class Change(NamedTuple):
    """Error rates in percent, and the p of their difference by a paired bootstrap."""

    before: float
    now: float
    p: float

    @classmethod
    def of(cls, true: Sequence[list], before: Sequence[list], now: Sequence[list]) -> "Change":
        """Each has a list of words, or of characters, for every utterance."""
        errors = np.array([list(map(_errors, true, heard)) for heard in (before, now)]).T
        tokens = np.array([[len(reference)] * 2 for reference in true])
        replicates = significance.resampled_rates(errors, tokens)
        old, new = significance.percent(errors.sum(axis=0), tokens.sum(axis=0)).tolist()
        return cls(old, new, significance.p_value(replicates[:, 1] - replicates[:, 0]))

    def __str__(self) -> str:
        return f"{self.before:.2f} before, {self.now:.2f} now (p = {self.p:.2g})"


class Comparison(NamedTuple):
    set: str
    utterances: int
    words: Change
    characters: Change


def before_and_after(plan: Plan, sets: Sequence[str]) -> Iterator[str]:
    """Against the last model, and against the one that beats this by most on dev, if any does.
    `sets` are those that this one was scored on, dev first."""
    if not (kept := earlier_models.earlier(plan.out)):
        return
    found = _comparisons(plan, kept, sets)
    on_dev = {model: own[0].words for model, own in found.items() if own and own[0].set == sets[0]}
    better = [model for model, dev in on_dev.items() if dev.before < dev.now and dev.p < CHANCE]
    best = min(better, key=lambda model: on_dev[model].before - on_dev[model].now, default=kept[-1])
    for model in dict.fromkeys([kept[-1], best]):
        yield f"\nAn earlier model is kept as {model}"
        for name, count, words, characters in found[model]:
            yield f"  {name}, {counted(count, 'utterance')}: WER {words}; CER {characters}"
        if model in better:
            yield "  The new model is worse on dev, beyond chance. You may prefer the earlier one."
        elif model not in on_dev:
            yield "  No dev speech is known to be new to both, so their errors do not compare."
        elif on_dev[model].p < CHANCE:
            yield "  The new model is better on dev, beyond chance."
        else:
            yield "  Their difference in WER on dev may be chance."


def _comparisons(plan: Plan, kept: list[Path], sets: Sequence[str]) -> dict[Path, list[Comparison]]:
    """On the speech that both models were scored on, against today's transcripts."""
    from mixphone.workflow.stored import references  # which loads numba

    with chdir(plan.out):
        tokens = Tokens.of(load_lexicon(layout.VOCABULARY), plan.score_by)
        true = {name: references(name) for name in sets}
    now, found = earlier_models.heard_now(plan.out), {model: list[Comparison]() for model in kept}
    heard = {model: earlier_models.heard_by(model) for model in kept}
    for name in sets:
        audio = earlier_models.stretches(plan.out, subsets.base(name))
        said = {audio[utterance]: words for utterance, words in true[name].items()}
        for model in kept:
            if rows := _aligned(said, heard[model].get(name, {}), now.get(name, {})):
                words = ([[w.spelling for w in tokens(own)] for own in row] for row in rows)
                letters = ([list(tokens.text(own)) for own in row] for row in rows)
                changes = Change.of(*words), Change.of(*letters)
                found[model].append(Comparison(name, len(rows[0]), *changes))
    return found


def _aligned(said: Mapping[str, list[Word]], before: Heard, now: Heard) -> list[list[list[Word]]]:
    """The references and each model's hypotheses, of the audio that all three have."""
    if not (both := sorted(said.keys() & before.keys() & now.keys())):
        return []
    return [[[Word(*word) for word in row[name]] for name in both] for row in (said, before, now)]


def _errors(reference: list[str], hypothesis: list[str]) -> int:
    if not reference:
        return len(hypothesis)
    return int(kaldialign.edit_distance(reference, hypothesis)["total"])
