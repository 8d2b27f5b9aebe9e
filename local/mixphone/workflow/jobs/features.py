"""The jobs that choose the front end, export its encoder, and compute each set's features."""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from mixphone import records
from mixphone.audio import store
from mixphone.audio.augment import copies, original, suffixes
from mixphone.audio.encoder import Encoder, EncoderGraph, in_windows
from mixphone.audio.front_end import FrontEnd
from mixphone.audio.samples import native_rate
from mixphone.audio.store import Features, encode_all, load_encoded
from mixphone.files import replacing, write_text
from mixphone.nn import has_torch
from mixphone.portability import platforms
from mixphone.problems import check_not_empty
from mixphone.recipe import schema
from mixphone.utterance import Utterance
from mixphone.workflow import layout
from mixphone.workflow.job import Job, share
from mixphone.workflow.jobs.data import load_recordings

HIGHEST_RATE = 16000  # speech holds little above 8 kHz


def choose_front_end(settings: schema.FeatureSettings, training: Sequence[Utterance]) -> FrontEnd:
    rate = settings.rate or min(native_rate(training) or HIGHEST_RATE, HIGHEST_RATE)
    # Recorded in the model, so that `transcribe` normalises as training did.
    unlabelled = len({utterance.speaker for utterance in training}) == len(training)
    normalise = (
        "utterance" if unlabelled and settings.normalise == "speaker" else settings.normalise
    )
    return FrontEnd(rate, normalise, **settings.model_dump(exclude={"rate", "normalise"}))


def front_end(job: Job, settings: schema.FeatureSettings) -> None:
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


# The jobs that export the pretrained encoder and compute its frames for each set.


def choose(job: Job, settings: schema.PretrainedEncoder) -> None:
    from mixphone.nn.encoder import export, load

    parts = settings.parts
    first, *second = (Encoder.choose(p.name, p.revision, p.layers, p.halve_after) for p in parts)
    encoder = replace(first, beside=second[0] if second else None)
    graph = export(load(encoder))
    records.save(layout.ENCODER, encoder)
    save_graph(encoder, graph)


def save_graph(encoder: Encoder, graph: bytes) -> None:
    with replacing(graph_file(encoder)) as temporary:
        temporary.write_bytes(graph)


def encode(job: Job, set: str, augment: schema.Augment) -> None:
    """List the files of a set's frames or of a shard's, or join the shards' lists."""
    stage, files = f"encode_{set}", dict[str, str]()
    if job.shards > 1 and not job.part:
        for n in range(job.shards):
            files |= json.loads(layout.shard(stage, "", n).read_bytes())
    else:
        encoder = records.load(layout.ENCODER, Encoder)
        utterances, wanted = load_recordings(set), suffixes(augment.speed, augment.noise)
        files = _encode(encoder, of_shard(job, utterances), wanted, job.threads, stage)
    index = layout.shard(stage, "", *job.part) if job.part else layout.encoded(set)
    write_text(index, json.dumps(files))


def load_features(set: str, encoder: Encoder | None) -> Features:
    """Return a set's MFCCs, or an encoder's frames in their rows.

    No rule makes the frames of an encoder that a step made, so they are computed on first use.
    """
    mfccs, index = Features.load(layout.features(set)), layout.encoded(set)
    if encoder and is_tuned(encoder):
        wanted = {name.removeprefix(original(name)) for name in mfccs.spans}
        files = _encode(encoder, load_recordings(set), wanted, platforms.cores(), f"encode_{set}")
        write_text(index := layout.ENCODED / encoder.checksum[:12] / index.name, json.dumps(files))
    return load_encoded(index, mfccs.spans) if encoder else mfccs


def _encode(
    encoder: Encoder,
    utterances: Sequence[Utterance],
    suffixes: Iterable[str],
    threads: int,
    label: str,
) -> dict[str, str]:
    rate, graph = load_front_end().rate, EncoderGraph(graph_file(encoder).read_bytes())
    folder = layout.ENCODED / hashlib.sha256(graph.onnx).hexdigest()[:12]
    run = partial(in_windows, _on_gpu(encoder) or graph.forward)
    versions = partial(copies, rate=rate, suffixes=suffixes)
    return encode_all(folder, utterances, rate, run, threads, versions, label)


def _on_gpu(encoder: Encoder) -> Callable[[np.ndarray], np.ndarray] | None:
    """Return the network that the graph was exported from, if it can run on an NVIDIA GPU."""
    # torch takes seconds to import, so it is asked only where NVIDIA's driver is installed.
    if not shutil.which("nvidia-smi") or not has_torch() or is_tuned(encoder):
        return None
    from mixphone.nn.encoder import load
    from mixphone.nn.trainer import choose_device

    device = choose_device()
    return load(encoder).to(device).run if device.type == "cuda" else None
