"""The jobs that export the pretrained encoder and compute its frames for each set."""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from mixphone import records
from mixphone.audio.augment import copies, original, suffixes
from mixphone.audio.encoder import Encoder, EncoderGraph, in_windows
from mixphone.audio.store import Features, encode_all, load_encoded
from mixphone.files import replacing, write_text
from mixphone.nn import has_torch
from mixphone.portability import platforms
from mixphone.recipe import schema
from mixphone.utterance import Utterance
from mixphone.workflow import layout
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.data import load_recordings
from mixphone.workflow.jobs.features import graph_file, is_tuned, load_front_end, of_shard


def choose(job: Job, settings: schema.Encoder) -> None:
    from mixphone.nn.encoder import export, load

    encoder = Encoder.choose(settings.name, settings.revision, settings.layers)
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
