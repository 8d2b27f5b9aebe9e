"""The jobs that choose the front end and compute each set's MFCCs."""

import json
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

from mixphone import records
from mixphone.audio import store
from mixphone.audio.augment import copies, original, suffixes
from mixphone.audio.encoder import Encoder, EncoderGraph
from mixphone.audio.mfcc import FrontEnd
from mixphone.audio.samples import native_rate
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
    unlabelled = len({utterance.speaker for utterance in training}) == len(training)
    normalise = (
        "utterance" if unlabelled and settings.normalise == "speaker" else settings.normalise
    )
    return FrontEnd(rate, normalise, **settings.model_dump(exclude={"rate", "normalise"}))


def front_end(job: Job, settings: schema.Features) -> None:
    chosen = choose_front_end(settings, load_recordings("train"))
    write_text(layout.FRONT_END, json.dumps(chosen.settings))


def load_front_end(encoder: Encoder | None = None) -> FrontEnd:
    """Return the front end of a recogniser that reads this encoder, or else MFCCs."""
    graph = EncoderGraph(graph_file(encoder).read_bytes()) if encoder else None
    return FrontEnd(**json.loads(layout.FRONT_END.read_bytes()), encoder=graph)


def graph_file(encoder: Encoder) -> Path:
    """Return where an encoder's graph is kept, once for all the systems that read it."""
    file = layout.ENCODER.with_suffix(".onnx")
    return file.with_stem(encoder.checksum[:32]) if is_tuned(encoder) else file


def is_tuned(encoder: Encoder) -> bool:
    """Whether a step made it, so that it is not the recipe's own."""
    return encoder != records.load(layout.ENCODER, Encoder)


def of_shard(job: Job, utterances: Sequence[Utterance]) -> Sequence[Utterance]:
    """Return the utterances of this job's shard, or all if it is no shard."""
    if not job.part:
        return utterances
    recordings = {utterance.id: utterance.audio for utterance in utterances}
    names = set(share(recordings, job.part[0], job.shards))
    return [utterance for utterance in utterances if utterance.id in names]


def extract(job: Job, set: str, augment: schema.Augment) -> None:
    """Compute a set's MFCCs, or a shard's cepstra, or join those of the shards."""
    utterances, front_end, stage = load_recordings(set), load_front_end(), f"features_{set}"
    raw: Iterable[store.Raw]
    if job.shards > 1 and not job.part:
        shards = (layout.shard(stage, "", n) for n in range(job.shards))
        raw = chain.from_iterable(map(store.read_raw, shards))
    else:
        wanted = suffixes(augment.speed, augment.noise)
        versions = partial(copies, rate=front_end.rate, suffixes=wanted)
        chosen = of_shard(job, utterances)
        raw = store.raw_cepstra(chosen, front_end, job.problems, job.threads, versions, stage)
    if job.part:
        store.write_raw(layout.shard(stage, "", *job.part), raw)
        return
    store.write_store(layout.features(set), raw, front_end)
    kept = len(dict.fromkeys(map(original, store.Features.load(layout.features(set)).spans)))
    check_not_empty(set, len(utterances), kept, job.problems)
