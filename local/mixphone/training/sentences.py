"""Learning sentence marks and capitals from transcripts and from pauses."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import regex

from mixphone.lang.lexicon.lexicon import Nonword, Word
from mixphone.lang.text.orthography import MARKER, Orthography
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.sentences import (
    BIAS,
    CLAUSE,
    LOWER,
    NO_BREAK,
    PAUSE_EDGES,
    REACH,
    SENTENCE,
    TITLE,
    UPPER,
    WORDS,
    Classifier,
    SentenceModel,
    gap_features,
    sentence_features,
    word_features,
)

MARKED = 0.1  # a corpus has marks, or full stops, if it has so many for each utterance
MOST_LABELS = 12
MOST_WORDS = 100_000  # that teach the marks; this bounds the memory of their features
# The weights of the L2 penalty. A gap has many more features than tell its break.
PENALTY, GAP_PENALTY = 1.0, 20.0
# For each break, how many of a hundred pauses are taken to fall in each bin before any is seen.
# This is all that is known of the pauses between sentences if each clip is one sentence.
USUAL_PAUSES = {
    NO_BREAK: (80, 9, 5, 2.5, 1.5, 1, 0.5, 0.3, 0.2),
    CLAUSE: (30, 12, 13, 12, 12, 10, 6, 3, 2),
    SENTENCE: (3, 3, 6, 9, 16, 22, 17, 13, 11),
}
TRUST = 0.3  # the weight of each of those against a pause that is seen

# The bar is often typed for a danda.
_CLOSING = regex.compile(r"(\s?)([\p{Terminal_Punctuation}…|]{1,3})")
_UNWRITTEN = regex.compile(rf"\s*(?:{MARKER})|@[A-Za-z]+(?:[-_][A-Za-z0-9]+)*")  # and tags
_OPENING = regex.compile("[¿¡]")
_FINAL = regex.compile(r"\p{Sentence_Terminal}+(?<!\.\.)")


class MarkedWord(NamedTuple):
    """A word of a transcript, with what is written round it."""

    word: Word  # in lower case
    form: str  # with its capitals
    opening: str
    closing: str  # after a no-break space, if the transcript has a space there


Line = Sequence[MarkedWord]


class Example(NamedTuple):
    features: Iterable[str]
    label: str
    place: int  # in words from the start of the text; one word serves gaps up to REACH apart


def marked_words(text: str, language: str | None, tokeniser: Tokeniser) -> list[MarkedWord]:
    orthography = tokeniser.lexicon.orthography
    words = [w for w in tokeniser(text, language) if not isinstance(w, Nonword)]
    text = _UNWRITTEN.sub("", orthography.speech(text))
    folded, found, edges = _folded(text), [], [0]
    for word in words:
        if (start := folded.find(_folded(word.spelling), edges[-1])) >= 0:
            edges += [start, start + len(word.spelling)]
            found.append(Word(orthography.lower(*word), word.language))
    parts = [text[start:end] for start, end in pairwise([*edges, len(text)])]
    marked = []
    for word, before, form, after in zip(found, parts[::2], parts[1::2], parts[2::2], strict=False):
        opening, closing = _OPENING.search(before), _CLOSING.search(after)
        mark = "\N{NO-BREAK SPACE}" * len(closing[1]) + closing[2] if closing else ""
        marked.append(MarkedWord(word, form, opening[0] if opening else "", mark))
    return marked


def _folded(text: str) -> str:
    """Return the text with no case, and with each character in its place."""
    return "".join(char.upper().lower()[0] for char in text)


class Punctuation:
    """What a corpus's marks mean."""

    def __init__(self, lines: Sequence[Line]) -> None:
        written = Counter(word.closing for line in lines for word in line if word.closing)
        counts = Counter(mark.strip() for mark in written.elements())
        last = Counter(line[-1].closing.strip() for line in lines)
        # Unicode does not know every end of a sentence: Greek asks with a semicolon.
        self._ends = {
            mark
            for mark, count in counts.items()
            if _FINAL.fullmatch(mark) or (last[mark] > count / 2 and not _named(mark, "COMMA"))
        }
        stops = sum(counts[mark] for mark in self._ends if not _named(mark, "QUESTION|EXCLAM"))
        self.is_used = counts.total() > MARKED * len(lines)
        self._has_stops = stops > MARKED * len(lines)
        # French has a space before some marks. A space before them all is a convention of programs.
        self._keeps_spaces = any(mark == mark.strip() for mark, _ in written.most_common(1))

    def holds_for(self, line: Line) -> bool:
        """Whether a line can be learnt from. Some transcribers of a corpus may write no marks."""
        return not self._has_stops or any(word.closing for word in line)

    def closing(self, word: MarkedWord) -> str:
        return word.closing if self._keeps_spaces else word.closing.strip()

    def breaks(self, line: Line) -> list[str | None]:
        """Return what ends after each word. Where a corpus has full stops, a line that ends with
        no mark may be a heading or half a sentence, so its last break is None."""
        marks = [word.closing.strip() for word in line]
        found: list[str | None]
        found = [SENTENCE if mark in self._ends else CLAUSE if mark else NO_BREAK for mark in marks]
        if not marks[-1]:
            found[-1] = None if self._has_stops else SENTENCE
        return found


