"""The front end, and each set's features."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict

from mixphone.audio.augment import changes, original
from mixphone.audio.front_end import Raw, raw_cepstra, read_raw, write_raw, write_store
from mixphone.audio.mfcc import FrontEnd
from mixphone.audio.samples import native_rate
from mixphone.audio.store import Features
from mixphone.files import write_text
from mixphone.problems import check_not_empty
from mixphone.recipe import schema
from mixphone.utterance import Utterance
from mixphone.workflow import layout
from mixphone.workflow.job import Job, share
from mixphone.workflow.jobs.data import load_recordings

HIGHEST_RATE = 16000  # speech holds little above 8 kHz


def choose_front_end(settings: schema.Features, training: Sequence[Utterance]) -> FrontEnd:
    rate = settings.rate or min(native_rate(training) or HIGHEST_RATE, HIGHEST_RATE)
    # Recorded in the model, so that `transcribe` normalises as training did.
    unlabelled = settings.normalise == "speaker" and len({u.speaker for u in training}) == len(
        training
    )
    normalise = "utterance" if unlabelled else settings.normalise
    return FrontEnd(rate, normalise, **settings.model_dump(exclude={"rate", "normalise"}))


def front_end(job: Job, settings: schema.Features) -> None:
    chosen = choose_front_end(settings, load_recordings("train"))
    write_text(layout.FRONT_END, json.dumps(asdict(chosen)))


def load_front_end() -> FrontEnd:
    return FrontEnd(**json.loads(layout.FRONT_END.read_bytes()))


def own_recordings(job: Job, utterances: Sequence[Utterance]) -> list[Utterance]:
    """The utterances of this job's shard."""
    own = set(share({one.id: one.audio for one in utterances}, job.part[0], job.shards))
    return [one for one in utterances if one.id in own]


def extract(job: Job, set: str, augment: schema.Augment) -> None:
    utterances, front_end, stage = load_recordings(set), load_front_end(), f"features_{set}"

    def computed(own: Sequence[Utterance]) -> Iterable[Raw]:
        copies = changes(augment.speed, augment.noise)
        return raw_cepstra(own, front_end, job.problems, job.threads, copies, stage)

    if job.part:
        write_raw(layout.shard(stage, "", *job.part), computed(own_recordings(job, utterances)))
        return
    shared = (one for n in range(job.shards) for one in read_raw(layout.shard(stage, "", n)))
    write_store(layout.features(set), shared if job.shards > 1 else computed(utterances), front_end)
    kept = len({original(name) for name in Features.load(layout.features(set)).spans})
    check_not_empty(set, len(utterances), kept, job.problems)
