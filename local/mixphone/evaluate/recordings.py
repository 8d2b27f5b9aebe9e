"""Scoring a recording whose reference and hypothesis may be cut into different segments.

The two texts are then aligned whole, and each error goes to the reference utterance that it is in.
Where people talk at once their words may come in any order, as in NIST's asclite.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from rapidfuzz.distance import Levenshtein  # hours of text are too much for kaldialign

from mixphone.evaluate.errors import MIXED, Pair, Scored, Tokens, align
from mixphone.formats.fields import is_ignored
from mixphone.lang.lexicon.lexicon import Word
from mixphone.utterance import Utterance

SLACK = 0.05  # seconds by which equal times may differ, and neighbours overlap
LINE_BY_LINE = 1.25  # lines are pairs unless that gives over so many times the whole text's errors
_BLOCK = 1000  # reference tokens that are aligned at once
_SPEAKERS = 10  # the most that are paired one by one
_CELLS = 5_000_000  # in the search for the order of overlapping words


class Line(NamedTuple):
    """An utterance with its words. It has no times if its `end` is None."""

    utterance: Utterance
    words: Sequence[Word]


class Aligned(NamedTuple):
    """One system's alignments, for the WER and for the CER."""

    words: Scored
    letters: Scored

    def only(self, utterances: Iterable[str], system: str = "", set: str = "") -> Self:
        names = list(utterances)
        parts = (Scored(system, set, {u: part.alignments[u] for u in names}) for part in self)
        return type(self)(*parts)


Recording = tuple[Sequence[Line], Sequence[Line]]  # its reference and its hypothesis, in order
_Owned = list[tuple[int, Word]]  # words, each with the number of its line


def align_recordings(recordings: Iterable[Recording], tokens: Tokens) -> Aligned:
    """Return the alignments of each reference utterance, by its id."""

    def letters(words: Sequence[Word]) -> list[Word]:
        return tokens.letters([_labelled(word, tokens) for word in tokens.words(words)])

    by_word, by_letter = dict[str, list[Pair]](), dict[str, list[Pair]]()
    channels = (part for whole in recordings for part in _by_speaker(whole, tokens))
    for said, heard in (part for whole in channels for part in _by_line(*whole, tokens)):
        recognised = [word for line in heard for word in line.words]
        owned = _as_heard(said, heard, tokens)
        for found, cut in ((by_word, tokens), (by_letter, letters)):
            lines: list[list[Pair]] = [[] for _ in said]
            pairs = _align_long(cut([word for _, word in owned]), cut(recognised))
            owners = (n for n, word in owned for _ in (cut([word]) if said[1:] else ()))
            owner = owned[0][0] if owned else 0
            for pair in pairs:  # a space or an insertion goes with the token before it
                if pair[0] and pair[0].spelling != " ":
                    owner = next(owners, owner)
                lines[owner].append(pair)
            found.update(zip((line.utterance.id for line in said), lines, strict=True))
    return Aligned(Scored("", "", by_word), Scored("", "", by_letter))


def _labelled(word: Word, tokens: Tokens) -> Word:
    """Give a word of two scripts the label that it has as a token."""
    is_mixed = [token.language for token in tokens([word])] == [MIXED]
    return word._replace(language=MIXED) if is_mixed else word


def _by_speaker(whole: Recording, tokens: Tokens) -> list[Recording]:
    """Pair each speaker with one of the hypothesis, unless that gives more errors, as it does where
    a recogniser has confused them."""
    ours, theirs = (_grouped(side) for side in whole)
    if len(ours) != len(theirs) or not 1 < len(ours) <= _SPEAKERS:
        return [_counted(*whole)]
    from scipy.optimize import linear_sum_assignment  # slow to import

    pairs = [[_counted(said, heard) for heard in theirs] for said in ours]
    errors = np.array([[_distance(*pair, tokens) for pair in row] for row in pairs])
    best = linear_sum_assignment(errors)
    said, heard = _counted(*whole)
    merged = [token.spelling for token in tokens([w for _, w in _as_heard(said, heard, tokens)])]
    if errors[best].sum() > Levenshtein.distance(merged, _spellings(heard, tokens)):
        return [(said, heard)]
    return [pairs[a][b] for a, b in zip(*best, strict=True)]


