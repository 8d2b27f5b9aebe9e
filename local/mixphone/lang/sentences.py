"""A language model from transcripts and files of further sentences."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from mixphone.corpus.errors import FileError
from mixphone.corpus.textfile import read_lines
from mixphone.lang import kneser_ney
from mixphone.lang.lexicon import UNK, UNKNOWN_WORD, Lexicon
from mixphone.lang.new_words import add_words
from mixphone.lang.ngram import NGramModel
from mixphone.lang.tokeniser import Tokeniser
from mixphone.problems import Problems

ORDER = 3


def estimate_ngrams(
    lexicon: Lexicon,
    transcripts: Iterable[Sequence[int]],
    paths: Sequence[Path],
    order: int,
    problems: Problems,
    encoding: str | None = None,
) -> tuple[NGramModel, Lexicon]:
    """The model, and the lexicon with the files' new words. Each line is a sentence."""
    sentences, tokeniser = list(transcripts), Tokeniser(lexicon)
    for path in paths:
        try:
            said = [words for _, line in read_lines(path, encoding) if (words := tokeniser(line))]
        except FileError as error:
            error.report(problems)
            continue
        if not said:
            problems.error(path, "the file has no words", "write one sentence on each line")
        distinct = {word for words in said for word in words} - {UNK}
        lexicon = add_words(lexicon, ("@".join(word) for word in distinct), problems, path)
        sentences += [list(map(lexicon.index, words)) for words in said]
    labels = [lexicon.label(word) for word in range(len(lexicon.words))]
    text = ([labels[word] for word in sentence] for sentence in sentences)
    return kneser_ney.estimate(text, labels[UNKNOWN_WORD + 1 :], order), lexicon
