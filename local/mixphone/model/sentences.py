"""Giving recognised words the sentence marks and capitals of the training transcripts.

The words on each side of a gap, and its pause, decide whether a clause or a sentence ends there.
The sentence so far then chooses the mark. Each feature is one word or a part of one, so the model
holds no sequence of words.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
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
LIKELY_END = 0.4  # the chance above which a sentence ends
AFFIXES = (2, 3, 4)  # lengths, in letters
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
            words = [word for s in segments if s.speaker == speaker for word in s.words]
            words = [word for word in words if not is_marker(word.text)]
            written |= zip(map(id, words), self._written(words, orthography), strict=True)
        return [replace(s, words=tuple(written.get(id(w), w) for w in s.words)) for s in segments]

    def _written(self, timed: list[TimedWord], orthography: Orthography) -> Iterator[TimedWord]:
        words = [Word(orthography.lower(w.text, w.language), w.language) for w in timed]
        texts, first = [self.form(Word(w.text, w.language), orthography) for w in timed], 0
        for n, word in enumerate(words):
            kind, opening = SENTENCE, ""
            if n + 1 < len(words):
                kind = self._break(word, words[n + 1], timed[n + 1].start - timed[n].end)
            if kind != NO_BREAK:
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

    def _break(self, before: Word, after: Word, pause: float) -> str:
        scores, bin = self.breaks.scores(gap_features(before, after)), pause_bin(pause)
        logs = np.array([scores.get(kind, -np.inf) + self.pauses[kind][bin] for kind in BREAKS])
        none, clause, sentence = np.exp(logs - np.logaddexp.reduce(logs))
        return SENTENCE if sentence > LIKELY_END else CLAUSE if clause > none else NO_BREAK

    def form(self, word: Word, orthography: Orthography) -> str:
        """Return a word as it is written within a sentence."""
        lower = Word(orthography.lower(*word), word.language)
        if lower.spelling in self.forms:
            return self.forms[lower.spelling]
        if word != lower and not word.spelling.isupper():  # a lexicon gave it its capitals
            return word.spelling
        return in_case(lower, self.cases.best(word_features(lower)), orthography)

    def without(self, is_unwanted: Callable[[str], bool]) -> Self:
        """Return the model with no trace of these words."""
        return replace(
            self,
            breaks=self.breaks.without(is_unwanted),
            marks={kind: marks.without(is_unwanted) for kind, marks in self.marks.items()},
            cases=self.cases.without(is_unwanted),
            forms={word: form for word, form in self.forms.items() if not is_unwanted(word)},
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
            require(np.shape(rows) == (len(rows), width) and np.abs(rows).max() < 1e6, part)
        require({*breaks.labels, SENTENCE} - {NO_BREAK} <= marks.keys(), part)
        require({*breaks.labels} <= {*BREAKS} and {*cases.labels} <= {*CASES}, part)
        texts = [*model.forms.values(), *(label for one in marks.values() for label in one.labels)]
        require(all(regex.fullmatch(r"[^\p{Cc}\p{Cs}\p{Zl}\p{Zp}]+", text) for text in texts), part)
        return model


def pause_bin(seconds: float) -> int:
    return int(np.searchsorted(PAUSE_EDGES, seconds))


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


def gap_features(before: Word, after: Word) -> Iterator[str]:
    yield from word_features(before)
    yield from word_features(after, "next-")


def sentence_features(words: Sequence[Word]) -> Iterator[str]:
    yield from word_features(words[0], "first-")
    yield from word_features(words[-1], "last-")
    for word in words[-LONGEST:]:
        yield from word_features(word)
