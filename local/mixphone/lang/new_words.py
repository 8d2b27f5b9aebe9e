"""Pronouncing the words that a lexicon lacks."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

from mixphone.corpus.text import normalise
from mixphone.lang.g2p import pronounce
from mixphone.lang.ipa import segments
from mixphone.lang.lexicon import NON_SPEECH, Lexicon, Phone, Pronunciation, Speller, Word
from mixphone.lang.phonetics import approximate
from mixphone.lang.rules import Reader
from mixphone.lang.spelling import SILENT, fold, is_marker
from mixphone.lang.tokeniser import Tokeniser
from mixphone.lang.wording import ADD_WORDS, counted, some
from mixphone.problems import InputError, Problems

NO_VOICE = "install the voice, or give the new words in a lexicon"


def say(
    words: Iterable[Word], speller: Speller, problems: Problems
) -> dict[Word, tuple[Phone, ...]]:
    """The phones of those words that the speller can say, in a fixed order.

    Raises InputError if its voice is not installed.
    """
    code, reader = speller.language, Reader(speller.rules)
    spellings = sorted(
        spelling
        for spelling, language in words
        if language == code and not is_marker(spelling) and "@" not in spelling
    )
    said = pronounce(spellings, speller.voice) if speller.voice else list(map(reader, spellings))
    for letter, spelling in sorted(reader.unruled.items()) if speller.rules else ():
        problems.warn(
            f"languages.{code}.rules",
            f"no rule fits {letter!r}, as in {spelling!r}, so it stands for itself",
            "add a rule for each of these letters",
        )
    return {
        Word(spelling, code): tuple(Phone(symbol, code, symbol) for symbol in symbols)
        for spelling, symbols in zip(spellings, said, strict=True)
        if symbols
    }


def add_words(
    lexicon: Lexicon, tokens: Iterable[str], problems: Problems, where: object = "new words"
) -> Lexicon:
    """`lexicon` with the tokens that it lacks appended, said with the phones that it has."""
    tokeniser = Tokeniser(lexicon)
    missing = {
        tokeniser.unknown(token)
        for token in map(normalise, tokens)
        if token and fold(token) not in SILENT and not lexicon.lookup(token)
    }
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
    for speller in lexicon.spellers:
        if not any(word.language == speller.language for word in missing):
            continue  # without loading eSpeak
        try:
            for word, phones in say(missing, speller, problems).items():
                if all(parts := list(map(indices, phones))):
                    added[word] = (Pronunciation(tuple(i for part in parts for i in part)),)
        except InputError as error:
            problems.warn(f"language {speller.language}", str(error), NO_VOICE)
    if lost := sorted(word.spelling for word in missing - added.keys()):
        cause = f"{counted(len(lost), 'word')} without a pronunciation cannot be recognised: "
        problems.warn(where, cause + some(lost), ADD_WORDS)
    if not added:
        return lexicon
    pronunciations = (*lexicon.pronunciations, *added.values())
    return replace(lexicon, words=(*lexicon.words, *added), pronunciations=pronunciations)
