"""Estimating a language model from sentences, by interpolated modified Kneser-Ney smoothing
(Chen and Goodman, 1998)."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import or_
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mixphone.formats.tables import content_lines
from mixphone.formats.text_files import read_lines
from mixphone.lang.lexicon.lexicon import JOINER, UNK, UNKNOWN_WORD, Lexicon, Nonword
from mixphone.lang.lexicon.new_words import add_words
from mixphone.lang.lm.ngram import (
    BOUNDARIES,
    END,
    START,
    Grams,
    Keep,
    NGramModel,
    find_rows,
    row_keys,
)
from mixphone.lang.text.common_words import Frequencies
from mixphone.lang.text.notes import UNKNOWN
from mixphone.lang.text.orthography import PLAIN, SILENT, Orthography
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import FileError, Problems

FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)  # for counts of 1, 2, and 3 or more
FLATTENING = 0.75  # the power of a list's frequencies, which come from other kinds of text
LONGEST_SINGLE = {"repeated": 1, "pairs": 2}  # the most words in a kept n-gram that occurs once


def estimate(
    sentences: Iterable[Sequence[str]],
    vocabulary: Sequence[str],
    order: int,
    lists: Sequence[Mapping[str, float]] = (),
    keep: Keep = "all",
) -> NGramModel:
    """Return a model in back-off form. Tokens outside `vocabulary` count as <unk>. Each of `lists`
    has the frequencies of one language's words in other text.

    p(w | h) = (count(hw) - discount) / count(h) + spare(h) p(w | h less its first word),
    where spare(h), the share that the discounts free, is also h's back-off weight.

    An n-gram that `keep` leaves out has its whole count discounted, so the model still sums to
    one. The weights then depend only on the counts of words and of the n-grams that are kept, so
    they do not tell what was left out.
    """
    if order < 1:
        raise ValueError(f"the order must be at least 1, not {order}")
    words, text = _encode(sentences, vocabulary)
    (rows, counts), *higher = _count(text, len(words), order)
    frequencies = [np.array([listed.get(word, 0) for word in words]) for listed in lists]
    probability = _unigrams(counts, frequencies)
    orders = [_grams(rows, probability)]
    continues = np.array([word.startswith(JOINER) for word in words])
    for rows, counts in higher:
        kept = _kept(rows, text, continues, keep)
        if not kept.any():
            break
        lower = orders[-1]
        history = np.unique(row_keys(rows[:, :-1]), return_inverse=True)[1]
        discount = np.where(kept, _discounts(counts), counts)
        total = np.bincount(history, counts)[history]
        spare = np.bincount(history, discount)[history] / total
        rows, direct, spare = rows[kept], ((counts - discount) / total)[kept], spare[kept]
        shorter = probability[find_rows(lower.words, rows[:, 1:])]
        probability = direct + spare * shorter
        lower.backoff[find_rows(lower.words, rows[:, :-1])] = np.log(spare)
        orders.append(_grams(rows, probability))
    seen = None if keep == "all" else np.bincount(text, minlength=len(words)) > 0
    return NGramModel(words, tuple(orders), keep, seen)


def _kept(rows: np.ndarray, text: np.ndarray, continues: np.ndarray, keep: Keep) -> np.ndarray:
    """Return a mask of the n-grams that may be stored. `continues` marks the tokens that are later
    pieces of a word. An n-gram inside one word tells no more than the vocabulary does."""
    if keep == "all":
        return np.ones(len(rows), bool)
    places = find_rows(rows, np.lib.stride_tricks.sliding_window_view(text, rows.shape[1]))
    occurrences = np.bincount(places[places >= 0], minlength=len(rows))
    words = rows.shape[1] - continues[rows[:, 1:]].sum(axis=1)
    return (occurrences > 1) | (words <= LONGEST_SINGLE[keep])


def _encode(
    sentences: Iterable[Sequence[str]], vocabulary: Sequence[str]
) -> tuple[tuple[str, ...], np.ndarray]:
    """Return the vocabulary, and the text as its indices with <s> and </s> round each sentence."""
    index = {word: i for i, word in enumerate(dict.fromkeys([*BOUNDARIES, *vocabulary]))}
    text = []
    for sentence in sentences:
        tokens = (t if t in index else UNKNOWN for t in sentence if t not in BOUNDARIES)
        text += [START, *(index.setdefault(token, len(index)) for token in tokens), END]
    return tuple(index), np.array(text, np.int32)


def _count(text: np.ndarray, size: int, order: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the n-grams and counts of each order that has any. Every word is a unigram.

    Below the top order, an n-gram's count is the number of different words that precede it,
    unless it starts a sentence.
    """
    sentence = np.cumsum(text == START)
    tables: list[tuple[np.ndarray, np.ndarray]] = []
    for n in range(order, 0, -1):
        starts = np.flatnonzero(sentence[: max(len(text) - n + 1, 0)] == sentence[n - 1 :])
        if n < order:
            starts = starts[text[starts] == START]
        rows = text[starts[:, None] + np.arange(n)]
        if tables:
            rows = np.concatenate([rows, tables[0][0][:, 1:]])
        if n == 1:
            counts = np.bincount(rows[rows != START], minlength=size)
            tables.insert(0, (np.arange(size, dtype=np.int32)[:, None], counts))
        elif len(rows):
            _, first, counts = np.unique(row_keys(rows), return_index=True, return_counts=True)
            tables.insert(0, (rows[first], counts))
    return tables


