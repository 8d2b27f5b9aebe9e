"""What a language's own files say about its words, and the lexicon made of such entries."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from mixphone.lang.ipa import segments
from mixphone.lang.lexicon import (
    NON_SPEECH,
    SILENCE,
    UNK,
    UNKNOWN_SPEECH,
    Lexicon,
    Phone,
    Pronunciation,
    Word,
)
from mixphone.lang.lexicon_file import read_ipa_map, read_lexicon
from mixphone.lang.messages import some
from mixphone.lang.orthography import Orthography
from mixphone.lang.phonetics import approximate
from mixphone.problems import Problems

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