def _grouped(lines: Sequence[Line]) -> list[list[Line]]:
    """Return each speaker's lines, with any unscored stretches that are no speaker's."""
    speakers = dict.fromkeys(u.speaker for u, _ in lines if not is_ignored(u.text))
    owners = [u.speaker if u.speaker in speakers else None for u, _ in lines]
    return [
        [line for line, owner in zip(lines, owners, strict=True) if owner in (who, None)]
        for who in speakers
    ]


def _counted(said: Sequence[Line], heard: Sequence[Line]) -> Recording:
    """Leave out what the reference marks as not to be scored, and what was recognised there."""
    spans = [(u.start, u.end or math.inf) for u, _ in said if is_ignored(u.text)]

    def counts(u: Utterance) -> bool:
        return u.end is None or not any(a <= (u.start + u.end) / 2 < b for a, b in spans)

    kept = [line for line in said if not is_ignored(line.utterance.text)]
    return kept, [line for line in heard if kept and counts(line.utterance)]


def _by_line(said: Sequence[Line], heard: Sequence[Line], tokens: Tokens) -> list[Recording]:
    """Pair the lines one by one if they are the same segments, and otherwise keep them whole."""
    if len(said) != len(heard) or len(said) < 2:
        return [(said, heard)] if said else []
    times = np.array([[(u.start, u.end) for u, _ in side] for side in (said, heard)], float)
    if np.isnan(times).any():  # an `end` is None
        singly = sum(_distance([a], [b], tokens) for a, b in zip(said, heard, strict=True))
        are_same = singly <= LINE_BY_LINE * _distance(said, heard, tokens)
    else:
        are_distinct = (np.abs(np.diff(times[0], axis=0)).max(axis=1) > SLACK).all()
        are_same = bool(are_distinct and np.abs(times[0] - times[1]).max() <= SLACK)
    return [([a], [b]) for a, b in zip(said, heard, strict=True)] if are_same else [(said, heard)]


def _distance(said: Sequence[Line], heard: Sequence[Line], tokens: Tokens) -> int:
    return Levenshtein.distance(_spellings(said, tokens), _spellings(heard, tokens))


def _spellings(lines: Sequence[Line], tokens: Tokens) -> list[str]:
    return [token.spelling for line in lines for token in tokens(line.words)]


def _align_long(said: Sequence[Word], heard: Sequence[Word]) -> list[Pair]:
    """Do as `align` does, whose memory grows with the product of the lengths, a block at a time."""
    if len(said) <= _BLOCK:
        return align(said, heard)
    starts = [*range(0, len(said), _BLOCK), len(said)]
    places = _places(*([token.spelling for token in side] for side in (said, heard)))
    blocks = zip(pairwise(starts), pairwise(np.searchsorted(places, starts)), strict=True)
    return [pair for (a, b), (c, d) in blocks for pair in align(said[a:b], heard[c:d])]


def _places(said: Sequence[str], heard: Sequence[str]) -> np.ndarray:
    """Return, for each heard token, the number of the said one that it stands for or follows."""
    places = np.zeros(len(heard), int)
    for edit in Levenshtein.opcodes(said, heard):
        if edit.tag == "insert":
            places[edit.dest_start : edit.dest_end] = max(edit.src_start - 1, 0)
        elif edit.tag != "delete":
            places[edit.dest_start : edit.dest_end] = np.arange(edit.src_start, edit.src_end)
    return places


