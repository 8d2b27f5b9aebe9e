"""A tiny code-switched corpus spoken by eSpeak NG, for tests and for use offline."""

import ctypes
import random
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from itertools import cycle, groupby, islice
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr

from mixphone.files import through_memory
from mixphone.lang.lexicon.g2p import locate_espeak
from mixphone.prepare import MANIFEST, write_table, write_words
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

HOST, GUEST = "es", "en"

# A grammar of Spanish sentences with English words in them. Capitals name a rule, and all of a
# rule's alternatives are equally likely.
HOST_RULES = {
    "SENTENCE": "WHO VERB THING WHEN | WHEN WHO VERB THING | WHO VERB THING WHERE"
    " | WHO VERB THING y THING | OPENER WHO VERB THING | WHO VERB THING CLOSER",
    "WHO": "mi KIN | su KIN | la doctora | el vecino",
    "KIN": "madre | padre | hermana | abuelo | hija | jefe",
    "VERB": "quiere | busca | compra | tiene | lleva | vende | necesita | prepara",
    "THING": "un HE | una SHE | un HE SIZE | una SHE SIZE | un NOUN | el NOUN | el ADJECTIVE NOUN",
    "HE": "libro | coche | queso | reloj | zapato | regalo",
    "SHE": "mesa | silla | guitarra | naranja | falda | llave",
    "SIZE": "grande | verde | azul",
    "WHEN": "hoy | mañana | ahora | cada noche | TIME | TIME",
    "WHERE": "en la tienda | en el pueblo | en la playa | PLACE | PLACE",
}
GUEST_RULES = {
    "NOUN": "laptop | sandwich | ticket | jacket | phone | notebook | burger | backpack",
    "ADJECTIVE": "cheap | new | yellow | small",
    "TIME": "tonight | this weekend | every morning",
    "PLACE": "downtown | at school | at work",
    "OPENER": "maybe | anyway | of course",
    "CLOSER": "right now | you know",
}
RULES = HOST_RULES | GUEST_RULES

Word = tuple[str, str]  # its spelling and its language

# The values in eSpeak NG's speak_lib.h.
SYNCHRONOUS, DONT_EXIT = 2, 0x8000
ESPEAK_RATE, PITCH = 1, 3
BY_CHARACTER, UTF8 = 1, 1
Callback = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p
)


class Synthesiser:
    """Speaks through eSpeak NG's library. Two that get the same calls return the same samples."""

    def __init__(self) -> None:
        library, data = locate_espeak("synthetic speech")
        # The library's global state carries from one sound to the next, so load a fresh copy.
        # Windows cannot delete it while it is loaded.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            self._library = ctypes.CDLL(shutil.copy(library, folder))
        self.rate: int = self._library.espeak_Initialize(SYNCHRONOUS, 0, bytes(data), DONT_EXIT)
        self._check(self.rate <= 0, f"start from {data}")
        self._library.espeak_ng_SetRandSeed(ctypes.c_long(1))
        self._chunks: list[bytes] = []
        self._callback = Callback(self._receive)  # must live as long as the library calls it
        self._library.espeak_SetSynthCallback(self._callback)

    def say(self, text: str, voice: str, speed: int, pitch: int) -> np.ndarray:
        """Return samples in [-1, 1). `speed` is in words a minute, and `pitch` from 0 to 99."""
        self._check(self._library.espeak_SetVoiceByName(voice.encode()), f"load the voice {voice}")
        self._library.espeak_SetParameter(ESPEAK_RATE, speed, 0)
        self._library.espeak_SetParameter(PITCH, pitch, 0)
        self._chunks.clear()
        encoded = text.encode()
        size = ctypes.c_size_t(len(encoded) + 1)
        status = self._library.espeak_Synth(encoded, size, 0, BY_CHARACTER, 0, UTF8, None, None)
        self._check(status, f"say {text!r}")
        return np.frombuffer(b"".join(self._chunks), np.int16) / 32768

    def _receive(self, samples: Any, count: int, _events: int) -> int:
        if count > 0:
            self._chunks.append(ctypes.string_at(samples, 2 * count))
        return 0  # go on

    @staticmethod
    def _check(failed: int, action: str) -> None:
        if failed:
            raise InputError(
                f"eSpeak NG could not {action}; "
                "mend it with `pip install --force-reinstall espeakng-loader`"
            )


def prepare(folder: Path, languages: Sequence[str]) -> None:
    """Write manifests, word lists and audio."""
    if set(languages) != {HOST, GUEST}:
        raise InputError(
            f"the synthetic corpus cannot be made in {', '.join(languages) or 'no language'}; "
            f"give the recipe exactly the languages {HOST} and {GUEST}"
        )
    synthesiser = Synthesiser()
    generator = np.random.default_rng(SEED)
    texts = sentences(sum(SIZES.values()), SEED)
    print(f"synthetic: speaking {len(texts)} sentences", file=sys.stderr)
    (folder / "audio").mkdir(parents=True)
    unused = iter(texts)
    for name, size in SIZES.items():
        rows: list[tuple[str, ...]] = []
        for sentence, speaker in zip(islice(unused, size), cycle(SPEAKERS[name])):
            key = f"{speaker}-{len(rows):03}"
            text = " ".join(word for word, _ in sentence)
            samples = _record(synthesiser, sentence, speaker, generator)
            with through_memory(folder / f"audio/{key}.wav") as file:
                soundfile.write(file, samples, RATE, "PCM_16", format="WAV")
            rows.append((key, f"audio/{key}.wav", text, speaker, ""))
        write_table(folder / f"{name}.tsv", MANIFEST, sorted(rows))
    for language in languages:
        words = (word for sentence in texts for word, its in sentence if its == language)
        write_words(folder, language, words)


def _record(
    synthesiser: Synthesiser,
    sentence: Sequence[Word],
    speaker: str,
    generator: np.random.Generator,
) -> np.ndarray:
    """Speak the sentence, with each run of words in the voice of its language."""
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


def sentences(count: int, seed: int) -> list[tuple[Word, ...]]:
    """Return `count` different sentences."""
    generator = random.Random(seed)
    found: dict[tuple[Word, ...], None] = {}  # an ordered set
    while len(found) < count:
        found[tuple(_expand("SENTENCE", generator))] = None
    return list(found)


def _expand(rule: str, generator: random.Random) -> Iterator[Word]:
    for symbol in generator.choice(RULES[rule].split("|")).split():
        if symbol in RULES:
            yield from _expand(symbol, generator)
        else:
            yield symbol, GUEST if rule in GUEST_RULES else HOST
