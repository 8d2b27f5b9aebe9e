"""Removing words, such as names, from every part of a model that spells them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import regex

from mixphone.decode.hmm.graph import tokens_of_words
from mixphone.decode.recogniser import pack, unpack
from mixphone.formats.unicode import is_han
from mixphone.lang.lexicon.lexicon import JOINER, Lexicon
from mixphone.lang.lm.editing import without
from mixphone.lang.lm.ngram import BOUNDARIES, NGramModel
from mixphone.lang.lm.sentences import read_word_list
from mixphone.lang.messages import counted
from mixphone.model.file import ModelFile, stored_name, with_encoder_name
from mixphone.problems import Problems

Pair = tuple[int, int]


class _Unwanted:
    """The words to remove, which match in any letter case and in any language."""

    def __init__(self, words: Iterable[str], lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        self.words = {form: word for word in words for form in self.forms(word)}
        self.found: set[str] = set()

    def forms(self, token: str) -> set[str]:
        """Without its tag and its joiner, in lower case as each of the languages makes it."""
        orthography = self.lexicon.orthography
        spelling = self.lexicon.untag(orthography.normalise(token))[0].removeprefix(JOINER)
        codes = ("", *orthography.dotless_i)
        return {orthography.fold(spelling, code).casefold() for code in codes}

    def matches(self, token: str) -> bool:
        """Whether the token is one of the words, which is then noted as found."""
        matched = {self.words[form] for form in self.forms(token) if form in self.words}
        self.found |= matched
        return bool(matched)

    def blanked(self, text: str) -> str:
        """Free text, with dots in place of the words."""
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


def remove_words(
    model: ModelFile, path: Path, problems: Problems, encoding: str | None
) -> ModelFile:
    """The model without the words that the file lists."""
    words = read_word_list(path, problems, encoding, model.lexicon.orthography)
    unwanted = _Unwanted(words, model.lexicon)
    tokens = [n for n, token in enumerate(model.ngrams.vocabulary) if unwanted.matches(token)]
    pairs = _pairs_that_spell(model.ngrams, unwanted)
    pieces = {model.ngrams.vocabulary[token] for pair in pairs for token in pair}
    model = replace(
        _without_in_encoder_path(model, unwanted, path, problems),
        name=unwanted.blanked(model.name),
        note=unwanted.blanked(model.note),
        lexicon=_without_in_lexicon(model.lexicon, unwanted),
        ngrams=without(model.ngrams, tokens, pairs),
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


def _pairs_that_spell(ngrams: NGramModel, unwanted: _Unwanted) -> set[Pair]:
    """The bigrams of every chain of pieces, or of unspaced characters, that spells a word."""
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

    pairs: set[Pair] = set()
    for form, word in unwanted.words.items():
        for chain in chains(form, ()):
            pairs.update(pairwise(chain))
            unwanted.found.add(word)
    return pairs


def _without_in_encoder_path(
    model: ModelFile, unwanted: _Unwanted, path: Path, problems: Problems
) -> ModelFile:
    encoder = model.recogniser.encoder
    if not encoder or encoder.revision:  # one with a revision is public, and not a folder
        return model
    if unwanted.blanked(folder := stored_name(encoder.name)) == folder:
        return model
    cause = "a word is in the path of the encoder's folder, so the new model lacks that path"
    problems.warn(path, cause, "when you use the model, give the folder with `--encoder`")
    arrays = with_encoder_name(pack(model.recogniser), lambda _: "./encoder")
    return replace(model, recogniser=unpack(arrays))


def _words_that_contain(words: Collection[str], model: ModelFile) -> dict[str, list[str]]:
    """For each word, the model's words that contain it, with or without its accents. A name with
    an ending is another word, and only the user can tell it from a word that happens to match."""
    lexicon = model.lexicon
    tokens = [word.spelling for word in (*lexicon.words[1:], *lexicon.word_languages)]
    tokens += [*model.ngrams.vocabulary[len(BOUNDARIES) :], *lexicon.orthography.words]
    spellings = {token.casefold(): token for token in (lexicon.untag(t)[0] for t in tokens)}
    plain = {spelling: _plain(spelling) for spelling in sorted(spellings.values())}
    parts = {word: _plain(lexicon.untag(word)[0]) for word in words}
    found = {word: [s for s in plain if part in plain[s]] for word, part in parts.items()}
    return {word: similar for word, similar in found.items() if similar}


def _plain(spelling: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", spelling.casefold()))
