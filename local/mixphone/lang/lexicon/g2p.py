"""Pronunciations from spelling, by eSpeak NG, and tests of whether to believe them.

eSpeak says something for any text, even one that it cannot read. Its library and data come from
the `espeakng_loader` wheel.
"""

import atexit
import difflib
import logging
import os
import re
import shutil
import tempfile
import threading
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import langcodes
import regex

from mixphone.formats.text_files import is_han, normalise
from mixphone.lang.lexicon.phonetics import features, segments
from mixphone.lang.text.orthography import commonest_script, is_marker, script_of, scripts_of
from mixphone.portability.platforms import TEMPORARY, cache_folder, is_plain, plain_temporary_folder
from mixphone.problems import InputError

SAMPLE = 300  # a voice is tested on so many of a language's commonest words
DOUBTFUL = 0.2  # and it is not used if it fails on this share of them
ABBREVIATION = 4  # a word of up to so many letters may rightly be spelt out or expanded
# eSpeak writes a tone as a digit after its vowel, and tone 3 as ɜ. The front end has no pitch.
_TONE = re.compile(r"\d|(?<=.)ɜ$")
_SWITCH = re.compile(r"\([^()]+\)")
# Marks of a spelling that eSpeak would read by name, such as a clitic's = or a tone's digits.
_MARKS = r"[=:*~^`#@|˥-˩⁰¹²³⁴-⁹₀-₉]+"
_UNSPOKEN = regex.compile(rf"(?<=[\p{{L}}\p{{M}}]){_MARKS}|{_MARKS}(?=\p{{L}})")
# One letter of an alphabet. Characters and syllables are read alike alone and in a sentence.
_LETTER = regex.compile(r"(?=\p{L})[\p{Cased}\p{Arabic}]\p{M}*")
_LONGEST_LETTER = 3  # phones
# Words to say after a letter. A consonant often takes on the voicing of the next one.
_FOLLOWING = {"Latin": ("ta", "da"), "Cyrillic": ("та", "да")}
# What eSpeak leaves in its own notation.
_TO_IPA = {"s.": "ʂ", "ts.": "ʈʂ", "ts.h": "ʈʂʰ", "i.": "ɨ"} | {
    f"{plain}h": f"{plain}ʰ" for plain in ("p", "t", "k", "ts", "tɕ")
}
# American dictionaries have the r of "bird" and the t of "button".
_AMERICAN = {"ɜː": "ɝ", "ʔ": "t"}
# The regions that have a voice. Unicode's locale data tells which is nearest to any other.
_REGIONS = {
    "en": ("en-US", "en-GB"),
    "es": ("es-ES", "es-419"),
    "fr": ("fr-FR", "fr-BE", "fr-CH"),
    "pt": ("pt-PT", "pt-BR"),
    "zh": ("zh-CN", "zh-TW", "zh-HK"),
}
# The voices of the language tags that are not a voice's name.
_ALIASES = {"en": "en-us", "fr": "fr-fr", "no": "nb", "zh": "cmn", "zh-hk": "yue"}
_ALIASES |= dict.fromkeys(["zh-latn", "cmn-latn"], "cmn-latn-pinyin")
_LOCK = threading.Lock()  # eSpeak keeps its state in globals

# eSpeak cuts the data's path at 160 bytes, and then ends the process. Its voices lie deeper still.
_LONGEST_PATH = 128


class Phonemised(NamedTuple):
    """What eSpeak says for one word."""

    phones: tuple[str, ...]  # in IPA; none where eSpeak finds nothing to say
    words: int  # how many it said
    switched: bool  # it used another language's voice
    variants: tuple[tuple[str, ...], ...] = ()  # further pronunciations, of a one-letter word


def voice_for(code: str) -> str | None:
    """Return the voice for a code such as `en`, `spa` or `pt_BR`, if eSpeak NG has one."""
    try:
        with _LOCK:
            voices = _voices()
    except InputError:
        return None
    code = code.lower().replace("_", "-")
    names = (_ALIASES.get(name, name) for name in (code, *_varieties(code)))
    return next((name for name in names if name in voices), None)