def _named(mark: str, pattern: str) -> bool:
    return bool(regex.search(pattern, unicodedata.name(mark[0], "")))


def learn_sentences(
    lines: Sequence[Line], pauses: Iterable[tuple[str, float]], orthography: Orthography
) -> SentenceModel:
    """Learn from transcripts, in their order, and from the seconds of pause at some breaks."""
    punctuation = Punctuation(lines)
    # A copy of a transcript must not pass for a repetition.
    lines = list(filter(punctuation.holds_for, dict.fromkeys(map(tuple, lines))))
    sample = lines[:: sum(map(len, lines)) // MOST_WORDS + 1]
    marked = [word for line in sample for word in line]
    breaks = [kind for line in sample for kind in punctuation.breaks(line)]
    words = [word.word for word in marked]
    # The first word follows the last, so that every word has a gap after it.
    parted = np.array([kind != NO_BREAK for kind in breaks])
    gaps = enumerate(zip(gap_features([*words, words[0]], parted), breaks, strict=True))

    marks, starts, first = defaultdict[str, list[Example]](list, {SENTENCE: []}), [], 0
    for n, kind in enumerate(breaks):
        if kind in (CLAUSE, SENTENCE):
            openings = (word.opening for word in marked[first : n + 1] if kind == SENTENCE)
            label = next(filter(None, openings), "") + WORDS + punctuation.closing(marked[n])
            marks[kind].append(Example(sentence_features(words[first : n + 1]), label, first))
        if kind == SENTENCE:
            starts.append(marked[first].form)
            first = n + 1

    forms = _usual_forms(lines, punctuation)
    cases = [Example(word_features(w), _case(forms[w]), n * REACH) for n, w in enumerate(forms)]
    model = SentenceModel(
        _fitted([Example(row, kind, n) for n, (row, kind) in gaps if kind], NO_BREAK, GAP_PENALTY),
        _pause_chances(pauses),
        {kind: _fitted(examples, WORDS) for kind, examples in marks.items()},
        _fitted(cases, LOWER),
        forms={},
        capital_starts=sum(_case(form) != LOWER for form in starts) > sum(map(str.islower, starts)),
    )
    odd = {w.spelling: form for w, form in forms.items() if model.form(w, orthography) != form}
    return replace(model, forms=dict(sorted(odd.items())))


def _usual_forms(lines: Sequence[Line], punctuation: Punctuation) -> dict[Word, str]:
    """Return how each word is most often written where no sentence may be starting."""
    counts = defaultdict[Word, Counter[str]](Counter)
    for line in lines:
        for kind, word in zip(punctuation.breaks(line), line[1:], strict=False):
            if kind != SENTENCE and not word.opening:
                counts[word.word][word.form] += 1
    # Of equals, `max` takes the one with small letters.
    return {word: max(seen, key=lambda form: (seen[form], form)) for word, seen in counts.items()}


def _case(form: str) -> str:
    return LOWER if form == form.lower() else UPPER if form.isupper() and form[1:] else TITLE


def _pause_chances(pauses: Iterable[tuple[str, float]]) -> dict[str, list[float]]:
    counts = {kind: TRUST * np.array(usual) for kind, usual in USUAL_PAUSES.items()}
    for kind, seconds in pauses:
        counts[kind][np.searchsorted(PAUSE_EDGES, seconds)] += 1
    return {kind: np.log(row / row.sum()).round(3).tolist() for kind, row in counts.items()}


def _fitted(examples: Sequence[Example], default: str, penalty: float = PENALTY) -> Classifier:
    """Fit a classifier to the commonest labels. A feature must come from two places in the text,
    or equal weights would tell which words stood together in a sentence that was said once."""
    from sklearn.feature_extraction.text import CountVectorizer
    from sklearn.linear_model import LogisticRegression

    counts = Counter(example.label for example in examples)
    common = [label for label, count in counts.most_common(MOST_LABELS) if count > 1]
    if len(common) < 2:
        return Classifier([max(counts, key=counts.__getitem__, default=default)], {BIAS: [0.0]})
    rows, labels, places = zip(*(e for e in examples if e.label in common), strict=True)
    vectoriser = CountVectorizer(analyzer=lambda row: [BIAS, *row], binary=True)
    matrix, names = vectoriser.fit_transform(rows).tocsc(), vectoriser.get_feature_names_out()
    first, last = np.take(places, matrix.indices[[matrix.indptr[:-1], matrix.indptr[1:] - 1]])
    kept = (last - first >= REACH) | (names == BIAS)
    fit = LogisticRegression(C=1 / penalty, max_iter=1000).fit(matrix[:, kept], labels)
    weights = fit.coef_.T + np.outer(names[kept] == BIAS, fit.intercept_)
    if len(common) == 2:  # it then gives only the odds of the second
        weights = np.column_stack([0 * weights, weights])
    rounded = weights.round(3).tolist()
    return Classifier(fit.classes_.tolist(), dict(zip(names[kept], rounded, strict=True)))