def _as_heard(said: Sequence[Line], heard: Sequence[Line], tokens: Tokens) -> _Owned:
    """Return the reference's words in order. Overlapping ones take the order that fits best."""
    groups = list(_overlapping(said, heard))
    if len(groups) == len(said):
        return [(n, word) for n, line in enumerate(said) for word in line.words]
    cut = [[(n, token) for token in tokens(line.words)] for n, line in enumerate(said)]
    offsets, spellings = np.cumsum([0, *map(len, cut)]), _spellings(heard, tokens)
    places = _places(_spellings(said, tokens), spellings)

    def ordered(group: range) -> _Owned:
        streams = [[token for n in lines for token in cut[n]] for lines in _streams(said, group)]
        first, last = np.searchsorted(places, offsets[[group.start, group.stop]])
        margin = sum(map(len, streams)) - max(map(len, streams))  # by which `places` may be off
        nearby = spellings[max(first - margin, 0) : last + margin]
        if len(streams) == 1:
            return streams[0]
        if math.prod([len(stream) + 1 for stream in streams]) * (len(nearby) + 1) > _CELLS:
            return ordered(group[: len(group) // 2]) + ordered(group[len(group) // 2 :])
        return _interleaved(streams, nearby)

    return [token for group in groups for token in ordered(group)]


def _overlapping(said: Sequence[Line], heard: Sequence[Line]) -> Iterator[range]:
    """Yield the runs of reference lines that an overlap on either side ties together."""
    spans = [(u.start, u.end or 0) for u, _ in heard]
    ties = [(spans[run[0]][0], max(spans[n][1] for n in run)) for run in _runs(spans) if run[1:]]
    every = [(u.start, u.end or 0, True) for u, _ in said] + [(*tie, False) for tie in ties]
    every.sort(key=lambda span: span[0])
    first = 0
    for run in _runs([span[:2] for span in every]):
        if count := sum(every[n][2] for n in run):
            yield range(first, first := first + count)


def _runs(spans: Sequence[tuple[float, float]]) -> list[range]:
    """Group spans, which are in order of their starts, with those that they overlap."""
    starts, ends = np.array(spans, float).reshape(-1, 2).T
    apart = 1 + np.flatnonzero(starts[1:] >= np.maximum.accumulate(ends)[:-1] - SLACK)
    return [range(a, b) for a, b in pairwise([0, *apart, len(spans)])]


def _streams(said: Sequence[Line], group: range) -> list[list[int]]:
    """Part the lines by speaker, and further where one speaker's, or nobody's, overlap."""
    streams: list[list[int]] = []
    for n in group:
        now = said[n].utterance
        for stream in streams:
            last = said[stream[-1]].utterance
            if last.speaker == now.speaker and (last.end or 0) <= now.start + SLACK:
                stream.append(n)
                break
        else:
            streams.append([n])
    return streams


def _interleaved(streams: Sequence[_Owned], heard: Sequence[str]) -> _Owned:
    """Merge the streams into the sequence that is nearest to some stretch of `heard`.

    costs[j][i₁, i₂, …] is the edit distance of j heard tokens from the first iₖ of each stream k,
    less the sum of the iₖ, so that a deletion costs nothing and a match gains one.
    """
    spellings = [np.array([token.spelling for _, token in stream], str) for stream in streams]
    costs = [np.zeros([len(stream) + 1 for stream in streams], np.int32)]
    for token in heard:
        before, now = costs[-1], costs[-1] + 1
        now.flat[[0, -1]] -= 1  # what comes before or after all the streams is no error
        for axis, spelt in enumerate(spellings):
            source, target = (np.moveaxis(array, axis, -1) for array in (before, now))
            np.minimum(target[..., 1:], source[..., :-1] - (spelt == token), out=target[..., 1:])
        for axis in range(len(streams)):
            np.minimum.accumulate(now, axis, out=now)
        costs.append(now)

    backwards, j, state = [], len(heard), tuple(map(len, streams))
    while any(state):
        for axis in np.flatnonzero(state).tolist():
            earlier = (*state[:axis], i := state[axis] - 1, *state[axis + 1 :])
            cost, is_right = costs[j][state], j > 0 and spellings[axis][i] == heard[j - 1]
            is_paired = j > 0 and cost == costs[j - 1][earlier] - is_right
            if is_paired or cost == costs[j][earlier]:
                backwards.append(streams[axis][i])
                state, j = earlier, j - int(is_paired)
                break
        else:
            j -= 1
    return backwards[::-1]
