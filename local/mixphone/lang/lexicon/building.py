"""Building one lexicon from each language's files and the training text."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from mixphone.corpus.languages import language_meant
from mixphone.lang.lexicon.entries import Entries, LanguageFiles, ranked, read_entries
from mixphone.lang.lexicon.g2p import doubt_of_voice
from mixphone.lang.lexicon.lexicon import (
    NON_SPEECH,
    UNK,
    UNKNOWN_SPEECH,
    Lexicon,
    Nonword,
    Phone,
    Pronouncer,
    Word,
)
from mixphone.lang.lexicon.new_words import pronounce, read_rules
from mixphone.lang.lexicon.phonetics import approximate, segments
from mixphone.lang.lm.kneser_ney import read_word_list
from mixphone.lang.text.inference import cased_words, usual_case
from mixphone.lang.text.orthography import PLAIN, Orthography
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.lang.text.word_languages import read_word_languages
from mixphone.problems import ADD_WORDS, InputError, Problems, counted, some
from mixphone.utterance import Utterance

# A lexicon of this many words fixes its language's phones. A smaller one lists exceptions to G2P.
FULL_LEXICON = 100


def build_lexicon(
    languages: Sequence[LanguageFiles],
    training: Sequence[Utterance],
    problems: Problems,
    encoding: str | None = None,
    word_languages: Path | None = None,
    orthography: Orthography = PLAIN,
) -> Lexicon:
    """Return one lexicon with the words of each language's lexicon file, and those words of its
    word list and of the training text that can be pronounced."""
    languages = sorted(languages, key=lambda language: language.guest)
    codes = tuple(language.code for language in languages)
    entries: Entries = {}
    spellers = []
    for language in languages:
        entries |= read_entries(language, problems, encoding, orthography)
        if language.rules and language.g2p:
            where, cause = f"languages.{language.code}", "it has both `rules` and `g2p`"
            problems.error(where, cause, "keep the one that should pronounce its words")
        if language.rules:
            rules = read_rules(language.rules, problems, encoding, orthography, language.code)
            spellers.append(Pronouncer(language.code, rules=rules))
        elif language.g2p or not language.lexicon:  # letters would not be a lexicon's phones
            spellers.append(Pronouncer(language.code, language.g2p))
    written = _assemble(Lexicon(codes, (), (), (), tuple(spellers), (), orthography), entries)

    # The word lists come first, because they settle the language of training words.
    listed: dict[Word, Path] = {}
    for code, path in ((language.code, language.words) for language in languages if language.words):
        tokens = read_word_list(path, problems, encoding, orthography)
        words = (Word(token.removesuffix(f"@{code}"), code) for token in tokens)
        listed |= {word: path for word in words if not written.matches(*word)}
    lexicon = replace(written, words=(*written.words, *listed))
    if word_languages:
        table = read_word_languages(word_languages, lexicon, problems, encoding)
        lexicon = replace(lexicon, word_languages=table)

    new = [*listed, *_new_words(lexicon, training)]
    tested = tuple(_with_tested_voice(speller, new, problems) for speller in spellers)
    # `pronounce` needs each language's script, which the new words may be the first to show.
    lexicon = replace(lexicon, words=(*written.words, *new), spellers=tested)
    entries |= _in_written_phones(pronounce(new, lexicon, problems), written)
    lexicon = _assemble(lexicon, entries)
    for word, path in listed.items():
        if word not in entries:
            problems.warn(path, f"{word.spelling!r} has no pronunciation", ADD_WORDS)
    if training:
        _report_coverage(lexicon, training, problems)
    return lexicon


def _assemble(base: Lexicon, entries: Entries) -> Lexicon:
    """Return `base` with exactly these words. It is sorted, so no file's order matters."""
    codes = base.languages
    used = {phone for ways in entries.values() for phones in ways for phone in phones}
    speech = sorted(used - set(NON_SPEECH), key=lambda phone: (codes.index(phone.language), phone))
    index = {phone: place for place, phone in enumerate([*NON_SPEECH, *speech])}
    words = sorted(entries, key=lambda word: (codes.index(word.language), word.spelling))
    ways = [{tuple(index[p] for p in way): w for way, w in entries[word].items()} for word in words]
    pronunciations = (ranked({(UNKNOWN_SPEECH,): 1.0}), *map(ranked, ways))
    return replace(base, phones=tuple(index), words=(UNK, *words), pronunciations=pronunciations)


