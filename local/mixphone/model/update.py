"""Changing the words of a trained model: adding or removing some, or a new language model."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import regex

from mixphone.decode.hmm.graph import tokens_of_words
from mixphone.formats.text_files import is_han, without_accents
from mixphone.lang.lexicon.entries import KALDI_PHONES, ranked, read_lexicon
from mixphone.lang.lexicon.lexicon import JOINER, UNKNOWN_WORD, Lexicon, Pronunciation, Word
from mixphone.lang.lexicon.new_words import add_words
from mixphone.lang.lm.arpa import read_arpa
from mixphone.lang.lm.kneser_ney import (
    KEEP,
    ORDER,
    Text,
    read_sentences,
    read_word_list,
    without_copies,
)
from mixphone.lang.lm.ngram import BOUNDARIES, Keep, NGramModel, with_rare_words, without
from mixphone.model.file import ModelFile
from mixphone.problems import InputError, Problems, counted, some


class Changes(NamedTuple):
    """What `mixphone update` is asked to do. The fields are its flags."""

    lexicons: Sequence[tuple[str, Path]] = ()  # pronunciations to add, by language
    words: Sequence[Path] = ()  # words to add, which the model pronounces itself
    remove: Sequence[Path] = ()
    arpa: Path | None = None  # a new language model
    text: Sequence[Path] = ()  # sentences to estimate one from
    keep: Keep | None = None  # which of their n-grams are stored


def update(
    model: ModelFile, changes: Changes, problems: Problems, encoding: str | None
) -> ModelFile:
    """Return the model with these changes. It is of no use if `problems` gains an error."""
    lexicons, words, remove, arpa, text, keep = changes
    if arpa and text:
        raise InputError("--arpa and --text each replace the language model; give only one")
    if keep and not text:
        raise InputError("--keep applies to a new language model; give its sentences with --text")
    lexicon, ngrams, wanted = model.lexicon, model.ngrams, set[int]()
    stated = list[Word]()  # the words whose languages the user gives, and no guess does
    for code, path in lexicons:
        lexicon, entered = _with_entries(lexicon, code, path, problems, encoding)
        wanted.update(entered)
        stated += (lexicon.words[n] for n in entered)
    for path in words:
        tokens = read_word_list(path, problems, encoding, lexicon.orthography)
        lexicon = add_words(lexicon, tokens, problems, path)
        found = {word for token in tokens for word in lexicon.lookup(token)}
        if tokens and not found:
            advice = "give their phones with `--lexicon LANG=FILE`"
            problems.error(path, "the model can pronounce none of these words", advice)
        wanted |= found
        stated += (word for word in map(Word._make, map(lexicon.untag, tokens)) if word.language)
    if text:
        files, lexicon = read_sentences(lexicon, text, problems, encoding)
        keep = keep or KEEP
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
    if labeller := model.stored_labeller:
        before = [Word(w.spelling, c) for w in stated for c in labeller.languages_of(w.spelling)]
        model = replace(model, stored_labeller=labeller.settling([*before, *stated]))
    for path in remove:  # last, so that no other change brings a word back
        model = _remove_words(model, path, problems, encoding)
    return model


def _with_entries(
    lexicon: Lexicon, code: str, path: Path, problems: Problems, encoding: str | None
) -> tuple[Lexicon, list[int]]:
    """Return `lexicon` with the file's pronunciations added, and the indices of their words."""
    language = lexicon.language(code)
    if language is None:
        advice = f"use one of: {', '.join(lexicon.languages)}"
        problems.error(f"--lexicon {code}={path}", f"the model has no language {code!r}", advice)
        return lexicon, []
    indices = {p.symbol: n for n, p in enumerate(lexicon.phones) if p.language == language}
    variants, entered = dict(zip(lexicon.words, lexicon.pronunciations, strict=True)), []
    entries = read_lexicon(path, problems, encoding, indices, lexicon.orthography)
    for spelling, symbols, probability, line in entries:
        phones = tuple(indices.get(name, KALDI_PHONES.get(name.lower(), -1)) for name in symbols)
        if -1 in phones:
            unknown = symbols[phones.index(-1)]
            cause = f"{spelling!r} has the phone {unknown!r}, which the model lacks"
            advice = f"use the phones of {language}: {' '.join(indices)}"
            problems.error(f"{path}:{line}", cause, advice)
            continue
        spelling = spelling.removesuffix(f"@{language}")
        known = lexicon.matches(spelling, language)
        word = lexicon.words[known[0]] if known else Word(spelling, language)
        variants[word] = (*variants.get(word, ()), Pronunciation(phones, probability))
        entered.append(word)
    for word in entered:
        variants[word] = ranked(dict(variants[word]))
    lexicon = replace(lexicon, words=tuple(variants), pronunciations=tuple(variants.values()))
    return lexicon, list(map(lexicon.index, entered))