def _varieties(code: str) -> Iterator[str]:
    """Yield the tags that a code falls back on, nearest first: for `es-MX`, `es-419`, `es`."""
    if not langcodes.tag_is_valid(code):
        yield code.partition("-")[0]
        return
    tag = langcodes.get(code)
    language = tag.prefer_macrolanguage().language or ""
    if tag.script:
        yield f"{tag.language}-{tag.script.lower()}"
    if tag.territory and language in _REGIONS:
        wanted = f"{language}-{tag.territory}"
        nearest = min(_REGIONS[language], key=lambda other: langcodes.tag_distance(wanted, other))
        yield nearest.lower()
    yield from (tag.language or "", language)


def read_aloud(words: Sequence[str], voice: str) -> list[Phonemised]:
    """Pronounce each word. Raises InputError if there is no such voice."""
    voice = _ALIASES.get(voice.lower(), voice.lower())
    if len(voice) == 3:  # a code such as `spa`; a misspelt variety must not pass for its language
        voice = voice_for(voice) or voice
    with _LOCK:
        _backend(voice)  # refuses an unknown voice, even for no words
    plain = (normalise(_UNSPOKEN.sub("", word)) for word in words)
    # One at a time, because a batch may lose or split lines.
    return [(_letter if _LETTER.fullmatch(word) else _say)(word, voice) for word in plain]


def _letter(letter: str, voice: str) -> Phonemised:
    """Pronounce a one-letter word as in a sentence. Given only a letter, eSpeak says its name."""
    following = _FOLLOWING.get(script_of(letter), _FOLLOWING["Latin"])
    readings = [_before(letter, word, voice) for word in following]
    ways = [reading.phones for reading in readings]
    alone, base = _say(letter, voice), unicodedata.normalize("NFD", letter)[0]
    if base == letter:
        ways.append(alone.phones)  # its name, for spelling; nobody spells with an accent's name
    elif len(ways[0]) > _LONGEST_LETTER:  # the voice names the accent even in a sentence
        return _letter(base, voice)._replace(variants=())
    if ways[0][1:] == ("ə",):  # how a voice sounds a consonant that it does not know as a word
        ways.insert(0, ways[0][:1])
    phones, *variants = dict.fromkeys(filter(None, ways)) or [()]
    return Phonemised(phones, readings[0].words, alone.switched, tuple(variants))


def _before(word: str, following: str, voice: str) -> Phonemised:
    """Pronounce a word before another. Phones are counted off, since eSpeak may join the two."""
    both, last = _say(f"{word} {following}", voice), _say(following, voice)
    phones = both.phones[: len(both.phones) - len(last.phones)]
    return Phonemised(phones, max(both.words - last.words, 1), both.switched)


def _say(text: str, voice: str) -> Phonemised:
    from phonemizer.separator import Separator

    separator = Separator(phone=" ", word="\t")
    with _LOCK:
        ipa = "\t".join(_backend(voice).phonemize([text], separator=separator, strip=True))
    ipa, switches = _SWITCH.subn("", ipa)
    phones = filter(None, (_TONE.sub("", phone) for phone in ipa.split()))
    words = sum(bool(part.strip()) for part in ipa.split("\t"))
    respelt = _TO_IPA | _AMERICAN if voice == "en-us" else _TO_IPA
    return Phonemised(tuple(respelt.get(phone, phone) for phone in phones), words, switches > 0)


@cache
def _voices() -> list[str]:
    files = locate_espeak("G2P")
    try:
        from phonemizer.backend import EspeakBackend
        from phonemizer.backend.espeak.wrapper import EspeakWrapper
    except ImportError as error:
        raise InputError("G2P needs phonemizer; install mixphone with its `g2p` extra") from error
    EspeakWrapper.set_library(str(files.library))
    EspeakWrapper.set_data_path(str(files.data))
    return sorted(EspeakBackend.supported_languages())


@cache
def _backend(voice: str) -> Any:
    voices = _voices()
    from phonemizer.backend import EspeakBackend

    if voice not in voices:
        near = [name for name in voices if name.startswith(f"{voice}-")]
        choices = ", ".join(near or difflib.get_close_matches(voice, voices) or voices)
        raise InputError(f"eSpeak NG has no voice {voice!r}; choose from {choices}")
    quiet = logging.Logger("phonemizer", logging.ERROR)  # it warns of every language switch
    return EspeakBackend(voice, language_switch="keep-flags", logger=quiet)


