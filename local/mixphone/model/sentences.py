"""Giving recognised words the sentence marks and capitals of the training transcripts.

The phrases on each side of a gap, and its pause, decide whether a clause or a sentence ends there.
The sentence so far then chooses the mark. Each feature is one word or a part of one, so the model
holds no sequence of words.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from typing import Self
from unicodedata import east_asian_width

import numpy as np
import regex

from mixphone.decode.validation import require
from mixphone.lang.lexicon.lexicon import Word
from mixphone.lang.text.orthography import Orthography, is_marker
from mixphone.transcript import Segment, TimedWord

BREAKS = NO_BREAK, CLAUSE, SENTENCE = "none", "clause", "sentence"  # what ends after a word
CASES = LOWER, TITLE, UPPER = "lower", "title", "upper"
PAUSE_EDGES = (0.035, 0.105, 0.205, 0.305, 0.455, 0.705, 1.005, 1.505)  # in seconds, between bins
# These were chosen on the dev episodes of tests/benchmarks/sentences.py.
CUT = (0.4, 0.5, 0.95)  # for each break, the chance that a segment ends in a pause over LEAST_CUT
LEAST_CUT = 0.1
PARTING = 0.305  # a longer pause parts phrases, as a mark does in the training text
WORDS_WEIGHT = 0.5  # of the words' evidence for a sentence's end, since some words are wrong
USUAL_WEIGHT, ITERATIONS = 150, 9  # the first is in gaps of each break
LIKELY_CLAUSE = 0.35  # the chance, within a sentence, above which a mark is written
AFFIXES, ENDINGS = (1, 2, 3, 4, 5), (2, 3)  # in letters; the second are of words further away
REACH = 6  # the most words on each side of a gap
LONGEST = 30  # the most words of a sentence that choose a mark
WORDS = "_"  # in the label of a mark, as in `¿_?`
BIAS = "bias"

_FIRST_LETTER = regex.compile(r"^([^\p{Ll}\p{Lu}\p{Lt}\p{Lo}\p{N}]*)(\p{Ll})")


@dataclass(frozen=True)
class Classifier:
    """A logistic regression. A feature's name is its role, and then a space and any text."""

    labels: Sequence[str]
    weights: dict[str, list[float]]  # for each feature, one for each label

    def scores(self, features: Iterable[str]) -> dict[str, float]:
        """Return each label's log probability, but for a constant."""
        rows = [self.weights[name] for name in sorted({BIAS, *features}) if name in self.weights]
        return dict(zip(self.labels, np.sum(rows, axis=0).tolist(), strict=True))

    def best(self, features: Iterable[str]) -> str:
        scores = self.scores(features)
        return max(scores, key=scores.__getitem__)

    def without(self, is_unwanted: Callable[[str], bool]) -> Self:
        texts = {name: name.partition(" ")[2] for name in self.weights}
        kept = (name for name, text in texts.items() if not (text and is_unwanted(text)))
        return replace(self, weights={name: self.weights[name] for name in kept})


