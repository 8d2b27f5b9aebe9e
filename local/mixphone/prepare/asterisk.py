"""Real telephone speech in five languages: the prompts of the Asterisk core sounds."""

import hashlib
import io
import re
import statistics
import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import soundfile
from num2words import num2words

from mixphone.formats.unicode import normalise
from mixphone.prepare import MANIFEST, write_table, write_words
from mixphone.prepare.asterisk_fetch import Sounds, fetch
from mixphone.problems import InputError

LANGUAGES = ("en", "es", "fr", "it", "ru")
SPLIT = {"train": 8, "dev": 1, "test": 1}  # the odds of each set

_ENTRY = re.compile(r"^([\w/-]+):(.*)", re.MULTILINE)
# Round and angle brackets hold notes. So do square ones around all the text, or around a symbol.
_NOTE = re.compile(r"\(.*?\)|<.*?>|^\[[^]]*\]$|\[\W*\]")
_INITIALS = re.compile(r"\b[B-DF-HJ-NP-TV-XZ]{2,}\b")  # no vowel, so said letter by letter
_WORD = re.compile(r"\w+(?:'\w+)*")

# What marks a script whose words cannot be known without listening.
_DOUBTS = {
    r"\bbeep\b": "not speech",
    r"\[": "words in brackets, which may not be said",
    r"\?\s+[a-z]": "a question mark in place of an accented letter",
    r"\d{4}|\d[.,]\d|\d[^\W\d]|[^\W\d]\d": "a number with several readings",
    r"[*#/@&%+=]|[a-z]\.[a-z]{2}": "a symbol with several readings",
    r"\b[A-Z]{2,}\b": "an acronym that may be spelled or said as a word",
}

# One spelling for each word, and one that G2P reads as it is said.
_RESPELLINGS = {
    # Most Spanish scripts lack accents. Those only mark stress, so all go; but ñ is a sound.
    "es": {
        **dict(zip("áéíóú", "aeiou", strict=True)),
        r"\bcontraseni?a": "contraseña",
        r"\bmanana": "mañana",
    },
    "it": {r"\be'(?!\w)": "è", r"\bmenu\b": "menù", r"\bperpiacere\b": "per piacere"},
    "ru": {r"\bрешетк": "решётк", r"\bзвездочк": "звёздочк"},
}


class Unusable(Exception):
    """A prompt to leave out. The message says why."""


def prepare(folder: Path, languages: Sequence[str], split: Mapping[str, int] = SPLIT) -> None:
    """Write manifests, word lists, audio and `left_out.tsv`."""
    if unknown := [language for language in languages if language not in LANGUAGES]:
        raise InputError(
            f"the Asterisk prompts cannot be prepared in {', '.join(unknown)}; "
            f"choose among {', '.join(LANGUAGES)}"
        )
    (folder / "audio").mkdir(parents=True)
    sets: dict[str, list[tuple[str, ...]]] = {name: [] for name in ("train", *split)}
    left_out = []
    for language in sorted(set(languages)):
        sounds = fetch(language)
        scripts = read_scripts(sounds.transcripts)
        texts, reasons = _select(sounds, scripts, language)
        for name, text in texts.items():
            key = re.sub(r"\W", "-", f"{language}-{name}")
            (folder / f"audio/{key}.wav").write_bytes(sounds.audio[name])
            row = (key, f"audio/{key}.wav", text, language, language)  # one speaker a language
            sets[choose_set(text, texts.values(), split)].append(row)
        write_words(folder, language, " ".join(texts.values()).split())
        for name, reason in sorted(reasons.items()):
            script = " | ".join(scripts.get(name.lower(), []))
            left_out.append((language, name, reason, " ".join(script.split())))
        summary = f"{len(texts)} prompts; left_out.tsv lists {len(reasons)} more"
        print(f"{language}: {summary}", file=sys.stderr)
    for name, rows in sets.items():
        write_table(folder / f"{name}.tsv", MANIFEST, sorted(rows))
    write_table(folder / "left_out.tsv", ("language", "prompt", "reason", "script"), left_out)