def fault(word: str, reading: Phonemised) -> str:
    """Return why this cannot be the word's pronunciation, or "" if it can."""
    letters = [c for c in unicodedata.normalize("NFD", word) if unicodedata.category(c)[0] in "LM"]
    if not letters or any(map(str.isdecimal, word)):
        return ""  # a number or a sign is as long as its name
    if not reading.phones:
        return "says nothing"
    # A word in plain Latin letters may well be English, and is then best read as English.
    if reading.switched and not word.isascii():
        return "changes language"
    if _in_parts(word, reading) and not word.isascii() and len(reading.phones) > len(letters) + 1:
        return "names letters"
    most = 3 + sum(3 if is_han(letter) else 2 for letter in letters)
    if len(reading.phones) > most and not (word.isascii() and len(letters) <= ABBREVIATION):
        return f"gives {len(reading.phones)} phones"
    return ""


def doubt_of_voice(voice: str, words: Sequence[str]) -> str:
    """Return why the voice cannot read a language, or "". `words` has the commonest first.

    Raises InputError if the voice is not installed.
    """
    script = commonest_script(words)
    sample = [w for w in words if scripts_of(w) == (script,) and not is_marker(w)][:SAMPLE]
    faults = {}
    for word, reading in zip(sample, read_aloud(sample, voice) if words else [], strict=True):
        if why := fault(word, reading) or _oddity(word, reading):
            faults[word] = f"it {why} for {word!r} ({' '.join(reading.phones)})"
    if len(faults) < max(DOUBTFUL * len(sample), 3):
        return ""
    share, example = f"{len(faults)} of {len(sample)} words", next(iter(faults.values()))
    return f"eSpeak NG's voice {voice} cannot read {share}: {example}"


def _oddity(word: str, reading: Phonemised) -> str:
    """Return what is odd about a reading, or "". A few words of a language may rightly be odd."""
    if reading.switched:
        return "changes language"
    if _in_parts(word, reading) and not word.isascii():
        return "says several words"
    sounds = [features(segment) for phone in reading.phones for segment in segments(phone)]
    is_ipa = all(map(segments, reading.phones))
    if len(word) > 1 and is_ipa and not any(sound["syl"] > 0 for sound in sounds):
        return "gives no vowel"
    return ""


def _in_parts(word: str, reading: Phonemised) -> bool:
    """Return whether eSpeak said more words than Han, hyphens, joiners and capitals explain."""
    cuts = sum(is_han(char) or char in "-\u200c\u200d" or char.isupper() for char in word[1:])
    return reading.words > 1 + cuts


class EspeakFiles(NamedTuple):
    library: Path
    data: Path


def locate_espeak(purpose: str) -> EspeakFiles:
    """Return eSpeak's files. If it is not installed, the error names `purpose`, such as "G2P"."""
    try:
        import espeakng_loader
    except ImportError:
        raise InputError(
            f"{purpose} needs eSpeak NG, which is not installed; install mixphone with its `g2p` "
            'extra: in its folder, run `pip install ".[g2p]"`'
        ) from None
    data = Path(espeakng_loader.get_data_path())
    return EspeakFiles(
        Path(espeakng_loader.get_library_path()),
        data if _is_readable(data) else _readable_copy(data),
    )


def _is_readable(path: Path) -> bool:
    return len(os.fsencode(path.resolve())) <= _LONGEST_PATH and is_plain(path.resolve())


@cache
def _readable_copy(data: Path) -> Path:
    """Copy the data to a path that eSpeak can read. phonemizer would see through a link."""
    copy = cache_folder("espeak") / version("espeakng-loader")
    if not _is_readable(copy):
        copy = plain_temporary_folder() / "data"
        atexit.register(shutil.rmtree, copy.parent, ignore_errors=True)
    if not _is_readable(copy):
        raise InputError(
            f"{data}: eSpeak NG cannot read from a long path, nor on Windows from one outside "
            f"ASCII; install mixphone elsewhere, or set {TEMPORARY} to a short, plain folder"
        )
    if not copy.exists():
        with tempfile.TemporaryDirectory(dir=copy.parent) as folder:
            whole = shutil.copytree(data, Path(folder, "data"), copy_function=shutil.copyfile)
            try:
                whole.rename(copy)
            except OSError:
                if not copy.exists():  # else another process was first
                    raise
    return copy
