"""Reading a language's pronouncing dictionary and its map from phones to IPA."""

import re
import unicodedata
from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from mixphone.formats.tables import content_lines
from mixphone.lang.lexicon.lexicon import (
    NON_SPEECH,
    SILENCE,
    UNKNOWN_SPEECH,
    Phone,
    Pronunciation,
    Word,
)
from mixphone.lang.lexicon.phonetics import segments
from mixphone.lang.text.notes import UNKNOWN
from mixphone.lang.text.orthography import PLAIN, SILENT, Orthography
from mixphone.problems import Problems, some

KALDI_PHONES = {"sil": SILENCE, "spn": UNKNOWN_SPEECH, "nsn": UNKNOWN_SPEECH}
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_NUMBER = re.compile(r"[-+]?(\d++[.,]?\d*+|[.,]\d++)([eE][-+]?\d+)?")
_STRESSED = re.compile(r"(A[AEHOWXY]|AXR|E[HRY]|I[HXY]|O[WY]|U[HWX])[012]", re.IGNORECASE)
_SILENCE_COLUMNS = 3  # Kaldi and the Montreal Forced Aligner may put these after the probability

Entries = dict[Word, dict[tuple[Phone, ...], float]]  # word -> pronunciation -> probability


@dataclass(frozen=True)
class LanguageFiles:
    """A language's files and voice, as the recipe gives them."""

    code: str
    lexicon: Path | None = None
    ipa: Path | None = None  # maps the lexicon's symbols to IPA
    g2p: str | None = None  # an eSpeak NG voice
    words: Path | None = None  # a plain list, pronounced by G2P where the lexicon lacks them
    guest: bool = False
    rules: Path | None = None  # a table of spelling rules


class LexiconLine(NamedTuple):
    spelling: str
    symbols: tuple[str, ...]
    probability: float
    line: int


def read_lexicon(
    path: Path,
    problems: Problems,
    encoding: str | None = None,
    mapped: Container[str] = (),
    orthography: Orthography = PLAIN,
) -> list[LexiconLine]:
    """Read `word [probability] phone ...` lines. Only the symbols in `mapped` keep their stress."""
    lines, rows = content_lines(path, problems, encoding), []
    tabbed = all(line.count("\t") == 1 for _, line in lines)
    for number, line in lines:
        word, *fields = unicodedata.normalize("NFC", line).split()
        spelling = _VARIANT.sub("", orthography.normalise(word))
        head, _, tail = line.partition("\t")
        if tabbed and len(head.split()) > 1 and len(tail.split()) > 1:
            cause = f"{head!r} is more than one word, so the entry is left out"
            advice = "give each word its own entry, or join the words with _"
            problems.warn(f"{path}:{number}", cause, advice)
        elif spelling and spelling.lower() not in {UNKNOWN, *SILENT}:
            rows.append((number, spelling, fields))

    weighted = _has_probabilities([fields[0] for _, _, fields in rows if fields])
    entries = []
    for number, spelling, fields in rows:
        where, probability = f"{path}:{number}", 1.0
        if weighted and fields and _NUMBER.fullmatch(fields[0]):
            probability, fields = float(fields[0].replace(",", ".")), fields[1:]
            if fields[_SILENCE_COLUMNS:] and all(map(_NUMBER.fullmatch, fields[:_SILENCE_COLUMNS])):
                fields = fields[_SILENCE_COLUMNS:]
        if not fields:
            cause = f"{spelling!r} has no phones, so the entry is left out"
            problems.warn(where, cause, "write the phones after the word, with spaces between them")
        elif not 0 < probability < float("inf"):
            advice = "give a probability above 0 (not its logarithm), or remove the entry"
            problems.error(where, f"{spelling!r} has the probability {probability:g}", advice)
        else:
            entries.append(LexiconLine(spelling, tuple(fields), probability, number))
    unspaced = [entry for entry in entries if len(entry.symbols) == 1 and len(entry.symbols[0]) > 4]
    if len(unspaced) > len(entries) / 3:
        cause = f"{unspaced[0].symbols[0]!r} in {unspaced[0].spelling!r} is read as a single phone"
        problems.warn(path, cause, "put spaces between the phones")
    return _without_stress(entries, mapped)


