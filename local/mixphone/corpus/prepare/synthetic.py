"""A tiny code-switched corpus spoken by eSpeak NG, for tests and for use offline."""

import sys
from collections.abc import Sequence
from itertools import cycle, groupby, islice
from pathlib import Path

import numpy as np
import soundfile
import soxr

from mixphone.corpus.prepare import grammar, layout
from mixphone.corpus.prepare.espeak import Synthesiser
from mixphone.files import through_memory
from mixphone.problems import InputError

SEED = 3
RATE = 16_000
NOISE = 0.001  # of full scale; digital silence would give Gaussians with no variance
SIZES = {"train": 240, "dev": 30, "test": 30}
# eSpeak NG's variants of a voice, m for male and f for female. Each is one speaker.
SPEAKERS = {
    "train": ("m1", "f1", "m2", "f2", "m3", "f5", "m6", "m7"),
    "dev": ("m4", "f3"),
    "test": ("m5", "f4"),
}


def prepare(folder: Path, languages: Sequence[str]) -> None:
    """Fill the empty `folder` with manifests, word lists and audio."""
    if set(languages) != {grammar.HOST, grammar.GUEST}:
        raise InputError(
            f"the synthetic corpus cannot be made in {', '.join(languages) or 'no language'}; "
            f"give the recipe exactly the languages {grammar.HOST} and {grammar.GUEST}"
        )
    synthesiser = Synthesiser()
    generator = np.random.default_rng(SEED)
    sentences = grammar.sentences(sum(SIZES.values()), SEED)
    print(f"synthetic: speaking {len(sentences)} sentences", file=sys.stderr)
    (folder / "audio").mkdir(parents=True)
    unused = iter(sentences)
    for name, size in SIZES.items():
        rows: list[layout.Row] = []
        for sentence, speaker in zip(islice(unused, size), cycle(SPEAKERS[name])):
            key = f"{speaker}-{len(rows):03}"
            text = " ".join(word for word, _ in sentence)
            row = layout.Row(key, f"audio/{key}.wav", text, speaker, language="")
            samples = _record(synthesiser, sentence, speaker, generator)
            with through_memory(folder / row.audio) as file:
                soundfile.write(file, samples, RATE, "PCM_16", format="WAV")
            rows.append(row)
        layout.write_manifest(folder, name, rows)
    for language in languages:
        words = (word for sentence in sentences for word, its in sentence if its == language)
        layout.write_words(folder, language, words)


def _record(
    synthesiser: Synthesiser,
    sentence: Sequence[grammar.Word],
    speaker: str,
    generator: np.random.Generator,
) -> np.ndarray:
    """The sentence, with each run of words in the voice of its language."""
    speed, pitch = int(generator.integers(150, 186)), int(generator.integers(35, 66))
    runs = []
    for language, run in groupby(sentence, key=lambda word: word[1]):
        text = " ".join(word for word, _ in run)
        # Trimmed, or a pause would give each switch away.
        runs.append(np.trim_zeros(synthesiser.say(text, f"{language}+{speaker}", speed, pitch)))
    speech = soxr.resample(np.concatenate(runs), synthesiser.rate, RATE)
    speech *= generator.uniform(0.4, 0.8) / np.abs(speech).max()
    padded = np.pad(speech, (generator.uniform(0.15, 0.3, size=2) * RATE).astype(int))
    return padded + generator.normal(0, NOISE, len(padded))