def _occurrences(lexicon: Lexicon, training: Sequence[Utterance]) -> list[tuple[Word, list[str]]]:
    """Return the training words, the commonest first, each with the places where it occurs."""
    tokeniser, places = Tokeniser(lexicon), defaultdict(list)
    for utterance in training:
        for word in tokeniser(utterance.text, utterance.language):
            if not isinstance(word, Nonword):
                places[word].append(utterance.where or utterance.id)
    places.pop(UNK, None)
    return sorted(places.items(), key=lambda item: -len(item[1]))


def _new_words(lexicon: Lexicon, training: Sequence[Utterance]) -> list[Word]:
    """Return the training words that the lexicon lacks, each with its usual capitals."""
    cased = list(cased_words([utterance.text for utterance in training], lexicon.orthography))
    usual = {code: usual_case(cased, lexicon.orthography, code) for code in lexicon.languages}
    new = (word for word, _ in _occurrences(lexicon, training) if not lexicon.index(word))
    return [Word(usual[code].get(spelling, spelling), code) for spelling, code in new]


def _with_tested_voice(
    speller: Pronouncer, words: Sequence[Word], problems: Problems
) -> Pronouncer:
    """Return the speller, without its voice if that cannot read the language's words."""
    spellings = [word.spelling for word in words if word.language == speller.language]
    where = f"languages.{speller.language}.g2p"
    try:
        if not (doubt := speller.voice and doubt_of_voice(speller.voice, spellings)):
            return speller
        advice = "remove `g2p`, or give the language a `lexicon` or `rules`"
        problems.warn(where, f"{doubt}, so letters serve as phones instead", advice)
    except InputError as error:
        problems.error(where, str(error), "mend or remove the language's `g2p` setting")
    return speller._replace(voice=None)


def _in_written_phones(pronounced: Entries, written: Lexicon) -> Entries:
    """Put G2P's output in a lexicon's phones, or a sound would be trained under two names."""
    sizes = Counter(word.language for word in written.words)

    @cache
    def respell(phone: Phone) -> list[Phone]:
        known = [other for other in written.phones if other.language == phone.language]
        if phone in known:
            return [phone]
        if known and sizes[phone.language] >= FULL_LEXICON:
            return approximate(phone, known)
        sound = segments(phone.ipa)
        return [next((other for other in known if sound and segments(other.ipa) == sound), phone)]

    return {
        word: {
            tuple(new for phone in phones for new in respell(phone)): weight
            for phones, weight in reversed(ways.items())  # of two that become one, the first wins
        }
        for word, ways in pronounced.items()
    }


def _report_coverage(lexicon: Lexicon, training: Sequence[Utterance], problems: Problems) -> None:
    """Warn of training words and language labels that the lexicon lacks, and of its phones that
    no training word has."""
    phones = [{phone for way in ways for phone in way.phones} for ways in lexicon.pronunciations]
    unseen = set(range(len(NON_SPEECH), len(lexicon.phones)))
    for word, places in _occurrences(lexicon, training):
        unseen -= phones[lexicon.index(word)]
        if not lexicon.index(word):
            named = f"{word.spelling!r} ({word.language}, {counted(len(places), 'time')})"
            cause = f"{named} is not in the lexicon, and is modelled as unknown speech"
            problems.warn(places[0], cause, ADD_WORDS)
    for phone in sorted(unseen):
        words = [word.spelling for n, word in enumerate(lexicon.words) if phone in phones[n]]
        problems.warn(
            f"phone {lexicon.phones[phone].name}",
            "no training word has it, so it backs off to the nearest trained phone in "
            f"{counted(len(words), 'word')}: {some(words, most=5)}",
            "add training speech with these words, or respell them with trained phones",
        )
    first_places = {utterance.language: utterance.where for utterance in reversed(training)}
    for label, where in first_places.items():
        if label and not language_meant(label, lexicon.languages):
            cause = f"the language {label!r} is not one of the recipe's, so the label is ignored"
            advice = f"if it means one of {', '.join(lexicon.languages)}, write that code"
            problems.warn(where, cause, advice)
