"""Pronunciations from spelling, by eSpeak NG."""

import difflib
import logging
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from mixphone.problems import InputError

# eSpeak writes a tone as a digit after its vowel, and tone 3 as ɜ. The front end has no pitch.
_TONE = re.compile(r"\d|(?<=.)ɜ$")
# What eSpeak leaves in its own notation.
_TO_IPA = {"s.": "ʂ", "ts.": "ʈʂ", "ts.h": "ʈʂʰ", "i.": "ɨ"} | {
    f"{plain}h": f"{plain}ʰ" for plain in ("p", "t", "k", "ts", "tɕ")
}
# American dictionaries have the r of "bird" and the t of "button".
_AMERICAN = {"ɜː": "ɝ", "ʔ": "t"}


def pronounce(words: Sequence[str], voice: str) -> list[tuple[str, ...]]:
    """The IPA phones of each word; none for a word in which eSpeak finds nothing to say."""
    backend = _backend(voice)
    from phonemizer.separator import Separator

    separator = Separator(phone=" ", word="\t")
    respelt = _TO_IPA | _AMERICAN if voice.lower() == "en-us" else _TO_IPA
    pronunciations = []
    for word in words:  # one at a time, because a batch may lose or split lines
        said = " ".join(backend.phonemize([word], separator=separator, strip=True))
        phones = (_TONE.sub("", phone) for phone in said.split())
        pronunciations.append(tuple(respelt.get(phone, phone) for phone in phones if phone))
    return pronunciations


@cache
def _backend(voice: str) -> Any:
    try:
        import espeakng_loader
        from phonemizer.backend import EspeakBackend
        from phonemizer.backend.espeak.wrapper import EspeakWrapper
    except ImportError as error:
        raise InputError(
            "G2P needs eSpeak NG, which is not installed; install mixphone with its `g2p` extra"
        ) from error
    EspeakWrapper.set_library(espeakng_loader.get_library_path())
    EspeakWrapper.set_data_path(espeakng_loader.get_data_path())
    voices = sorted(EspeakBackend.supported_languages())
    if voice.lower() not in voices:
        near = [name for name in voices if name.startswith(f"{voice.lower()}-")]
        choices = ", ".join(near or difflib.get_close_matches(voice, voices) or voices)
        raise InputError(f"eSpeak NG has no voice {voice!r}; choose from {choices}")
    quiet = logging.Logger("phonemizer", logging.ERROR)  # it warns of every language switch
    return EspeakBackend(voice.lower(), language_switch="remove-flags", logger=quiet)