def choose_set(text: str, texts: Collection[str], split: Mapping[str, int] = SPLIT) -> str:
    """Choose by a hash of the text, but never hold out a phrase that a longer prompt contains."""
    if " " in text and any(f" {text} " in f" {other} " for other in texts if other != text):
        return "train"
    lots = [name for name, odds in split.items() for _ in range(odds)]
    return lots[int.from_bytes(hashlib.sha256(text.encode()).digest()) % len(lots)]


def _select(
    sounds: Sounds, scripts: Mapping[str, list[str]], language: str
) -> tuple[dict[str, str], dict[str, str]]:
    """Return the text of each prompt to keep, and the reason for leaving out each other one."""
    recorded = {name.lower() for name in sounds.audio}
    reasons = {name: "no audio" for name in scripts if name not in recorded}
    texts: dict[str, str] = {}
    first_with: dict[bytes, str] = {}
    for name, wav in sorted(sounds.audio.items()):
        try:
            text = _text(name, scripts.get(name.lower(), []), language)
            if first_with.setdefault(wav, name) != name:
                raise Unusable(f"the same recording as {first_with[wav]}")
            texts[name] = text
        except Unusable as reason:
            reasons[name] = str(reason)
    reasons.update(_misfits(texts, sounds.audio))
    return {name: text for name, text in texts.items() if name not in reasons}, reasons


def _text(name: str, scripts: Sequence[str], language: str) -> str:
    if name.startswith("spy-"):
        raise Unusable("a channel driver's name, often spelled or said in English")
    if len(scripts) != 1:
        raise Unusable("scripts that disagree" if scripts else "no script")
    return tidy(scripts[0], language)


def _misfits(texts: Mapping[str, str], audio: Mapping[str, bytes]) -> Iterator[tuple[str, str]]:
    """Yield the prompts that last far longer or shorter than their text would, with the reason."""
    seconds = {name: _speech_seconds(audio[name]) for name in texts}
    # An utterance's last sound is drawn out, by about five letters' worth.
    letters = {name: len(text.replace(" ", "")) + 5 for name, text in texts.items()}
    pace = statistics.median(seconds[name] / letters[name] for name in texts)
    for name, spoken in seconds.items():
        expected = pace * letters[name]
        shorter, longer = sorted((spoken, expected))
        # The pace of a long prompt varies less than that of a word or two.
        if longer > 1.35 * shorter + 0.4:
            yield name, f"{spoken:.1f} s of speech for a text of about {expected:.1f} s"


def _speech_seconds(wav: bytes) -> float:
    """Return the time within 30 dB of the loudest 10 ms, which leaves pauses out."""
    samples, rate = soundfile.read(io.BytesIO(wav))
    energy = np.add.reduceat(samples**2, np.arange(0, len(samples), rate // 100))
    return int(np.count_nonzero(energy > energy.max() / 1000)) / 100


def read_scripts(transcripts: bytes) -> dict[str, list[str]]:
    """Return each prompt's distinct scripts, by its name in lower case, as files differ in case."""
    entries = _ENTRY.findall(normalise(transcripts.decode("utf-8-sig")))
    # A lost line end leaves the next entry inside a script, and a name may be typed twice.
    names = "|".join(re.escape(name) for name, _ in entries)
    inner_name = re.compile(rf"(?=\w+-)(?:{names}):")  # with a hyphen, so no ordinary word
    scripts: dict[str, list[str]] = {name.lower(): [] for name, _ in entries}
    for name, line in entries:
        script = next(filter(None, map(str.strip, inner_name.split(line))), "")
        if script and script not in scripts[name.lower()]:
            scripts[name.lower()].append(script)
    return scripts


def tidy(script: str, language: str) -> str:
    """Return the script's words in lower case. Raises Unusable where they are in doubt."""
    text = _INITIALS.sub(lambda match: " ".join(match[0]), _NOTE.sub(" ", script))
    for pattern, reason in _DOUBTS.items():
        if re.search(pattern, text):
            raise Unusable(reason)
    if language == "ru" and re.search("[A-Za-z]", text):
        raise Unusable("Latin letters, which Russian G2P cannot read")
    text = re.sub(r"\d+", lambda match: num2words(int(match[0]), lang=language), text).lower()
    for pattern, spelling in _RESPELLINGS.get(language, {}).items():
        text = re.sub(pattern, spelling, text)
    if words := _WORD.findall(text):
        return " ".join(words)
    raise Unusable("not speech")
