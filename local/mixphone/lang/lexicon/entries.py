"""What a language's own files say about its words, and the lexicon made of such entries."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from mixphone.formats.lines import content_lines
from mixphone.lang.lexicon.lexicon import (
    NON_SPEECH,
    SILENCE,
    UNK,
    UNKNOWN_SPEECH,
    Lexicon,
    Phone,
    Pronunciation,
    Word,
)
from mixphone.lang.lexicon.phonetics import approximate, segments
from mixphone.lang.messages import some
from mixphone.lang.text.orthography import PLAIN, SILENT, UNKNOWN, Orthography
from mixphone.problems import Problems

# MERGED from lexicon_file
# Reading pronouncing dictionaries and their IPA maps.

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_NUMBER = re.compile(r"[-+]?(\d++[.,]?\d*+|[.,]\d++)([eE][-+]?\d+)?")
_STRESSED = re.compile(r"(A[AEHOWXY]|AXR|E[HRY]|I[HXY]|O[WY]|U[HWX])[012]", re.IGNORECASE)
_SILENCE_COLUMNS = 3  # Kaldi and the Montreal Forced Aligner may put these after the probability


class Entry(NamedTuple):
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
) -> list[Entry]:
    """The entries of `word [probability] phone ...` lines. Symbols in `mapped` keep stress."""
    rows = list(_rows(path, problems, encoding, orthography))
    weighted = _has_probabilities([fields[0] for _, _, fields in rows if fields])
    entries = []
    for number, spelling, fields in rows:
        probability = 1.0
        if weighted and fields and _NUMBER.fullmatch(fields[0]):
            probability, fields = float(fields[0].replace(",", ".")), fields[1:]
            if fields[_SILENCE_COLUMNS:] and all(map(_NUMBER.fullmatch, fields[:_SILENCE_COLUMNS])):
                fields = fields[_SILENCE_COLUMNS:]
        if not fields:
            problems.warn(
                f"{path}:{number}",
                f"{spelling!r} has no phones, so the entry is left out",
                "write the phones after the word, with spaces between them",
            )
        elif not 0 < probability < float("inf"):
            problems.error(
                f"{path}:{number}",
                f"{spelling!r} has the probability {probability:g}",
                "give a probability above 0 (not its logarithm), or remove the entry",
            )
        else:
            entries.append(Entry(spelling, tuple(fields), probability, number))
    _check_spacing(path, entries, problems)
    return _without_stress(entries, mapped)


def read_ipa_map(path: Path, problems: Problems, encoding: str | None = None) -> dict[str, str]:
    """Symbol -> IPA, from `symbol ipa` lines."""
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


def _rows(
    path: Path, problems: Problems, encoding: str | None, orthography: Orthography
) -> Iterator[tuple[int, str, list[str]]]:
    """Line number, word, and the fields after it."""
    lines = content_lines(path, problems, encoding)
    tabbed = all(line.count("\t") == 1 for _, line in lines)
    for number, line in lines:
        word, *fields = unicodedata.normalize("NFC", line).split()
        head, _, tail = line.partition("\t")
        if tabbed and len(head.split()) > 1 and len(tail.split()) > 1:
            problems.warn(
                f"{path}:{number}",
                f"{head!r} is more than one word, so the entry is left out",
                "give each word its own entry, or join the words with _",
            )
            continue
        spelling = _VARIANT.sub("", orthography.normalise(word))
        if spelling and spelling.lower() not in {UNKNOWN, *SILENT}:
            yield number, spelling, fields


def _has_probabilities(second_column: list[str]) -> bool:
    """A whole number alone proves nothing, since SAMPA has phones such as 2 and 9."""
    decimal = any(_NUMBER.fullmatch(field) and not field.isdigit() for field in second_column)
    return decimal or all(field.isdigit() for field in second_column)


def _without_stress(entries: list[Entry], mapped: Container[str]) -> list[Entry]:
    """Digits are stress only if all are 0 to 2 on ARPAbet vowels; otherwise they are tones."""
    symbols = {symbol for entry in entries for symbol in entry.symbols}
    arpabet = all(_STRESSED.fullmatch(symbol) for symbol in symbols if symbol[-1].isdigit())
    plain = {
        symbol: symbol if symbol in mapped else symbol.strip("ˈˌ.012" if arpabet else "ˈˌ")
        for symbol in symbols
    }
    return [
        Entry(spelling, tuple(plain[s] for s in phones if plain[s]) or phones, probability, line)
        for spelling, phones, probability, line in entries
    ]


def _check_spacing(path: Path, entries: list[Entry], problems: Problems) -> None:
    whole = [entry for entry in entries if len(entry.symbols) == 1 and len(entry.symbols[0]) > 4]
    if len(whole) > len(entries) / 3:
        problems.warn(
            path,
            f"{whole[0].symbols[0]!r} in {whole[0].spelling!r} is read as a single phone",
            "put spaces between the phones",
        )


# MERGED from entries

# A lexicon this large fixes its language's phones. A smaller one lists exceptions to G2P.
FULL_LEXICON = 100
KALDI_PHONES = {"sil": SILENCE, "spn": UNKNOWN_SPEECH, "nsn": UNKNOWN_SPEECH}

Entries = dict[Word, dict[tuple[Phone, ...], float]]  # word -> pronunciation -> probability


@dataclass(frozen=True)
class Language:
    code: str
    lexicon: Path | None = None
    ipa: Path | None = None  # maps the lexicon's symbols to IPA
    g2p: str | None = None  # an eSpeak NG voice
    words: Path | None = None  # a plain list, pronounced by G2P where the lexicon lacks them
    guest: bool = False
    rules: Path | None = None  # a table of spelling rules


def read_entries(
    language: Language, problems: Problems, encoding: str | None, orthography: Orthography
) -> Entries:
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
    for spelling, symbols, probability, _ in read_lexicon(
        language.lexicon, problems, encoding, ipa, orthography
    ):
        word = Word(spelling.removesuffix(f"@{language.code}"), language.code)
        ways, phones = entries.setdefault(word, {}), tuple(map(phone, symbols))
        ways[phones] = max(probability, ways.get(phones, 0.0))
    if unreadable:
        problems.warn(
            language.ipa or language.lexicon,
            f"these phones are not IPA, so their phonetic classes are unknown: "
            f"{some(sorted(unreadable), most=60)}",
            "map them to IPA in the language's `ipa` file, one `symbol ipa` a line",
        )
    return entries


def in_written_phones(pronounced: Entries, written: Lexicon) -> Entries:
    """Use a lexicon's own phones, or each sound would be trained twice under two names."""
    sizes = Counter(word.language for word in written.words)

    @cache
    def respell(phone: Phone) -> list[Phone]:
        own = [other for other in written.phones if other.language == phone.language]
        if phone in own:
            return [phone]
        if own and sizes[phone.language] >= FULL_LEXICON:
            return approximate(phone, own)
        sound = segments(phone.ipa)
        return [next((other for other in own if sound and segments(other.ipa) == sound), phone)]

    return {
        word: {
            tuple(new for phone in phones for new in respell(phone)): weight
            for phones, weight in reversed(ways.items())  # of two that become one, the first wins
        }
        for word, ways in pronounced.items()
    }


def assemble(base: Lexicon, entries: Entries) -> Lexicon:
    """`base` with exactly these words, in an order that does not depend on theirs."""
    codes = base.languages
    used = {phone for ways in entries.values() for phones in ways for phone in phones}
    speech = sorted(used - set(NON_SPEECH), key=lambda p: (codes.index(p.language), p))
    index = {phone: place for place, phone in enumerate([*NON_SPEECH, *speech])}
    words = sorted(entries, key=lambda word: (codes.index(word.language), word.spelling))
    pronunciations: list[tuple[Pronunciation, ...]] = [(Pronunciation((UNKNOWN_SPEECH,)),)]
    for word in words:
        ways = entries[word].items()
        pronunciations.append(ranked({tuple(index[p] for p in way): w for way, w in ways}))
    return replace(
        base, phones=tuple(index), words=(UNK, *words), pronunciations=tuple(pronunciations)
    )


def ranked(ways: Mapping[tuple[int, ...], float]) -> tuple[Pronunciation, ...]:
    """A word's pronunciations, from the likeliest, which gets the probability 1."""
    scaled = (Pronunciation(phones, weight / max(ways.values())) for phones, weight in ways.items())
    return tuple(sorted(scaled, key=lambda way: (-way.probability, way.phones)))
