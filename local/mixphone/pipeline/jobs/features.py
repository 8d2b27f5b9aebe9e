"""The front end, and each set's features."""

import json
from collections.abc import Sequence
from dataclasses import asdict

from mixphone.corpus.audio import native_rate
from mixphone.corpus.checks import check_share_left_out
from mixphone.corpus.utterance import Utterance
from mixphone.features import store
from mixphone.features.augment import changes, original
from mixphone.features.mfcc import FrontEnd
from mixphone.files import write_text
from mixphone.pipeline import layout, recipe
from mixphone.pipeline.job import Job
from mixphone.pipeline.jobs.data import load_utterances

HIGHEST_RATE = 16000  # speech holds little above 8 kHz


def choose_front_end(settings: recipe.Features, training: Sequence[Utterance]) -> FrontEnd:
    rate = settings.rate or min(native_rate(training) or HIGHEST_RATE, HIGHEST_RATE)
    # Recorded in the model, so that `transcribe` normalises as training did.
    unlabelled = settings.normalise == "speaker" and len({u.speaker for u in training}) == len(
        training
    )
    normalise = "utterance" if unlabelled else settings.normalise
    return FrontEnd(rate, normalise, **settings.model_dump(exclude={"rate", "normalise"}))


def front_end(job: Job, settings: recipe.Features) -> None:
    chosen = choose_front_end(settings, load_utterances("train"))
    write_text(layout.FRONT_END, json.dumps(asdict(chosen)))


def load_front_end() -> FrontEnd:
    return FrontEnd(**json.loads(layout.FRONT_END.read_bytes()))


def extract(job: Job, set: str, augment: recipe.Augment) -> None:
    utterances, path = load_utterances(set), layout.features(set)
    store.extract(
        path,
        utterances,
        load_front_end(),
        job.problems,
        job.threads,
        changes(augment.speed, augment.noise),
    )
    kept = len({original(name) for name in store.Features.load(path).spans})
    check_share_left_out(set, len(utterances), kept, 1.0, job.problems)
