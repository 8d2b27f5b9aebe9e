"""Gaussian scoring beside a matrix product, and `transcribe` beside faster-whisper."""

import time
from timeit import repeat

import numpy as np
from against_kaldi import ours
from kaldialign import edit_distance
from runs import RATE, clips

import mixphone
from mixphone import records
from mixphone.audio.store import Features
from mixphone.decode.recogniser import unpack
from mixphone.model.file import ModelFile


def scoring(options):
    """The product does 4 operations for each dimension of each Gaussian. Our time also includes
    the log-sum-exp."""
    _, out, _ = ours(options.killkan, options.work, options.every)
    model = unpack(records.load_arrays(out / "tri/system.npz")).acoustic
    features, square = Features.load(out / "features/dev.npy"), np.ones((2048, 2048), np.float32)
    utterances = [features[name] for name in list(features.spans)[:30]]

    def seconds(work):
        return min(repeat(work, timer=time.process_time, number=1))

    own = seconds(lambda: [model.score(one).shape for one in utterances])
    products = 4 * sum(one.size for one in utterances) * len(model.gaussian) / (2 * 2048**3)
    theirs = products * seconds(lambda: square @ square.copy())
    yield "Gaussian scoring, against the matrix-product rate", own, theirs


def transcribing(options):
    """Needs `pip install faster-whisper`. It runs in int8, with a greedy search and no retries.
    Errors are of characters."""
    from ctranslate2.converters import TransformersConverter
    from faster_whisper import WhisperModel

    name, folder = ModelFile.load(options.model).recogniser.encoder.name, options.work / "whisper"
    converter = TransformersConverter(name, copy_files=["tokenizer.json"])
    converter.convert(str(folder), quantization="int8", force=True)
    whisper = WhisperModel(str(folder), "cpu", compute_type="int8", cpu_threads=1)
    model, found = (
        mixphone.load(options.model),
        clips(options.mlenspeech / "test", 10 * options.every),
    )
    apart = [(one.text, sound) for one, sound in found]
    joined = [(" ".join(text for text, _ in apart), np.concatenate([sound for _, sound in apart]))]

    def theirs(sound):
        how = {"beam_size": 1, "temperature": 0, "without_timestamps": True}
        return " ".join(one.text for one in whisper.transcribe(sound, "ml", **how)[0])

    def measure(transcribe, batch):
        start = time.process_time()
        pairs = [[list("".join(x.split())) for x in (text, transcribe(s))] for text, s in batch]
        seconds, wrong = time.process_time() - start, sum(edit_distance(*p)["total"] for p in pairs)
        return seconds, 100 * wrong / sum(len(said) for said, _ in pairs)

    model.transcribe(apart[0][1], RATE)
    for what, batch in [("clips", apart), ("them joined", joined)]:
        each = measure(lambda x: model.transcribe(x, RATE).text, batch), measure(theirs, batch)
        seconds, errors = zip(*each, strict=True)
        yield f"`transcribe` of {what}, against faster-whisper", *seconds, *errors
