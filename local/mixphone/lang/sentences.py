"""A language model from transcripts and files of further sentences."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_
from pathlib import Path
from typing import NamedTuple

from mixphone.corpus.errors import FileError
from mixphone.corpus.textfile import read_lines
from mixphone.lang import kneser_ney
from mixphone.lang.common_words import Frequencies
from mixphone.lang.lexicon import JOINER, UNK, UNKNOWN_WORD, Lexicon
from mixphone.lang.new_words import add_words
from mixphone.lang.ngram import Keep, NGramModel
from mixphone.lang.tokeniser import Tokeniser
from mixphone.problems import Problems

ORDER = 3
KEEP: Keep = "repeated"
_COPY = re.compile(r"^(sp[\d.]+-|rev\d+-)+")  # Kaldi renames the speaker of a perturbed copy

Sentences = Sequence[Sequence[int]]


class Text(NamedTuple):
    """What n-grams are estimated from."""

    lexicon: Lexicon
    sentences: Sentences
    whole_lexicon: bool = True  # words that no sentence has are recognised too
    common: Sequence[Frequencies] = ()  # and these are in any case
    keep: Keep = KEEP

    def ngrams(self, order: int) -> NGramModel:
        labels = list(map(self.lexicon.label, range(len(self.lexicon.words))))
        words = {word for listed in (*self.sentences, *self.common) for word in listed}
        if self.whole_lexicon:
            words |= {word for word, label in enumerate(labels) if not label.startswith(JOINER)}
        text = ([labels[word] for word in sentence] for sentence in self.sentences)
        lists = [{labels[word]: own for word, own in one.items()} for one in self.common]
        vocabulary = [labels[word] for word in sorted(words - {UNKNOWN_WORD})]
        return kneser_ney.estimate(text, vocabulary, order, lists, self.keep)


def without_copies(
    transcripts: Iterable[tuple[Sequence[int], str | None]], files: Sequence[Sentences], keep: Keep
) -> Sentences:
    """The sentences of the transcripts, each given with its speaker, and of the files.

    A copy must not pass for a repetition, or the model would keep what was said only once. So a
    transcript counts once for each known speaker who says it, and a sentence that is in several
    sources counts as often as one of them has it.
    """
    if keep == "all":
        return [*(words for words, _ in transcripts), *(words for file in files for words in file)]
    speakers = defaultdict[tuple[int, ...], set[str]](set)
    for words, speaker in transcripts:
        speakers[tuple(words)].update([_COPY.sub("", speaker).casefold()] if speaker else [])
    spoken = Counter({words: max(len(names), 1) for words, names in speakers.items()})
    return list(reduce(or_, (Counter(map(tuple, file)) for file in files), spoken).elements())


def read_sentences(
    lexicon: Lexicon, paths: Sequence[Path], problems: Problems, encoding: str | None = None
) -> tuple[list[Sentences], Lexicon]:
    """Each file's lines as sentences, and the lexicon with the files' new words."""
    files, tokeniser = list[Sentences](), Tokeniser(lexicon)
    for path in paths:
        try:
            lines = [words for _, line in read_lines(path, encoding) if (words := tokeniser(line))]
        except FileError as error:
            error.report(problems)
            continue
        if not lines:
            problems.error(path, "the file has no words", "write one sentence on each line")
        distinct = {word for words in lines for word in words} - {UNK}
        lexicon = add_words(lexicon, ("@".join(word) for word in distinct), problems, path)
        files.append([list(map(lexicon.index, words)) for words in lines])
    return files, lexicon
