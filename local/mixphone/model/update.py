"""New words or a new language model for a finished recogniser."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mixphone.decode.hmm.graph import tokens_of_words
from mixphone.lang.lexicon.entries import KALDI_PHONES, ranked, read_lexicon
from mixphone.lang.lexicon.lexicon import UNKNOWN_WORD, Lexicon, Pronunciation, Word
from mixphone.lang.lexicon.new_words import add_words
from mixphone.lang.lm.arpa import read_arpa
from mixphone.lang.lm.editing import with_rare_words
from mixphone.lang.lm.ngram import Keep, NGramModel
from mixphone.lang.lm.sentences import (
    KEEP,
    ORDER,
    Text,
    read_sentences,
    read_word_list,
    without_copies,
)
from mixphone.lang.messages import counted, some
from mixphone.model.file import ModelFile
from mixphone.model.removal import remove_words
from mixphone.problems import InputError, Problems


def update(
    model: ModelFile,
    *,
    lexicons: dict[str, Path],
    words: list[Path],
    arpa: Path | None,
    text: list[Path],
    problems: Problems,
    encoding: str | None,
    keep: Keep = KEEP,
    remove: Sequence[Path] = (),
) -> ModelFile:
    """The model with these changes. It is of no use if `problems` gains an error."""
    if arpa and text:
        raise InputError("--arpa and --text each replace the language model; give only one")
    lexicon, ngrams, wanted = model.lexicon, model.ngrams, set[int]()
    for code, path in lexicons.items():
        lexicon, entered = _with_entries(lexicon, code, path, problems, encoding)
        wanted.update(entered)
    for path in words:
        tokens = read_word_list(path, problems, encoding, lexicon.orthography)
        lexicon = add_words(lexicon, tokens, problems, path)
        found = {word for token in tokens for word in lexicon.lookup(token)}
        if tokens and not found:
            advice = "give their phones with `--lexicon LANG=FILE`"
            problems.error(path, "the model can pronounce none of these words", advice)
        wanted |= found
    if text:
        files, lexicon = read_sentences(lexicon, text, problems, encoding)
        ngrams = Text(lexicon, without_copies([], files, keep), keep=keep).ngrams(ORDER)
    elif arpa and (read := read_arpa(arpa, problems, encoding, lexicon.orthography)):
        ngrams, lexicon = read, add_words(lexicon, read.vocabulary, problems, arpa)
        _check_overlap(lexicon, ngrams, wanted, arpa, problems)

    # A word that is spelt like one of another language gets a token of its own, too.
    token = tokens_of_words(lexicon, ngrams)
    lacking = (
        lexicon.label(word)
        for word in sorted(wanted)
        if token[word] < 0 or token[word] in token[:word]
    )
    model = replace(model, lexicon=lexicon, ngrams=with_rare_words(ngrams, list(lacking)))
    for path in remove:  # last, so that no other change brings a word back
        model = remove_words(model, path, problems, encoding)
    return model


def _with_entries(
    lexicon: Lexicon, code: str, path: Path, problems: Problems, encoding: str | None
) -> tuple[Lexicon, list[int]]:
    """`lexicon` with the file's pronunciations beside its own, and the indices of their words."""
    language = lexicon.language(code)
    if language is None:
        advice = f"use one of: {', '.join(lexicon.languages)}"
        problems.error(f"--lexicon {code}={path}", f"the model has no language {code!r}", advice)
        return lexicon, []
    own = {p.symbol: index for index, p in enumerate(lexicon.phones) if p.language == language}
    ways, entered = dict(zip(lexicon.words, lexicon.pronunciations, strict=True)), []
    entries = read_lexicon(path, problems, encoding, own, lexicon.orthography)
    for spelling, symbols, probability, line in entries:
        phones = tuple(own.get(symbol, KALDI_PHONES.get(symbol.lower(), -1)) for symbol in symbols)
        if -1 in phones:
            cause = (
                f"{spelling!r} has the phone {symbols[phones.index(-1)]!r}, which the model lacks"
            )
            problems.error(
                f"{path}:{line}", cause, f"use the phones of {language}: {' '.join(own)}"
            )
            continue
        spelling = spelling.removesuffix(f"@{language}")
        known = lexicon.matches(spelling, language)
        word = lexicon.words[known[0]] if known else Word(spelling, language)
        ways[word] = (*ways.get(word, ()), Pronunciation(phones, probability))
        entered.append(word)
    for word in entered:
        ways[word] = ranked(dict(ways[word]))
    lexicon = replace(lexicon, words=tuple(ways), pronunciations=tuple(ways.values()))
    return lexicon, list(map(lexicon.index, entered))


def _check_overlap(
    lexicon: Lexicon, ngrams: NGramModel, wanted: set[int], path: Path, problems: Problems
) -> None:
    token = tokens_of_words(lexicon, ngrams)
    kept = wanted | {UNKNOWN_WORD}
    if token.max() < 0:
        advice = "check that it is in the model's languages, or add its words with `--lexicon`"
        problems.error(path, "the model can pronounce none of its words", advice)
    elif lost := [
        w.spelling for i, w in enumerate(lexicon.words) if token[i] < 0 and i not in kept
    ]:
        cause = f"it lacks {counted(len(lost), 'word')} of the model's, now never recognised: "
        problems.warn(path, cause + some(lost), "to keep them, list them with `--words`")
