"""Building one lexicon from each language's files, its G2P voice and the training text."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from mixphone.corpus.text import normalise
from mixphone.corpus.utterance import Utterance
from mixphone.lang.g2p import pronounce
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
from mixphone.lang.phonetics import approximate
from mixphone.lang.spelling import SILENT, fold, is_marker
from mixphone.lang.tokeniser import Tokeniser
from mixphone.lang.word_list import read_word_list
from mixphone.problems import InputError, Problems

# A lexicon this large fixes its language's phones. A smaller one lists exceptions to G2P.
FULL_LEXICON = 100
KALDI_PHONES = {"sil": SILENCE, "spn": UNKNOWN_SPEECH, "nsn": UNKNOWN_SPEECH}
ADD_WORDS = "add the words to a lexicon, or give their language a `g2p` voice"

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


def build_lexicon(
    languages: Sequence[Language],
    training: Sequence[Utterance],
    problems: Problems,
    encoding: str | None = None,
) -> Lexicon:
    """Every word of the lexicons and word lists, and the training words that G2P can say."""
    languages = sorted(languages, key=lambda language: language.guest)
    codes = tuple(language.code for language in languages)
    entries: Entries = {}
    for language in languages:
        entries |= _read_entries(language, problems, encoding)
    written = lexicon = _assemble(codes, entries)

    def with_g2p(words: Iterable[Word]) -> Lexicon:
        said = _pronounce(set(words), languages, problems)
        entries.update(_in_written_phones(said, written))
        return _assemble(codes, entries) if said else lexicon

    # The lists come first, because they settle the language of training words.
    listed = _unwritten_words(languages, written, problems, encoding)
    lexicon = with_g2p(listed)
    for word, path in listed.items():
        if word not in entries:
            problems.warn(path, f"{word.spelling!r} has no pronunciation", ADD_WORDS)
    counts, _ = _count_words(lexicon, training)
    lexicon = with_g2p(word for word in counts if word not in entries)

    if training:
        counts, places = _count_words(lexicon, training)
        _report_unknown_words(lexicon, counts, places, problems)
        _report_unseen_phones(lexicon, counts, problems)
    return lexicon


def add_words(
    lexicon: Lexicon, tokens: Iterable[str], languages: Sequence[Language], problems: Problems
) -> Lexicon:
    """`lexicon` with the tokens that it lacks appended, said with the phones that it has."""
    tokeniser = Tokeniser(lexicon)
    missing = {
        tokeniser.unknown(token)
        for token in map(normalise, tokens)
        if token and fold(token) not in SILENT and not lexicon.lookup(token)
    }
    speech = lexicon.phones[len(NON_SPEECH) :]
    said = _pronounce(missing, languages, problems) if missing and speech else {}

    @cache
    def indices(phone: Phone) -> list[int]:
        own = [other for other in speech if other.language == phone.language]
        nearest = [phone] if phone in own else approximate(phone, own or speech)
        return [lexicon.phones.index(other) for other in nearest]

    if lost := sorted(word.spelling for word in missing - said.keys()):
        problems.warn(
            "language model",
            f"{_count(len(lost), 'word')} without a pronunciation cannot be recognised: "
            + _some(lost),
            ADD_WORDS,
        )
    added = tuple(
        (Pronunciation(tuple(index for phone in phones for index in indices(phone))),)
        for phones in said.values()
    )
    return replace(
        lexicon, words=(*lexicon.words, *said), pronunciations=lexicon.pronunciations + added
    )


def _read_entries(language: Language, problems: Problems, encoding: str | None) -> Entries:
    if language.lexicon is None:
        if language.g2p is None:
            problems.error(
                f"languages.{language.code}",
                "nothing says how its words are pronounced",
                "give the language a `lexicon`, a `g2p` voice, or both",
            )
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
    for spelling, symbols, probability in read_lexicon(language.lexicon, problems, encoding, ipa):
        word = Word(spelling.removesuffix(f"@{language.code}"), language.code)
        ways, phones = entries.setdefault(word, {}), tuple(map(phone, symbols))
        ways[phones] = max(probability, ways.get(phones, 0.0))
    if unreadable:
        problems.warn(
            language.ipa or language.lexicon,
            f"these phones are not IPA, so their phonetic classes are unknown: "
            f"{_some(sorted(unreadable), most=60)}",
            "map them to IPA in the language's `ipa` file, one `symbol ipa` a line",
        )
    return entries


def _unwritten_words(
    languages: Sequence[Language], lexicon: Lexicon, problems: Problems, encoding: str | None
) -> dict[Word, Path]:
    """The words of each language's list that its lexicon lacks, and the file of each."""
    words = {}
    for language in languages:
        if language.words:
            for token in read_word_list(language.words, problems, encoding):
                spelling = token.removesuffix(f"@{language.code}")
                if not lexicon.matches(spelling, language.code):
                    words[Word(spelling, language.code)] = language.words
    return words


