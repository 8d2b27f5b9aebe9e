"""A language model from transcripts and files of further sentences."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mixphone.corpus.errors import FileError
from mixphone.corpus.textfile import read_lines
from mixphone.lang import kneser_ney
from mixphone.lang.common_words import Frequencies
from mixphone.lang.lexicon import JOINER, UNK, UNKNOWN_WORD, Lexicon
from mixphone.lang.new_words import add_words
from mixphone.lang.ngram import NGramModel
from mixphone.lang.tokeniser import Tokeniser
from mixphone.problems import Problems

ORDER = 3


class Text(NamedTuple):
    """What n-grams are estimated from."""

    lexicon: Lexicon
    sentences: Sequence[Sequence[int]]
    whole_lexicon: bool = True  # words that no sentence has are recognised too
    common: Sequence[Frequencies] = ()  # and these are in any case

    def ngrams(self, order: int) -> NGramModel:
        labels = list(map(self.lexicon.label, range(len(self.lexicon.words))))
        words = {word for listed in (*self.sentences, *self.common) for word in listed}
        if self.whole_lexicon:
            words |= {word for word, label in enumerate(labels) if not label.startswith(JOINER)}
        text = ([labels[word] for word in sentence] for sentence in self.sentences)
        lists = [{labels[word]: own for word, own in one.items()} for one in self.common]
        vocabulary = [labels[word] for word in sorted(words - {UNKNOWN_WORD})]
        return kneser_ney.estimate(text, vocabulary, order, lists)


def read_sentences(
    lexicon: Lexicon, paths: Sequence[Path], problems: Problems, encoding: str | None = None
) -> tuple[list[list[int]], Lexicon]:
    """Each line as a sentence, and the lexicon with the files' new words."""
    sentences, tokeniser = [], Tokeniser(lexicon)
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
        sentences += [list(map(lexicon.index, words)) for words in lines]
    return sentences, lexicon