def read_ipa_map(path: Path, problems: Problems, encoding: str | None = None) -> dict[str, str]:
    """Read `symbol ipa` lines."""
    ipa: dict[str, str] = {}
    first_line: dict[str, int] = {}
    for number, line in content_lines(path, problems, encoding):
        symbol, *parts = unicodedata.normalize("NFC", line).split()
        sound = "".join(parts).strip("/[]")
        where, advice = f"{path}:{number}", "give each symbol one line: the symbol, then its IPA"
        if not sound:
            problems.error(where, f"{symbol!r} has no IPA", advice)
        elif ipa.setdefault(symbol, sound) != sound:
            earlier = f"{ipa[symbol]} on line {first_line[symbol]}"
            problems.error(where, f"{symbol!r} is {sound} here and {earlier}", advice)
        first_line.setdefault(symbol, number)
    return ipa


def _has_probabilities(second_column: list[str]) -> bool:
    """A whole number alone proves nothing, since SAMPA has phones such as 2 and 9."""
    decimal = any(_NUMBER.fullmatch(field) and not field.isdigit() for field in second_column)
    return decimal or all(field.isdigit() for field in second_column)


def _without_stress(entries: list[LexiconLine], mapped: Container[str]) -> list[LexiconLine]:
    """Remove stress. Digits are tones and stay, unless all are 0 to 2 on ARPAbet vowels."""
    symbols = {symbol for entry in entries for symbol in entry.symbols}
    arpabet = all(_STRESSED.fullmatch(symbol) for symbol in symbols if symbol[-1].isdigit())
    plain = {
        symbol: symbol if symbol in mapped else symbol.strip("ˈˌ.012" if arpabet else "ˈˌ")
        for symbol in symbols
    }
    return [
        entry._replace(symbols=tuple(filter(None, map(plain.get, entry.symbols))) or entry.symbols)
        for entry in entries
    ]


def read_entries(
    language: LanguageFiles, problems: Problems, encoding: str | None, orthography: Orthography
) -> Entries:
    """Return the pronunciations in a language's lexicon file, with the IPA of their phones."""
    if language.lexicon is None:
        return {}
    ipa = read_ipa_map(language.ipa, problems, encoding) if language.ipa else {}
    unreadable = []

    @cache
    def phone(symbol: str) -> Phone:
        if symbol.lower() in KALDI_PHONES:
            return NON_SPEECH[KALDI_PHONES[symbol.lower()]]
        sound = ipa.get(symbol) or ipa.get(symbol.rstrip("0123456789"), symbol)  # a3 sounds as a
        if not segments(sound):
            unreadable.append(symbol if sound == symbol else f"{symbol} ({sound})")
        return Phone(symbol, language.code, sound)

    entries: Entries = {}
    lines = read_lexicon(language.lexicon, problems, encoding, ipa, orthography)
    for spelling, symbols, probability, _ in lines:
        word = Word(spelling.removesuffix(f"@{language.code}"), language.code)
        ways, phones = entries.setdefault(word, {}), tuple(map(phone, symbols))
        ways[phones] = max(probability, ways.get(phones, 0.0))
    if unreadable:
        problems.warn(
            language.ipa or language.lexicon,
            "these phones are not IPA, so their phonetic classes are unknown: "
            f"{some(sorted(unreadable), most=60)}",
            "map them to IPA in the language's `ipa` file, one `symbol ipa` a line",
        )
    return entries


def ranked(ways: Mapping[tuple[int, ...], float]) -> tuple[Pronunciation, ...]:
    """Sort a word's pronunciations by weight, and scale them so that the likeliest has 1."""
    scaled = (Pronunciation(phones, weight / max(ways.values())) for phones, weight in ways.items())
    return tuple(sorted(scaled, key=lambda way: (-way.probability, way.phones)))