def _check_overlap(
    lexicon: Lexicon, ngrams: NGramModel, wanted: set[int], path: Path, problems: Problems
) -> None:
    """Report the model's words that a new language model lacks, but for the `wanted` new ones."""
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


class _Unwanted:
    """The words to remove, which match in any letter case and in any language."""

    def __init__(self, words: Iterable[str], lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        self.words = {form: word for word in words for form in self.forms(word)}
        self.found: set[str] = set()

    def forms(self, token: str) -> set[str]:
        """Return a token without its tag and joiner, in lower case as each language makes it."""
        orthography = self.lexicon.orthography
        spelling = self.lexicon.untag(orthography.normalise(token))[0].removeprefix(JOINER)
        codes = ("", *orthography.dotless_i)
        return {orthography.lower(spelling, code).casefold() for code in codes}

    def matches(self, token: str) -> bool:
        """Whether the token is one of the words, which is then noted as found."""
        matched = {self.words[form] for form in self.forms(token) if form in self.words}
        self.found |= matched
        return bool(matched)

    def is_part(self, letters: str) -> bool:
        """Whether they are in one of the words, and are enough to hint at it."""
        return len(letters) > 2 and any(letters.casefold() in form for form in self.words)

    def blanked(self, text: str) -> str:
        """Return free text with dots in place of the words."""
        for form, word in self.words.items():
            is_unspaced = _runs_on(form, self.lexicon)
            before, after = ("", "") if is_unspaced else (r"(?<![\p{L}\p{M}])", r"(?![\p{L}\p{M}])")
            pattern = before + regex.escape(form) + after
            blanked, count = regex.subn(
                f"(?fi){pattern}", "...", unicodedata.normalize("NFC", text)
            )
            if count:
                text = blanked
                self.found.add(word)
        return text


def _remove_words(
    model: ModelFile, path: Path, problems: Problems, encoding: str | None
) -> ModelFile:
    """Return the model without the words that the file lists, in any part that spells them."""
    words = read_word_list(path, problems, encoding, model.lexicon.orthography)
    unwanted = _Unwanted(words, model.lexicon)
    tokens = [n for n, token in enumerate(model.ngrams.vocabulary) if unwanted.matches(token)]
    pairs = _pairs_that_spell(model.ngrams, unwanted)
    pieces = {model.ngrams.vocabulary[token] for pair in pairs for token in pair}
    labeller = model.stored_labeller
    model = replace(
        model.renaming_folder(unwanted.blanked),
        name=unwanted.blanked(model.name),
        note=unwanted.blanked(model.note),
        lexicon=_without_in_lexicon(model.lexicon, unwanted),
        ngrams=without(model.ngrams, tokens, pairs),
        sentences=model.sentences and model.sentences.without(unwanted.matches, unwanted.is_part),
        stored_labeller=labeller and labeller.without(unwanted.matches, unwanted.is_part),
    )
    if tokens_of_words(model.lexicon, model.ngrams).max() < 0:
        problems.error(path, "the model would have no word left", "list fewer words")
    if absent := [word for word in words if word not in unwanted.found]:
        cause = f"the model does not have {counted(len(absent), 'word')}: {', '.join(absent)}"
        problems.warn(path, cause, "check their spelling against the transcripts")
    advice = "add to the file any of them that should go too"
    for word, similar in _words_that_contain(words, model).items():
        problems.warn(path, f"these words stay, and contain {word!r}: {', '.join(similar)}", advice)
    if pieces := pieces & set(model.ngrams.vocabulary):
        cause = "these pieces of the words stay, though no n-gram joins them now: "
        problems.warn(path, cause + ", ".join(sorted(pieces)), advice)
    return model


def _without_in_lexicon(lexicon: Lexicon, unwanted: _Unwanted) -> Lexicon:
    stays = [n for n, word in enumerate(lexicon.words) if not unwanted.matches(word.spelling)]
    orthography = lexicon.orthography
    # A spelling rule may be for one whole word. Those for single letters serve all other words.
    spellers = (
        speller._replace(
            rules=tuple(
                rule
                for rule in speller.rules
                if len(rule.letters) == 1 or not unwanted.matches(rule.letters)
            )
        )
        for speller in lexicon.spellers
    )
    return replace(
        lexicon,
        words=tuple(lexicon.words[n] for n in stays),
        pronunciations=tuple(lexicon.pronunciations[n] for n in stays),
        spellers=tuple(spellers),
        word_languages=tuple(w for w in lexicon.word_languages if not unwanted.matches(w.spelling)),
        orthography=replace(
            orthography, words=[word for word in orthography.words if not unwanted.matches(word)]
        ),
    )


def _runs_on(spelling: str, lexicon: Lexicon) -> bool:
    """Whether it is in a script that has no spaces, where a word may be several tokens."""
    return any(is_han(char) or lexicon.orthography.is_unspaced(char) for char in spelling[:1])


def _pairs_that_spell(ngrams: NGramModel, unwanted: _Unwanted) -> set[tuple[int, int]]:
    """Return the bigrams of each chain of pieces, or of unspaced letters, that spells a word."""
    starting, continuing = defaultdict[str, list[int]](list), defaultdict[str, list[int]](list)
    for index, token in enumerate(ngrams.vocabulary):
        for form in unwanted.forms(token):
            starting[form].append(index)
            if token.startswith(JOINER) or _runs_on(token, unwanted.lexicon):
                continuing[form].append(index)
    if not continuing or len(ngrams.orders) == 1:
        return set()
    bigrams = set(map(tuple, ngrams.orders[1].words.tolist()))

    def chains(rest: str, before: tuple[int, ...]) -> Iterable[tuple[int, ...]]:
        if not rest:
            yield before
        for end in range(1, len(rest) + 1):
            for token in (continuing if before else starting).get(rest[:end], ()):
                if not before or (before[-1], token) in bigrams:
                    yield from chains(rest[end:], (*before, token))

    pairs: set[tuple[int, int]] = set()
    for form, word in unwanted.words.items():
        for chain in chains(form, ()):
            pairs.update(pairwise(chain))
            unwanted.found.add(word)
    return pairs


def _words_that_contain(words: Collection[str], model: ModelFile) -> dict[str, list[str]]:
    """Return, for each word, the model's words that contain it, with or without its accents.

    A name with an ending is another word, and only the user can tell it from a chance match.
    """
    lexicon = model.lexicon
    tokens = [word.spelling for word in (*lexicon.words[1:], *lexicon.word_languages)]
    tokens += [*model.ngrams.vocabulary[len(BOUNDARIES) :], *lexicon.orthography.words]
    if labeller := model.stored_labeller:  # it has the words that cannot be pronounced too
        tokens = [*labeller.counts, *labeller.settled, *tokens]
    spellings = {token.casefold(): token for token in (lexicon.untag(t)[0] for t in tokens)}
    plain = {spelling: without_accents(spelling) for spelling in sorted(spellings.values())}
    parts = {word: without_accents(lexicon.untag(word)[0]) for word in words}
    found = {word: [s for s in plain if part in plain[s]] for word, part in parts.items()}
    return {word: similar for word, similar in found.items() if similar}