def _pronounce(
    words: set[Word], languages: Sequence[Language], problems: Problems
) -> dict[Word, tuple[Phone, ...]]:
    """eSpeak's phones for the words that it can say, in a fixed order."""
    said = {}
    sayable = sorted(w for w in words if not is_marker(w.spelling) and "@" not in w.spelling)
    for language in languages:
        if language.g2p is None:
            continue
        own = [word for word in sayable if word.language == language.code]
        try:
            results = pronounce([word.spelling for word in own], language.g2p)
        except InputError as error:
            advice = "mend or remove the language's `g2p` setting"
            problems.error(f"languages.{language.code}.g2p", str(error), advice)
            continue
        for word, symbols in zip(own, results, strict=True):
            if symbols:
                said[word] = tuple(Phone(symbol, language.code, symbol) for symbol in symbols)
    return said


def _in_written_phones(said: dict[Word, tuple[Phone, ...]], written: Lexicon) -> Entries:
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
        word: {tuple(new for phone in phones for new in respell(phone)): 1.0}
        for word, phones in said.items()
    }


def _assemble(codes: tuple[str, ...], entries: Entries) -> Lexicon:
    used = {phone for ways in entries.values() for phones in ways for phone in phones}
    speech = sorted(used - set(NON_SPEECH), key=lambda p: (codes.index(p.language), p))
    index = {phone: place for place, phone in enumerate([*NON_SPEECH, *speech])}
    words = sorted(entries, key=lambda word: (codes.index(word.language), word.spelling))
    pronunciations: list[tuple[Pronunciation, ...]] = [(Pronunciation((UNKNOWN_SPEECH,)),)]
    for word in words:
        likeliest = max(entries[word].values())
        ways = (
            Pronunciation(tuple(index[phone] for phone in phones), probability / likeliest)
            for phones, probability in entries[word].items()
        )
        pronunciations.append(tuple(sorted(ways, key=lambda way: (-way.probability, way.phones))))
    return Lexicon(codes, tuple(index), (UNK, *words), tuple(pronunciations))


def _count_words(
    lexicon: Lexicon, training: Sequence[Utterance]
) -> tuple[Counter[Word], dict[Word, str]]:
    """How often each word is said, and where first."""
    tokeniser = Tokeniser(lexicon)
    counts: Counter[Word] = Counter()
    places: dict[Word, str] = {}
    for utterance in training:
        for word in tokeniser(utterance.text, utterance.language):
            if word != UNK:
                counts[word] += 1
                places.setdefault(word, utterance.where or utterance.id)
    return counts, places


def _report_unknown_words(
    lexicon: Lexicon, counts: Counter[Word], places: dict[Word, str], problems: Problems
) -> None:
    for word, count in counts.most_common():
        if not lexicon.index(word):
            problems.warn(
                places[word],
                f"{word.spelling!r} ({word.language}, {_count(count, 'time')}) is not in the "
                "lexicon, and is modelled as unknown speech",
                ADD_WORDS,
            )


def _report_unseen_phones(lexicon: Lexicon, counts: Counter[Word], problems: Problems) -> None:
    def phones(index: int) -> set[int]:
        return {phone for way in lexicon.pronunciations[index] for phone in way.phones}

    seen = {SILENCE, UNKNOWN_SPEECH}.union(*(phones(lexicon.index(word)) for word in counts))
    users = defaultdict(list)
    for index, word in enumerate(lexicon.words):
        for phone in phones(index) - seen:
            users[phone].append(word.spelling)
    for phone, words in sorted(users.items()):
        problems.warn(
            f"phone {lexicon.phones[phone].name}",
            f"no training word has it, so it backs off to the nearest trained phone in "
            f"{_count(len(words), 'word')}: {_some(words, most=5)}",
            "add training speech with these words, or respell them with trained phones",
        )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _some(items: Sequence[str], most: int = 10) -> str:
    return ", ".join(items[:most]) + (", ..." if len(items) > most else "")
