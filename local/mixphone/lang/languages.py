"""Building one lexicon from each language's files and the training text."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from mixphone.corpus.utterance import Utterance
from mixphone.lang.coverage import count_words, report_unknown_words, report_unseen_phones
from mixphone.lang.entries import Entries, Language, assemble, in_written_phones, read_entries
from mixphone.lang.lexicon import Lexicon, Speller, Word
from mixphone.lang.new_words import say
from mixphone.lang.rules import read_rules
from mixphone.lang.word_languages import read_word_languages
from mixphone.lang.word_list import read_word_list
from mixphone.lang.wording import ADD_WORDS
from mixphone.problems import InputError, Problems

__all__ = ["Language", "build_lexicon"]


def build_lexicon(
    languages: Sequence[Language],
    training: Sequence[Utterance],
    problems: Problems,
    encoding: str | None = None,
    word_languages: Path | None = None,
) -> Lexicon:
    """Every word of the lexicons and word lists, and the training words that can be said."""
    languages = sorted(languages, key=lambda language: language.guest)
    entries: Entries = {}
    for language in languages:
        entries |= read_entries(language, problems, encoding)
    spellers = tuple(filter(None, (_speller(one, problems, encoding) for one in languages)))
    codes = tuple(language.code for language in languages)
    written = lexicon = assemble(Lexicon(codes, (), (), (), spellers), entries)

    def with_spelt(words: Iterable[Word]) -> Lexicon:
        words = set(words)
        for speller in spellers:
            try:
                entries.update(in_written_phones(say(words, speller, problems), written))
            except InputError as error:
                advice = "mend or remove the language's `g2p` setting"
                problems.error(f"languages.{speller.language}.g2p", str(error), advice)
        return assemble(lexicon, entries)

    # The lists come first, because they settle the language of training words.
    listed = _unwritten_words(languages, written, problems, encoding)
    lexicon = with_spelt(listed)
    for word, path in listed.items():
        if word not in entries:
            problems.warn(path, f"{word.spelling!r} has no pronunciation", ADD_WORDS)
    if word_languages:
        table = read_word_languages(word_languages, lexicon, problems, encoding)
        lexicon = replace(lexicon, word_languages=table)
    counts, _ = count_words(lexicon, training)
    lexicon = with_spelt(word for word in counts if word not in entries)

    if training:
        counts, places = count_words(lexicon, training)
        report_unknown_words(lexicon, counts, places, problems)
        report_unseen_phones(lexicon, counts, problems)
    return lexicon


def _speller(language: Language, problems: Problems, encoding: str | None) -> Speller | None:
    if language.rules and language.g2p:
        where, cause = f"languages.{language.code}", "it has both `rules` and `g2p`"
        problems.error(where, cause, "keep the one that should pronounce its words")
    if language.rules:
        return Speller(language.code, rules=read_rules(language.rules, problems, encoding))
    # Letters would not be the phones of a lexicon.
    return None if language.lexicon and not language.g2p else Speller(language.code, language.g2p)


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
