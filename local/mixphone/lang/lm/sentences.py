"""What language models are made from: transcripts, files of sentences, and lists of words."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_
from pathlib import Path
from typing import NamedTuple

from mixphone.formats.tables import content_lines
from mixphone.formats.text_files import read_lines
from mixphone.lang.lexicon.lexicon import JOINER, UNK, UNKNOWN_WORD, Lexicon
from mixphone.lang.lexicon.new_words import add_words
from mixphone.lang.lm import kneser_ney
from mixphone.lang.lm.ngram import Keep, NGramModel
from mixphone.lang.lm.ngram import one_word_model as one_word_model
from mixphone.lang.text.common_words import Frequencies
from mixphone.lang.text.orthography import PLAIN, SILENT, UNKNOWN, Orthography
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import FileError, Problems

ORDER = 3
KEEP: Keep = "repeated"
_COPY = re.compile(r"^(sp[\d.]+-|rev\d+-)+")  # Kaldi renames the speaker of a perturbed copy

Sentences = Sequence[Sequence[int]]  # of indices into a lexicon


class Text(NamedTuple):
    """The sentences and the vocabulary that n-grams are estimated from."""

    lexicon: Lexicon
    sentences: Sentences
    whole_lexicon: bool = True  # the vocabulary also has the words that no sentence has
    common: Sequence[Frequencies] = ()  # lists of common words, which it has in any case
    keep: Keep = KEEP

    def ngrams(self, order: int) -> NGramModel:
        labels = list(map(self.lexicon.label, range(len(self.lexicon.words))))
        words = {word for listed in (*self.sentences, *self.common) for word in listed}
        if self.whole_lexicon:
            words |= {word for word, label in enumerate(labels) if not label.startswith(JOINER)}
        text = ([labels[word] for word in sentence] for sentence in self.sentences)
        lists = [{labels[word]: listed[word] for word in listed} for listed in self.common]
        vocabulary = [labels[word] for word in sorted(words - {UNKNOWN_WORD})]
        return kneser_ney.estimate(text, vocabulary, order, lists, self.keep)


def without_copies(
    transcripts: Iterable[tuple[Sequence[int], str | None]], files: Sequence[Sentences], keep: Keep
) -> Sentences:
    """Return the sentences of the transcripts, each given with its speaker, and of the files.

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
    """Return each file's lines as sentences, and the lexicon with the files' new words."""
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


def read_word_list(
    path: Path, problems: Problems, encoding: str | None = None, orthography: Orthography = PLAIN
) -> list[str]:
    """Return the normalised words, once each. Kaldi's number after a word is ignored."""
    words = {}
    for number, line in content_lines(path, problems, encoding):
        fields = orthography.normalise(line).split()
        if len(fields) == 2 and fields[1].isdigit():
            fields.pop()
        if len(fields) > 1:
            cause = f"{line!r} is more than one word"
            problems.error(f"{path}:{number}", cause, "put one word on each line")
        elif fields and fields[0].lower() not in {UNKNOWN, *SILENT}:
            words[fields[0]] = number
    return list(words)
