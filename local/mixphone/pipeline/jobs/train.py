"""Each step of a recipe: from the speech, and perhaps an earlier model, to a model."""

from collections.abc import Mapping, Sequence

import pandas as pd

from mixphone import records
from mixphone.acoustic.em import Trainer
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.monophones import train_monophones
from mixphone.acoustic.speech import Speech, least_frames
from mixphone.acoustic.trees import Stopping
from mixphone.acoustic.triphones import train_triphones
from mixphone.corpus.checks import check_share_left_out
from mixphone.corpus.utterance import Utterance
from mixphone.features.store import Features
from mixphone.lang.lexicon import Lexicon
from mixphone.pipeline import layout, recipe
from mixphone.pipeline.job import Job
from mixphone.pipeline.jobs.data import load_utterances
from mixphone.pipeline.jobs.language import load_lexicon, transcripts
from mixphone.problems import Problems
from mixphone.scoring.tables import write_tsv


def trainable(
    utterances: Sequence[Utterance],
    frames: Mapping[str, int],
    lexicon: Lexicon,
    max_skipped: float,
    problems: Problems,
) -> dict[str, list[int]]:
    """The transcripts of the utterances whose audio was read and is long enough for them."""
    words, kept = transcripts(lexicon, utterances), {}
    for one in (one for one in utterances if one.id in frames):
        if frames[one.id] >= (least := least_frames(lexicon, words[one.id])):
            kept[one.id] = words[one.id]
        else:
            problems.skip(
                one.where,
                f"{one.id} has {frames[one.id]} frames, and its transcript needs at least {least}",
                "check the utterance's times and its transcript",
            )
    check_share_left_out("train", len(utterances), len(kept), max_skipped, problems)
    return kept


def train(job: Job, system: str, step: recipe.System, max_skipped: float) -> None:
    utterances, lexicon = load_utterances("train"), load_lexicon(layout.LEXICON)
    features = Features.load(layout.features("train"))
    frames = {name: end - start for name, (start, end) in features.spans.items()}
    words = trainable(utterances, frames, lexicon, max_skipped, job.problems)
    job.problems.raise_errors()
    trainer = Trainer(
        Speech(features, lexicon, words),
        step.method,
        step.beam,
        step.variance_floor,
        step.smoothing,
        job.threads,
        label=f"{system} train",
    )
    model = _mono(trainer, step) if isinstance(step, recipe.Mono) else _tree(trainer, step)
    for one in utterances:
        if one.id in trainer.failed:
            job.problems.skip(
                one.where,
                f"{one.id} could not be aligned for {system}, even with a wider beam",
                "listen to it: the transcript may not match the audio",
            )
    passes = pd.DataFrame(trainer.reports).round(3)
    passes.insert(0, "iteration", range(1, len(passes) + 1))
    write_tsv(layout.passes(system), passes)
    records.save(layout.acoustic(system), model)


def _mono(trainer: Trainer, step: recipe.Mono) -> AcousticModel:
    gaussians = step.gaussians or min(
        trainer.speech.frames // 200, 24 * len(trainer.speech.lexicon.phones)
    )
    return train_monophones(trainer, gaussians, step.iterations)


def _tree(trainer: Trainer, step: recipe.Tree) -> AcousticModel:
    # Sizes that the recipe leaves open follow the data: 1,500 and 12,000 for two hours.
    gaussians = step.gaussians or round(12000 * (trainer.speech.frames / 720_000) ** 0.75)
    states = step.states or max(gaussians // 8, 1)
    return train_triphones(
        trainer,
        records.load(layout.acoustic(step.source), AcousticModel),
        step.tree,
        Stopping(states, step.min_gain, step.min_occupancy),
        gaussians,
        step.iterations,
        step.passes,
        step.word_position,
    )
