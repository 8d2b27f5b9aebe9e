"""Confidence, warnings and coverage on a model's own kind of speech, and on other kinds.

usage: python tests/benchmarks/other_speech.py MODEL COUNT SET ...

From each SET, a manifest or Kaldi folder, it splices COUNT recordings of about 40 s of consecutive
clips, and transcribes them. It prints the share of words that are right, their mean confidence,
how many recordings are named as not fitting, and how much detected speech is in no segment.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import mixphone
from mixphone.audio import voice_activity
from mixphone.audio.samples import map_utterances
from mixphone.corpus.sets import read_set
from mixphone.evaluate.tuning import rightness
from mixphone.lang.lexicon.lexicon import Word
from mixphone.problems import Problems

RATE, STEP, SECONDS = 16000, 160, 40


def recordings(path, count):
    utterances = read_set([Path(path).absolute()], Problems())
    for n in range(count):
        rest = utterances[len(utterances) * n // count :]
        chosen = rest[: np.searchsorted(np.cumsum([u.end - u.start for u in rest]), SECONDS)]
        sounds = dict(map_utterances(lambda _, samples: samples, chosen, RATE, Problems()))
        yield np.concatenate([sounds[u] for u in chosen]), " ".join(u.text for u in chosen)


def words(text):
    return [Word(token.partition("@")[0], "") for token in text.lower().split()]


def detected_frames(samples):
    frames = np.zeros(len(samples) // STEP + 1, bool)
    for region in voice_activity.segment_by_silero([samples], RATE):
        detected = region.detected(STEP)
        frames[region.start // STEP :][: len(detected)] = detected
    return frames


def measure(model, path, count):
    right, confidences, named, speech, uncovered = [], [], 0, 0, np.zeros(2)
    for samples, text in recordings(path, count):
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            transcript = model.transcribe(samples, RATE)
        named += any("does not fit" in str(warning.message) for warning in warned)
        right += rightness(words(text), words(transcript.text))
        confidences += [word.confidence for word in transcript.words]
        left = np.tile(detected_frames(samples), (2, 1))
        speech += left[0].sum()
        for segment in transcript.segments:
            rows = slice(None) if segment.words else 1
            left[rows, round(100 * segment.start) : round(100 * segment.end)] = False
        uncovered += left.sum(axis=1)
    print(
        f"{path}: {np.mean(right):.0%} of {len(right)} words right, confidence "
        f"{np.mean(confidences):.2f}, {named} of {count} named; {uncovered[0] / speech:.1%} of the "
        f"speech is in no segment with words, and {uncovered[1] / speech:.1%} in none at all",
        flush=True,
    )


if __name__ == "__main__":
    loaded = mixphone.load(sys.argv[1])
    for one in sys.argv[3:]:
        measure(loaded, one, int(sys.argv[2]))