def _discounts(counts: np.ndarray) -> np.ndarray:
    """Return each count's discount: D(k) = k - (k + 1) Y n(k + 1) / n(k), for k up to 3."""
    n = np.bincount(counts.clip(max=5), minlength=6)[1:5]
    k = np.arange(1, 4)
    discounts = np.array(FALLBACK_DISCOUNTS)
    if n.all():
        estimated = k - (k + 1) * n[0] / (n[0] + 2 * n[1]) * n[1:] / n[:-1]
        if (estimated > 0).all():
            discounts = estimated
    return np.append(0.0, discounts)[counts.clip(max=3)]


def _unigrams(counts: np.ndarray, lists: Sequence[np.ndarray]) -> np.ndarray:
    """Return each word's probability. `lists` holds a frequency for each word, 0 if unlisted.

    A list's unseen words share what was discounted from its seen ones, by their frequencies. The
    words of no list do the same, with equal frequencies. An unseen word gets at most one count,
    or it could be the likeliest of all. Seen words share what remains.
    """
    seen = counts > 0
    unseen = ~seen
    unseen[START] = False
    if not seen.any():
        return unseen / unseen.sum()
    discount = _discounts(counts)
    mass, unlisted = counts - discount, np.ones(len(counts), bool)
    for frequency in [*lists, np.ones(len(counts))]:
        listed = unlisted & (frequency > 0)
        weight = frequency[listed & unseen] ** FLATTENING
        spare = discount[listed].sum() or min(1, discount.sum())  # perhaps none of them is seen
        mass[listed & unseen] = np.minimum(spare * weight / weight.sum(), 1) if len(weight) else 0
        unlisted &= ~listed
    mass[seen] += max(counts.sum() - mass.sum(), 0) / seen.sum()
    return mass / mass.sum()


def _grams(rows: np.ndarray, probability: np.ndarray) -> Grams:
    with np.errstate(divide="ignore"):  # <s> is never predicted
        logprob = np.log(probability).astype(np.float32)
    return Grams(rows, logprob, np.zeros(len(rows), np.float32))


# What language models are made from: transcripts, files of sentences, and lists of words.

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
        return estimate(text, vocabulary, order, lists, self.keep)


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
        distinct = {word for words in lines for word in words if not isinstance(word, Nonword)}
        distinct -= {UNK}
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
