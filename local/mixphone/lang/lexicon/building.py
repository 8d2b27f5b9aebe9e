"""Building one lexicon from each language's files and the training text."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mixphone.corpus.languages import language_meant
from mixphone.lang.lexicon.entries import (
    Entries,
    Language,
    assemble,
    in_written_phones,
    read_entries,
)
from mixphone.lang.lexicon.g2p import doubt_of_voice
from mixphone.lang.lexicon.lexicon import SILENCE, UNK, UNKNOWN_SPEECH, Lexicon, Speller, Word
from mixphone.lang.lexicon.new_words import pronounce, read_rules
from mixphone.lang.lm.sentences import read_word_list
from mixphone.lang.messages import ADD_WORDS, counted, some
from mixphone.lang.text.inference import cased_words, usual_case
from mixphone.lang.text.orthography import PLAIN, Orthography
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.lang.text.word_languages import read_word_languages
from mixphone.problems import InputError, Problems
from mixphone.utterance import Utterance

# MERGED from coverage
# How well a lexicon and the training text cover each other.


def count_words(
    lexicon: Lexicon, training: Sequence[Utterance]
) -> tuple[Counter[Word], dict[Word, str]]:
    """How often each word occurs, and where first."""
    tokeniser = Tokeniser(lexicon)
    counts: Counter[Word] = Counter()
    places: dict[Word, str] = {}
    for utterance in training:
        for word in tokeniser(utterance.text, utterance.language):
            if word != UNK:
                counts[word] += 1
                places.setdefault(word, utterance.where or utterance.id)
    return counts, places


def report_unknown_words(
    lexicon: Lexicon, counts: Counter[Word], places: dict[Word, str], problems: Problems
) -> None:
    for word, count in counts.most_common():
        if not lexicon.index(word):
            problems.warn(
                places[word],
                f"{word.spelling!r} ({word.language}, {counted(count, 'time')}) is not in the "
                "lexicon, and is modelled as unknown speech",
                ADD_WORDS,
            )


def report_unseen_phones(lexicon: Lexicon, counts: Counter[Word], problems: Problems) -> None:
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
            f"{counted(len(words), 'word')}: {some(words, most=5)}",
            "add training speech with these words, or respell them with trained phones",
        )


# MERGED from languages

__all__ = ["Language", "build_lexicon"]


def build_lexicon(
    languages: Sequence[Language],
    training: Sequence[Utterance],
    problems: Problems,
    encoding: str | None = None,
    word_languages: Path | None = None,
    orthography: Orthography = PLAIN,
) -> Lexicon:
    """Every word of the lexicons and word lists, and the pronounceable training words."""
    languages = sorted(languages, key=lambda language: language.guest)
    entries: Entries = {}
    for language in languages:
        entries |= read_entries(language, problems, encoding, orthography)
    spellers = tuple(
        filter(None, (_speller(one, problems, encoding, orthography) for one in languages))
    )
    codes = tuple(language.code for language in languages)
    written = assemble(Lexicon(codes, (), (), (), spellers, (), orthography), entries)

    # The lists come first, because they settle the language of training words.
    listed = _unwritten_words(languages, written, problems, encoding)
    lexicon = replace(written, words=(*written.words, *listed))
    if word_languages:
        table = read_word_languages(word_languages, lexicon, problems, encoding)
        lexicon = replace(lexicon, word_languages=table)
    new = [*listed, *_new_words(lexicon, training)]
    lexicon = replace(lexicon, words=(*written.words, *new))  # so that each language has a script
    lexicon = replace(lexicon, spellers=tuple(_tested(one, new, problems) for one in spellers))
    entries |= in_written_phones(pronounce(new, lexicon, problems), written)
    lexicon = assemble(lexicon, entries)
    for word, path in listed.items():
        if word not in entries:
            problems.warn(path, f"{word.spelling!r} has no pronunciation", ADD_WORDS)

    if training:
        counts, places = count_words(lexicon, training)
        report_unknown_words(lexicon, counts, places, problems)
        report_unseen_phones(lexicon, counts, problems)
        _report_other_languages(training, codes, problems)
    return lexicon


def _report_other_languages(
    training: Sequence[Utterance], codes: tuple[str, ...], problems: Problems
) -> None:
    first_places = {utterance.language: utterance.where for utterance in reversed(training)}
    for label, where in first_places.items():
        if label and not language_meant(label, codes):
            cause = f"the language {label!r} is not one of the recipe's, so the label is ignored"
            problems.warn(where, cause, f"if it means one of {', '.join(codes)}, write that code")


def _new_words(lexicon: Lexicon, training: Sequence[Utterance]) -> list[Word]:
    """The commonest first, each with the capitals that it usually has."""
    orthography, (counts, _) = lexicon.orthography, count_words(lexicon, training)
    texts = [one.text for one in training]
    cased = list(cased_words(texts, orthography))
    usual = {code: usual_case(cased, orthography, code) for code in lexicon.languages}
    new = (word for word, _ in counts.most_common() if not lexicon.index(word))
    return [Word(usual[code].get(spelling, spelling), code) for spelling, code in new]


def _tested(speller: Speller, words: Sequence[Word], problems: Problems) -> Speller:
    """Without its voice, if that cannot read the language's words."""
    own = [word.spelling for word in words if word.language == speller.language]
    where = f"languages.{speller.language}.g2p"
    try:
        if not (doubt := speller.voice and doubt_of_voice(speller.voice, own)):
            return speller
        advice = "remove `g2p`, or give the language a `lexicon` or `rules`"
        problems.warn(where, f"{doubt}, so letters serve as phones instead", advice)
    except InputError as error:
        problems.error(where, str(error), "mend or remove the language's `g2p` setting")
    return speller._replace(voice=None)


def _speller(
    language: Language, problems: Problems, encoding: str | None, orthography: Orthography
) -> Speller | None:
    if language.rules and language.g2p:
        where, cause = f"languages.{language.code}", "it has both `rules` and `g2p`"
        problems.error(where, cause, "keep the one that should pronounce its words")
    if language.rules:
        rules = read_rules(language.rules, problems, encoding, orthography, language.code)
        return Speller(language.code, rules=rules)
    # Letters would not be the phones of a lexicon.
    return None if language.lexicon and not language.g2p else Speller(language.code, language.g2p)


def _unwritten_words(
    languages: Sequence[Language], lexicon: Lexicon, problems: Problems, encoding: str | None
) -> dict[Word, Path]:
    """The words of each language's list that its lexicon lacks, and the file of each."""
    words = {}
    for language in languages:
        if language.words:
            for token in read_word_list(language.words, problems, encoding, lexicon.orthography):
                spelling = token.removesuffix(f"@{language.code}")
                if not lexicon.matches(spelling, language.code):
                    words[Word(spelling, language.code)] = language.words
    return words
