"""Keeping held-out speech out of training, where it would make the error rates look too good."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from mixphone.audio.excerpts import RATE, Excerpts
from mixphone.audio.samples import map_utterances
from mixphone.formats.fields import loose_speaker_key
from mixphone.formats.uncut import WHOLE, Uncut
from mixphone.problems import Problems
from mixphone.progress import progress
from mixphone.utterance import Utterance

ADVICE = (
    "training leaves out held-out speech, so that the error rates stay true; to train on it "
    "all the same, set `allow_leaks: true` in the recipe"
)


@dataclass(frozen=True)
class Leak:
    """A stretch of a training row's recording that a held-out utterance holds too."""

    row: str  # the id of the training utterance, or of its uncut recording
    start: float
    end: float | None
    set: str
    held_out: str  # that utterance's id


Sets = Mapping[str, Sequence[Utterance]]
Content = Callable[[str], str]  # gives one text for the `audio` of files with the same bytes


def find_leaks(
    rows: Sequence[Utterance], held_out: Sets, content: Content, threads: int = 1
) -> list[Leak]:
    """Where the training rows hold speech of the held-out sets."""
    same_files = in_same_recordings(rows, held_out, content)
    return [*same_files, *_in_other_recordings(rows, held_out, content, threads)]


def is_all_in(rows: Sequence[Utterance], others: Sequence[Utterance]) -> bool:
    """Whether the others name the very same files and times as these rows, and perhaps more."""
    mine, theirs = (
        {(u.audio, u.start, u.end, getattr(u, "part", WHOLE)) for u in own}
        for own in (rows, others)
    )
    return bool(mine) and mine <= theirs


def in_same_recordings(rows: Sequence[Utterance], sets: Sets, content: Content) -> Iterator[Leak]:
    """The leaks that times alone show. No audio is decoded."""
    by_content = defaultdict(list)
    for name, utterances in sets.items():
        for utterance in utterances:
            by_content[content(utterance.audio)].append((name, utterance))
    for row in (row for row in rows if row.audio):
        for name, other in by_content[content(row.audio)]:
            if is_same_speech(row, other):
                yield Leak(row.id, other.start, other.end, name, other.id)


def _in_other_recordings(
    rows: Sequence[Utterance], sets: Sets, content: Content, threads: int
) -> Iterator[Leak]:
    # Where a part of an uncut text lies in its recording is not known before the run cuts it.
    names = {
        utterance: name
        for name, utterances in sets.items()
        for utterance in utterances
        if not isinstance(utterance, Uncut) or utterance.part == WHOLE
    }
    if not names:
        return
    sounds = map_utterances(lambda _, samples: samples, list(names), RATE, Problems(), threads)
    excerpts = Excerpts(progress(sounds, "reading held-out speech", len(names), "utt"))
    found = map_utterances(lambda _, x: list(excerpts.inside(x)), rows, RATE, Problems(), threads)
    for row, places in progress(found, "seeking it in training", len(rows), "utt"):
        for other, start, end in places:
            if content(other.audio) != content(row.audio):
                times = round(row.start + start, 2), round(row.start + end, 2)
                yield Leak(row.id, *times, names[other], other.id)


def is_same_speech(first: Utterance, second: Utterance) -> bool:
    """Of two utterances in one recording. Neighbours often share a little padding, and one speaker
    may put in a word during another's turn; neither makes them the same."""
    if isinstance(first, Uncut) and isinstance(second, Uncut):
        shares_text = first.holds(second.part[0]) or second.holds(first.part[0])
        return shares_text and _overlap(first, second) > 0
    if isinstance(second, Uncut) and second.part != WHOLE:
        return False
    timed = first.end is not None and second.end is not None
    if timed and len(speakers_of([first, second])) > 1:
        return _overlap(first, second) >= 0.9 * max(map(_length, (first, second)))
    return _overlap(first, second) >= min(map(_length, (first, second))) / 2


def speakers_of(*sets: Sequence[Utterance]) -> set[str]:
    """The known speakers, however their names were typed."""
    return {
        loose_speaker_key(u.speaker) for utterances in sets for u in utterances if u.known_speaker
    }


def without_leaks(
    rows: Sequence[Utterance], leaks: Sequence[Leak], problems: Problems
) -> list[Utterance]:
    """An uncut row stays, since only some of its cuts may have to go."""
    leaking = {leak.row: leak for leak in reversed(leaks)}
    return [
        row
        for row in rows
        if isinstance(row, Uncut) or not _reported(row, leaking.get(row.id), problems)
    ]


def cuts_without_leaks(
    cuts: Sequence[Utterance], leaks: Sequence[Leak], problems: Problems
) -> list[Utterance]:
    """A cut has the id of its row, perhaps with a hyphen and its start after that."""
    by_row = defaultdict(list)
    for leak in leaks:
        by_row[leak.row].append(leak)

    def leak_in(cut: Utterance) -> Leak | None:
        near = by_row[cut.id] or by_row[cut.id.rpartition("-")[0]]
        same = (k for k in near if is_same_speech(cut, replace(cut, start=k.start, end=k.end)))
        return next(same, None)

    return [cut for cut in cuts if not _reported(cut, leak_in(cut), problems)]


def _reported(utterance: Utterance, leak: Leak | None, problems: Problems) -> bool:
    if leak:
        cause = f"{utterance.id} has the same speech as {leak.held_out} of {leak.set}"
        problems.skip(utterance.where, cause, ADVICE)
    return leak is not None


def _overlap(first: Utterance, second: Utterance) -> float:
    return min(_end(first), _end(second)) - max(first.start, second.start)


def _length(utterance: Utterance) -> float:
    return _end(utterance) - utterance.start


def _end(utterance: Utterance) -> float:
    return math.inf if utterance.end is None else utterance.end