@dataclass(frozen=True)
class SentenceModel:
    breaks: Classifier  # of BREAKS, by `gap_features`
    pauses: dict[str, list[float]]  # log P(bin of PAUSE_EDGES | break)
    marks: dict[str, Classifier]  # for each break that has marks, by `sentence_features`
    cases: Classifier  # of CASES within a sentence, by `word_features`
    forms: dict[str, str]  # of the words that `cases` gets wrong, by their lower case
    capital_starts: bool  # a sentence starts with a capital

    def punctuate(self, segments: Sequence[Segment], orthography: Orthography) -> list[Segment]:
        """Return the segments with capitals and marks. Each speaker has their own sentences, which
        may run on from one segment to the next."""
        written = dict[int, TimedWord]()
        for speaker in {segment.speaker for segment in segments}:
            own = (segment for segment in segments if segment.speaker == speaker)
            runs = [[word for word in s.words if not is_marker(word.text)] for s in own]
            if words := [word for run in runs for word in run]:
                cuts = np.array([word is run[-1] for run in runs for word in run])[:-1]
                written |= zip(map(id, words), self._written(words, cuts, orthography), strict=True)
        return [replace(s, words=tuple(written.get(id(w), w) for w in s.words)) for s in segments]

    def _written(
        self, timed: list[TimedWord], cuts: np.ndarray, orthography: Orthography
    ) -> Iterator[TimedWord]:
        words = [Word(orthography.lower(w.text, w.language), w.language) for w in timed]
        texts, first = [self.form(Word(w.text, w.language), orthography) for w in timed], 0
        pauses = np.array([after.start - before.end for before, after in pairwise(timed)])
        inner = self._breaks(words, pauses, cuts) if len(words) > 1 else []
        for n, kind in enumerate([*inner, SENTENCE]):
            if kind == NO_BREAK:
                continue
            label = self.marks[kind].best(sentence_features(words[first : n + 1]))
            opening, _, closing = label.partition(WORDS)
            texts[n] += closing
            if kind == SENTENCE:
                if self.capital_starts:
                    start = Word(texts[first], words[first].language)
                    texts[first] = in_case(start, TITLE, orthography)
                texts[first], first = opening + texts[first], n + 1
        is_wide = False  # a mark such as 。 has its own space
        for old, text in zip(timed, texts, strict=True):
            yield replace(old, punctuated=text * (text != old.text), joined=old.joined or is_wide)
            is_wide = not text.endswith(old.text[-1]) and east_asian_width(text[-1]) in ("W", "F")

    def _breaks(self, words: Sequence[Word], pauses: np.ndarray, cuts: np.ndarray) -> list[str]:
        """Return the break in each gap, given its seconds and whether a segment ends in it."""
        gaps = map(self.breaks.scores, gap_features(words, cuts | (pauses > PARTING)))
        logs = np.array([[scores.get(kind, -np.inf) for kind in BREAKS] for scores in gaps])
        by_words = np.exp(logs - np.logaddexp.reduce(logs, axis=1, keepdims=True))
        doubted = by_words**WORDS_WEIGHT * by_words.mean(axis=0) ** (1 - WORDS_WEIGHT)

        # A kind of pause is its bin, with or without a cut. A short clip is never cut.
        chances = np.exp([self.pauses[kind] for kind in BREAKS]).T
        cut = np.outer(np.array([0, *PAUSE_EDGES]) > LEAST_CUT, CUT) * cuts.any() + 1e-3
        usual = np.vstack([chances * (1 - cut), chances * cut])
        seen = np.searchsorted(PAUSE_EDGES, pauses) + len(chances) * cuts
        by_pause = _adapted(usual, seen, doubted)[seen]

        none, clause, _ = (by_words * by_pause).T
        inner = np.where(clause > LIKELY_CLAUSE * (clause + none), CLAUSE, NO_BREAK)
        none, clause, end = (doubted * by_pause).T
        return list(np.where(end > none + clause, SENTENCE, inner).tolist())

    def form(self, word: Word, orthography: Orthography) -> str:
        """Return a word as it is written within a sentence."""
        lower = Word(orthography.lower(*word), word.language)
        if lower.spelling in self.forms:
            return self.forms[lower.spelling]
        if word != lower and not word.spelling.isupper():  # a lexicon gave it its capitals
            return word.spelling
        return in_case(lower, self.cases.best(word_features(lower)), orthography)

    def without(self, is_word: Callable[[str], bool], is_part: Callable[[str], bool]) -> Self:
        """Return the model without some words, and without the affixes that would spell them."""

        def is_unwanted(text: str) -> bool:
            return is_word(text) or is_part(text)

        return replace(
            self,
            breaks=self.breaks.without(is_unwanted),
            marks={kind: marks.without(is_unwanted) for kind, marks in self.marks.items()},
            cases=self.cases.without(is_unwanted),
            forms={word: form for word, form in self.forms.items() if not is_word(word)},
        )

    def to_json(self) -> str:
        return json.dumps(asdict(self), ensure_ascii=False, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read a stranger's text. It raises an exception unless the model is sound."""
        record, part = json.loads(text), "model of sentences"
        breaks, cases = Classifier(**record["breaks"]), Classifier(**record["cases"])
        marks = {kind: Classifier(**keys) for kind, keys in record["marks"].items()}
        model = cls(**record | {"breaks": breaks, "marks": marks, "cases": cases})
        tables = [([model.pauses[kind] for kind in BREAKS], len(PAUSE_EDGES) + 1)]
        for one in (breaks, cases, *marks.values()):
            require(one.labels and BIAS in one.weights, part)
            tables.append((list(one.weights.values()), len(one.labels)))
        for rows, width in tables:
            require(np.shape(rows) == (len(rows), width) and np.abs(rows).max() < 100, part)
        require({*breaks.labels, SENTENCE} - {NO_BREAK} <= marks.keys(), part)
        require({*breaks.labels} <= {*BREAKS} and {*cases.labels} <= {*CASES}, part)
        texts = [*model.forms.values(), *(label for one in marks.values() for label in one.labels)]
        require(all(regex.fullmatch(r"[^\p{Cc}\p{Cs}\p{Zl}\p{Zp}]+", text) for text in texts), part)
        return model


def _adapted(usual: np.ndarray, seen: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """Fit P(kind of pause | break), as (kinds, breaks), to one recording by EM.

    Speakers and editors pause differently, and a corpus of clips never shows the pauses between
    sentences. Each gap has a kind of pause in `seen`, and a chance of each break in `priors`.
    """
    chances = usual
    for _ in range(ITERATIONS):
        posteriors = priors * chances[seen]
        posteriors /= posteriors.sum(axis=1, keepdims=True)
        np.add.at(counts := USUAL_WEIGHT * usual, seen, posteriors)
        chances = counts / counts.sum(axis=0)
    return chances


def in_case(word: Word, case: str, orthography: Orthography) -> str:
    """Give a word capitals, unless they would make it another word."""
    text, language = word
    dotted = {ord("i"): "İ"} if language in orthography.dotless_i else {}
    if case == UPPER:
        text = text.translate(dotted).upper()
    elif case == TITLE:
        text = _FIRST_LETTER.sub(lambda found: found[1] + found[2].translate(dotted).title(), text)
    return text if orthography.lower(text, language) == orthography.lower(*word) else word.spelling


# The features, of words in lower case.


def word_features(word: Word, role: str = "") -> Iterator[str]:
    spelling, language = word
    yield from (f"{role}word {spelling}", f"{role}language={language}")
    for length in AFFIXES:
        if length < len(spelling):
            yield from (f"{role}prefix {spelling[:length]}", f"{role}suffix {spelling[-length:]}")


def gap_features(words: Sequence[Word], parted: np.ndarray) -> Iterator[list[str]]:
    """Yield the features of each gap. `parted` tells in which gaps a phrase ends."""
    edges, gaps = np.flatnonzero([True, *parted, True]), np.arange(1, len(words))
    starts, ends = edges[edges.searchsorted(gaps) - 1], edges[edges.searchsorted(gaps, "right")]
    for start, gap, end in np.column_stack([starts, gaps, ends]).tolist():
        before, after = words[max(start, gap - REACH) : gap], words[gap : min(end, gap + REACH)]
        yield [
            f"before={len(before)}",
            f"after={len(after)}",
            *word_features(before[0], "first-"),
            *word_features(before[-1]),
            *word_features(after[0], "next-"),
            *word_features(after[-1], "last-"),
            *(f"earlier {word.spelling[-n:]}" for word in before[:-1] for n in ENDINGS),
            *(f"later {word.spelling[-n:]}" for word in after[1:-1] for n in ENDINGS),
        ]


def sentence_features(words: Sequence[Word]) -> Iterator[str]:
    yield from word_features(words[0], "first-")
    yield from word_features(words[-1], "last-")
    for word in words[-LONGEST:]:
        yield from word_features(word)
