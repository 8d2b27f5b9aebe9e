"""Pronouncing the words that a lexicon lacks."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache

from mixphone.lang.entries import Entries, ranked
from mixphone.lang.g2p import read_aloud
from mixphone.lang.g2p_checks import fault
from mixphone.lang.ipa import segments
from mixphone.lang.lexicon import NON_SPEECH, Lexicon, Phone, Pronunciation, Speller, Word
from mixphone.lang.messages import ADD_WORDS, counted, some
from mixphone.lang.orthography import FIXED, Orthography, is_marker, is_silent
from mixphone.lang.phonetics import approximate
from mixphone.lang.rules import Reader
from mixphone.lang.scripts import script_of, script_parts
from mixphone.lang.tokeniser import Tokeniser
from mixphone.problems import InputError, Problems

NO_VOICE = "install the voice, or give the new words in a lexicon"
VIRAMA = 9  # Unicode's combining class of the signs that remove a consonant's vowel
VARIANT = 0.5  # the probability of a further pronunciation, relative to the first

Phones = tuple[Phone, ...]


def pronounce(words: Iterable[Word], lexicon: Lexicon, problems: Problems) -> Entries:
    """The pronunciations of each pronounceable word, in a fixed order. Each part of a word of two
    scripts is pronounced by the language that is written in its script."""
    is_letter = "@" in lexicon.orthography.inside
    sayable = (
        w for w in words if not is_marker(w.spelling) and (is_letter or "@" not in w.spelling)
    )
    rank = {code: place for place, code in enumerate(lexicon.languages)}
    ordered = sorted(set(sayable), key=lambda word: (rank[word.language], word.spelling))
    parts = {word: _parts(word, lexicon) for word in ordered}
    pronounced = {part: _listed(part, lexicon) for own in parts.values() for part in own}
    for speller in lexicon.spellers:
        if own := [
            w for w, phones in pronounced.items() if w.language == speller.language and not phones
        ]:
            try:
                pronounced |= _spell(own, speller, lexicon.orthography, problems)
            except InputError as error:
                problems.warn(f"language {speller.language}", str(error), NO_VOICE)
    return {
        word: _joined([pronounced[part] for part in own])
        for word, own in parts.items()
        if all(pronounced[part] for part in own)
    }


def _joined(parts: list[list[Phones]]) -> dict[Phones, float]:
    """The parts' first pronunciations in a row, then their second ones, and so on."""
    ways = (
        tuple(phone for part in parts for phone in part[min(rank, len(part) - 1)])
        for rank in range(max(map(len, parts)))
    )
    return {phones: VARIANT if rank else 1.0 for rank, phones in enumerate(ways)}


def _parts(word: Word, lexicon: Lexicon) -> list[Word]:
    writers = {script: code for code, script in reversed(lexicon.scripts.items())}
    writers[lexicon.scripts[word.language]] = word.language
    parts = script_parts(word.spelling, writers)
    if len(parts) == 1:
        return [word]
    spellings = (_standing_alone(part) for part in parts)
    return [Word(one, writers.get(script_of(one), word.language)) for one in spellings if one]


def _standing_alone(ending: str) -> str:
    """An Indic vowel sign needs a consonant before it, so `ിൽ` is read as `ഇൽ`."""
    if unicodedata.combining(ending[0]) == VIRAMA:
        return ending[1:]
    with suppress(KeyError):
        name = unicodedata.name(ending[0], "").replace("VOWEL SIGN", "LETTER")
        return unicodedata.lookup(name) + ending[1:]
    return ending


def _listed(word: Word, lexicon: Lexicon) -> list[Phones]:
    """Its likeliest pronunciation, if it has one yet."""
    found = (n for n in lexicon.matches(*word) if n < len(lexicon.pronunciations))
    phones = next((lexicon.pronunciations[n][0].phones for n in found), ())
    return [tuple(lexicon.phones[phone] for phone in phones)] if phones else []


def _spell(
    words: list[Word], speller: Speller, orthography: Orthography, problems: Problems
) -> dict[Word, list[Phones]]:
    code, spellings = speller.language, [word.spelling for word in words]
    reader = Reader(speller.rules, orthography, code)
    if speller.voice:
        readings = dict(zip(spellings, read_aloud(spellings, speller.voice), strict=True))
        wrong = {one: why for one, reading in readings.items() if (why := fault(one, reading))}
        pronounced = [
            [reader(one)] if one in wrong else [readings[one].phones, *readings[one].variants]
            for one in spellings
        ]
        for spelling, why in wrong.items():
            problems.warn(
                f"languages.{code}.g2p",
                f"the voice {speller.voice} {why} for {spelling!r}, so its letters serve as phones",
                "check the word's language and spelling, or give its phones in a lexicon",
            )
    else:
        pronounced = [[reader(spelling)] for spelling in spellings]
    for letter, spelling in sorted(reader.unruled.items()) if speller.rules else ():
        problems.warn(
            f"languages.{code}.rules",
            f"no rule fits {letter!r}, as in {spelling!r}, so it stands for itself",
            "add a rule for each of these letters",
        )
    return {
        word: [tuple(Phone(symbol, code, symbol) for symbol in way) for way in ways if way]
        for word, ways in zip(words, pronounced, strict=True)
    }


def add_words(
    lexicon: Lexicon, tokens: Iterable[str], problems: Problems, where: object = "new words"
) -> Lexicon:
    """`lexicon` with the tokens that it lacks appended, pronounced in the phones that it has."""
    tokeniser = Tokeniser(lexicon)
    orthography, missing = lexicon.orthography, set()
    for token in map(orthography.normalise, tokens):
        if token and not is_silent(token) and not lexicon.lookup(token):
            word, written = tokeniser.unknown(token), lexicon.untag(token)[0]
            missing.add(word if orthography == FIXED else word._replace(spelling=written))
    speech = lexicon.phones[len(NON_SPEECH) :]

    @cache
    def indices(phone: Phone) -> list[int]:
        own = [other for other in speech if other.language == phone.language]
        if phone in own:
            return [lexicon.phones.index(phone)]
        # A letter of another script is near to nothing.
        nearest = approximate(phone, own or speech) if speech and segments(phone.ipa) else []
        return [lexicon.phones.index(other) for other in nearest]

    added: dict[Word, tuple[Pronunciation, ...]] = {}
    for word, ways in pronounce(missing, lexicon, problems).items():
        sayable = {
            tuple(index for phone in phones for index in indices(phone)): weight
            for phones, weight in reversed(ways.items())  # of two that become one, the first wins
            if all(map(indices, phones))
        }
        if sayable:
            added[word] = ranked(sayable)
    if lost := sorted(word.spelling for word in missing - added.keys()):
        cause = f"{counted(len(lost), 'word')} without a pronunciation cannot be recognised: "
        problems.warn(where, cause + some(lost), ADD_WORDS)
    if not added:
        return lexicon
    pronunciations = (*lexicon.pronunciations, *added.values())
    return replace(lexicon, words=(*lexicon.words, *added), pronunciations=pronunciations)
