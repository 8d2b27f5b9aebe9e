"""`transcribe` on two cores, beside the release and faster-whisper. The times are on the clock."""

import os
import shutil

import numpy as np
import soundfile
from against_release import OURS, RELEASE, code, out, trained
from runs import RATE, Row, compared, kept, said_in, watched

from mixphone.audio.samples import read_audio

EPISODES = ["ch14", "ch15", "ch16", "ch17", "ch18"]  # 62 minutes that no model has learnt from
CLIP = 10 * RATE, 15 * RATE  # of the first
STARTS = 5  # the clip's time is the median of so many
# It needs `pip install faster-whisper`. Its search is greedy, and Spanish is its nearest language.
FASTER_WHISPER = """
import sys
from pathlib import Path
from faster_whisper import BatchedInferencePipeline, WhisperModel
model, out, *recordings = sys.argv[1:]
pipeline = BatchedInferencePipeline(WhisperModel(model, "cpu", compute_type="int8", cpu_threads=2))
for path in map(Path, recordings):
    segments, _ = pipeline.transcribe(str(path), "es", beam_size=1, temperature=0, vad_filter=True)
    Path(out, path.stem + ".txt").write_text(" ".join(one.text for one in segments), "utf-8")
"""


def on_two_cores(arguments, checkout=None):
    """The seconds that Python takes with these arguments, and its most megabytes."""
    every = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(every)[:2])
    try:
        clock, _, held = watched(arguments, checkout, every=1).T
    finally:
        os.sched_setaffinity(0, every)
    return clock[-1] - clock[0], held.max()


def transcribe(options, side, *arguments):
    trained(options, side, "killkan")
    model = out(options, side, "killkan") / "model.mixphone"
    return on_two_cores(["-m", "mixphone", "transcribe", model, *arguments], code(options, side))


def sound(options, episodes):
    return np.concatenate([read_audio(audio(options, name), RATE) for name in episodes])


def audio(options, episode):
    return options.corpora / f"killkan/audio/{episode}.opus"


def converted(options):
    from ctranslate2.converters import TransformersConverter

    converter = TransformersConverter("openai/whisper-small", copy_files=["tokenizer.json"])
    return converter.convert(str(options.work / "whisper"), quantization="int8", force=True)


@kept
def clip(options):
    """Each side's seconds. A first run, which may compile kernels, is not counted."""
    path, sides = options.work / "clip.wav", (OURS, RELEASE)
    soundfile.write(path, sound(options, EPISODES[:1])[slice(*CLIP)], RATE)
    turns = [[transcribe(options, side, path)[0] for side in sides] for _ in range(1 + STARTS)]
    return np.median(turns[1:], axis=0).tolist()


@kept
def hour(options, side, turn=0):
    """The seconds, and each episode's text."""
    shutil.rmtree(folder := options.work / f"{side}-transcripts", ignore_errors=True)
    folder.mkdir()
    recordings = [audio(options, name) for name in EPISODES]
    if side == "faster-whisper":
        seconds, _ = on_two_cores(["-c", FASTER_WHISPER, converted(options), folder, *recordings])
    else:
        clip(options)
        seconds, _ = transcribe(options, side, *recordings, "--out", folder)
    return seconds, [(folder / f"{name}.txt").read_text("utf-8-sig") for name in EPISODES]


@kept
def one_recording(options, parts):
    """The seconds and the megabytes for one of so many parts of the hour, as a single WAV file."""
    samples, path = sound(options, EPISODES), options.work / "long.wav"
    soundfile.write(path, samples[: len(samples) // parts], RATE)
    return transcribe(options, OURS, path)


def rows(options):
    said = said_in(options.corpora / "killkan/dev") | said_in(options.corpora / "killkan/test")
    episodes = [[said[u] for u in sorted(said) if u.startswith(name)] for name in EPISODES]
    for turn, (side, target) in enumerate([(RELEASE, 4), ("faster-whisper", 8)]):
        # A shared machine's speed drifts, so ours is timed both before and after the other's.
        (before, texts), (theirs, their_texts) = hour(options, OURS, turn), hour(options, side)
        seconds = (before + hour(options, OURS, turn + 1)[0]) / 2
        name = f"`transcribe` of an hour of `killkan`, against {side}"
        yield Row(name, seconds, theirs, target, compared(episodes, texts, their_texts))
    name = f"A five-second clip, from the command to its words, against {RELEASE}"
    yield Row(name, *clip(options), 3)
    (short, little), (long, much) = one_recording(options, 10), one_recording(options, 1)
    name = "`transcribe` of one recording of an hour, against eleven times a tenth of it"
    yield Row(name, long, 11 * short, 1, f"{much:.0f} MB, {little:.0f} MB")
