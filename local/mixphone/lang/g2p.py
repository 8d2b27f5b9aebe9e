"""Pronunciations from spelling, by eSpeak NG."""

import difflib
import logging
import re
import threading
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
# Codes that are not a voice's name: the usual variety, and ISO 639-2 and 639-3.
_ALIASES = dict(
    pair.split(":")
    for pair in """
    en:en-us fr:fr-fr zh:cmn no:nb afr:af amh:am ara:ar ben:bn bul:bg cat:ca ces:cs chi:cmn cym:cy
    dan:da deu:de dut:nl ell:el eng:en-us est:et eus:eu fas:fa fin:fi fra:fr-fr fre:fr-fr ger:de
    gle:ga grn:gn hat:ht heb:he hin:hi hrv:hr hun:hu ind:id isl:is ita:it jpn:ja kat:ka kaz:kk
    kor:ko lav:lv lit:lt mar:mr mri:mi msa:ms nep:ne nld:nl nob:nb nor:nb pol:pl por:pt que:qu
    ron:ro rus:ru slk:sk slv:sl spa:es srp:sr swa:sw swe:sv tam:ta tel:te tha:th tsn:tn tur:tr
    ukr:uk urd:ur uzb:uz vie:vi zho:cmn
    """.split()  # noqa: SIM905
)
_LOCK = threading.Lock()  # eSpeak keeps its state in globals


def voice_for(code: str) -> str | None:
    """eSpeak NG's voice for a code such as `en`, `spa` or `pt_BR`, if it is installed with one."""
    try:
        with _LOCK:
            voices = _voices()
    except InputError:
        return None
    code = code.lower().replace("_", "-")
    names = (_ALIASES.get(name, name) for name in (code, code.partition("-")[0]))
    return next((name for name in names if name in voices), None)


def pronounce(words: Sequence[str], voice: str) -> list[tuple[str, ...]]:
    """The IPA phones of each word; none for a word in which eSpeak finds nothing to say."""
    # Not `voice_for`, which would take a misspelt variety for its language.
    voice = _ALIASES.get(voice.lower(), voice.lower())
    with _LOCK:
        backend = _backend(voice)
    from phonemizer.separator import Separator

    separator = Separator(phone=" ", word="\t")
    respelt = _TO_IPA | _AMERICAN if voice == "en-us" else _TO_IPA
    pronunciations = []
    for word in words:  # one at a time, because a batch may lose or split lines
        with _LOCK:
            said = " ".join(backend.phonemize([word], separator=separator, strip=True))
        phones = (_TONE.sub("", phone) for phone in said.split())
        pronunciations.append(tuple(respelt.get(phone, phone) for phone in phones if phone))
    return pronunciations


@cache
def _voices() -> list[str]:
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
    return EspeakBackend(voice, language_switch="remove-flags", logger=quiet)
