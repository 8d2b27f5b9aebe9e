"""Each step of a recipe, as a function from an earlier model, if any, to a model."""

from dataclasses import replace

import numpy as np

from mixphone.acoustic.adaptation import adapt_to_languages
from mixphone.acoustic.em import Pass, Trainer
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.monophones import flat_start, grow_mixtures
from mixphone.acoustic.trees import NOT_SPEECH, Stopping
from mixphone.acoustic.triphones import train_triphones
from mixphone.kernels.tree import POSITIONS
from mixphone.pipeline import recipe
from mixphone.pipeline.ladder import PER_STATE, usual_size
from mixphone.pipeline.systems import count
from mixphone.sharing.tying import tie_models, tie_states


def mono(trainer: Trainer, step: recipe.Mono, unit: np.ndarray | None) -> AcousticModel:
    """LD; with units, SAMPR; with `states`, ST; with MT's units and `states`, MTST."""
    model = flat_start(trainer, unit)
    if step.states:
        model = tie_states(model, count(step.states[0], _unshared_states(trainer)))
    usual = min(trainer.speech.frames // 200, 8 * model.states)
    gaussians = step.gaussians or (step.per_state or 0) * model.states or usual
    return grow_mixtures(trainer, model, gaussians, step.iterations)


def tree(trainer: Trainer, step: recipe.Tree, source: AcousticModel) -> AcousticModel:
    _, usual = usual_size(trainer.speech.frames)
    states = count(step.states[0], _unshared_states(trainer)) if step.states else 0
    states = states or max((step.gaussians or usual) // (step.per_state or PER_STATE), 1)
    gaussians = step.gaussians or (step.per_state or 0) * states or usual
    stopping = Stopping(states, step.min_gain, step.min_occupancy)
    return train_triphones(
        trainer,
        source,
        step.tree,
        stopping,
        gaussians,
        step.iterations,
        step.passes,
        step.word_position,
    )


def cluster(trainer: Trainer, step: recipe.Cluster, source: AcousticModel) -> AcousticModel:
    """MT."""
    model = tie_models(source, source.unit, step.per_state or source.scorer.largest)
    return trainer.run(model, [Pass()] * step.iterations)


def run(
    trainer: Trainer, step: recipe.System, source: AcousticModel | None, unit: np.ndarray | None
) -> AcousticModel:
    """`unit` is the system's own phone mapping. Without one, it keeps that of `source`."""
    if source and unit is not None:
        source = replace(source, unit=unit)
    if isinstance(step, recipe.Mono):
        return mono(trainer, step, source.unit if source else unit)
    assert source  # the recipe requires `from`
    if isinstance(step, recipe.Tree):
        return tree(trainer, step, source)
    if isinstance(step, recipe.Cluster):
        return cluster(trainer, step, source)
    return adapt_to_languages(trainer, source, step.prior, step.iterations)


def _unshared_states(trainer: Trainer) -> int:
    """What a share of `states` is a share of."""
    return POSITIONS * (len(trainer.speech.lexicon.phones) - len(NOT_SPEECH))
