"""Speech that a corpus holds twice, which would make error rates too good if it were trained on.

`init` drops the copies that it finds in a folder. A run leaves held-out speech out of training.
"""

import math
import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mixphone.audio.excerpts import RATE, Excerpts, loudest_part
from mixphone.audio.samples import map_utterances
from mixphone.corpus.folder import Found
from mixphone.corpus.split import speakers_of
from mixphone.files import sha256
from mixphone.formats.text import WHOLE, Uncut
from mixphone.problems import Problems
from mixphone.progress import progress
from mixphone.utterance import Utterance

ADVICE = (
    "training leaves out held-out speech, so that the error rates stay true; to train on it "
    "all the same, set `allow_leaks: true` in the recipe"
)
_COMPARED = 2  # seconds of each utterance that are compared with its possible copies
_SENTENCE = 24  # bytes of UTF-8, which suits scripts with no spaces too; less may be a set phrase
_SHARED = (
    "the model learns these sentences, so it will make more errors on new ones than this set "
    "shows; to measure those, hold out speech whose sentences are not in training"
)
_TWICE = "speech that is there twice is used once, so nothing is lost"
_DIFFERENT = "if the skipped transcript is the better one, remove the other copy and run init again"


@dataclass(frozen=True)
class Leak:
    """A stretch of a training row's recording that a held-out utterance holds too."""

    row: str  # the id of the training utterance, or of its uncut recording
    start: float
    end: float | None
    set: str
    held_out: str  # that utterance's id


Sets = Mapping[str, Sequence[Utterance]]
Content = Callable[[str], str]  # maps an `audio` to a key that is equal for equal bytes


def find_leaks(
    rows: Sequence[Utterance], held_out: Sets, content: Content, threads: int = 1
) -> list[Leak]:
    """Return every place where the training rows hold speech of the held-out sets."""
    same_files = in_same_recordings(rows, held_out, content)
    return [*same_files, *_in_other_recordings(rows, held_out, content, threads)]


def is_all_in(rows: Sequence[Utterance], others: Sequence[Utterance]) -> bool:
    """Whether the others name the very same files and times as these rows, and perhaps more."""
    mine, theirs = ({(u.audio, u.start, u.end, _part(u)) for u in us} for us in (rows, others))
    return bool(mine) and mine <= theirs


def in_same_recordings(rows: Sequence[Utterance], sets: Sets, content: Content) -> Iterator[Leak]:
    """Yield the leaks that equal files and their times show, with no audio decoded."""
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
    names = {u: name for name, held_out in sets.items() for u in held_out if _part(u) == WHOLE}
    if not names:
        return
    sounds = map_utterances(lambda _, samples: samples, list(names), RATE, Problems(), threads)
    excerpts = Excerpts(progress(sounds, "reading held-out speech", len(names), "utt"))
    found = map_utterances(lambda _, x: list(excerpts.inside(x)), rows, RATE, Problems(), threads)
    for row, places in progress(found, "looking for it in training", len(rows), "utt"):
        for other, start, end in places:
            if content(other.audio) != content(row.audio):
                times = round(row.start + start, 2), round(row.start + end, 2)
                yield Leak(row.id, *times, names[other], other.id)


def is_same_speech(first: Utterance, second: Utterance) -> bool:
    """Whether two utterances of one recording are the same speech.

    Neighbours often share a little padding, and one speaker may put in a word during another's
    turn. Neither makes them the same.
    """
    ends = [math.inf if u.end is None else u.end for u in (first, second)]
    lengths = ends[0] - first.start, ends[1] - second.start
    overlap = min(ends) - max(first.start, second.start)
    if isinstance(first, Uncut) and isinstance(second, Uncut):
        shares_text = first.holds(second.part[0]) or second.holds(first.part[0])
        return shares_text and overlap > 0
    if _part(second) != WHOLE:
        return False
    if math.inf not in ends and len(speakers_of([first, second])) > 1:
        return overlap >= 0.9 * max(lengths)
    return overlap >= min(lengths) / 2


def _part(utterance: Utterance) -> tuple[int, int]:
    return utterance.part if isinstance(utterance, Uncut) else WHOLE


def without_leaks(
    rows: Sequence[Utterance], leaks: Sequence[Leak], problems: Problems
) -> list[Utterance]:
    """Return the rows with no leak. An uncut row stays, as only some of its cuts may have to go."""
    leaking = {leak.row: leak for leak in reversed(leaks)}
    return [
        row
        for row in rows
        if isinstance(row, Uncut) or not _reported(row, leaking.get(row.id), problems)
    ]


def cuts_without_leaks(
    cuts: Sequence[Utterance], leaks: Sequence[Leak], problems: Problems
) -> list[Utterance]:
    """Return the cuts with no leak. A cut's id is its row's, perhaps with `-START` after it."""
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


def report_shared_sentences(train: Sequence[Utterance], held_out: Sets, problems: Problems) -> None:
    """Warn of each held-out set with sentences that training has too, as when all read one list.

    Short replies recur in any conversation, so they count only where they are much of a set.
    """
    learnt = set(map(_letters, train)) - {""}
    for name, utterances in held_out.items():
        shared = [u.text for u in utterances if _letters(u) in learnt]
        long = [text for text in shared if text.split()[3:] or len(text.encode()) >= _SENTENCE]
        if long or 5 * len("".join(shared)) > sum(len(u.text) for u in utterances):
            amount = f"{len(shared)} of its {len(utterances)} sentences"
            cause = f"training has {amount} too, such as {(long or shared)[0][:60]!r}"
            problems.warn(f"set {name}", cause, _SHARED)


class Copies:
    """Finds the utterances of a folder that are copies of others: `add` each, and then `find`.

    Files with the same bytes are copies. So are utterances with the same words and sound. Different
    speakers are not compared, since thousands of them may read one prompt.
    """

    def __init__(self, found: Sequence[Found]) -> None:
        sizes = Counter(entry.utterance.audio for entry in found)
        self._held_out = {entry.utterance for entry in found if entry.set in ("dev", "test")}
        # Of two copies the first stays. A longer recording keeps the sets further apart.
        self._utterances = sorted(
            (entry.utterance for entry in found),
            key=lambda u: (u not in self._held_out, -sizes[u.audio], len(u.audio), u.audio),
        )
        by_words = defaultdict(list)
        for utterance in self._utterances:
            by_words[_letters(utterance)].append(utterance)
        self._groups = [group for alike in by_words.values() for group in _by_speaker(alike)]
        self._sounds = {utterance: np.empty(0) for group in self._groups for utterance in group}

    def add(self, utterance: Utterance, samples: np.ndarray) -> None:
        """Note an utterance's sound, given as samples at `RATE`."""
        if utterance in self._sounds:
            self._sounds[utterance] = loudest_part(samples, _COMPARED).astype(np.float16)

    def find(self, problems: Problems) -> set[str]:
        """Return the ids to leave out. The held-out sets that the corpus names stay whole."""
        rank = {utterance: n for n, utterance in enumerate(self._utterances)}
        copies = set()
        for first, later in [*self._same_bytes(), *self._same_sound()]:
            is_spare = later not in self._held_out and later.id not in copies
            if is_spare and rank[first] < rank[later] and first.audio != later.audio:
                cause, advice = f"it is a copy of {first.where}", _TWICE
                if _letters(first) != _letters(later):
                    cause, advice = f"{cause}, whose transcript differs", _DIFFERENT
                problems.skip(later.where, cause, advice)
                copies.add(later.id)
        return copies

    def _same_bytes(self) -> Iterator[tuple[Utterance, Utterance]]:
        by_file, by_size = defaultdict(list), defaultdict(list)
        for utterance in self._utterances:
            by_file[utterance.audio].append(utterance)
        for file in filter(os.path.isfile, by_file):
            by_size[os.path.getsize(file)].append(file)
        earlier = defaultdict[str, list[Utterance]](list)
        for file in (file for files in by_size.values() if files[1:] for file in files):
            with suppress(OSError):  # its reader reports a failure
                same = earlier[sha256(file)]
                for later in by_file[file]:
                    yield from ((first, later) for first in same if is_same_speech(first, later))
                same += by_file[file]

    def _same_sound(self) -> Iterator[tuple[Utterance, Utterance]]:
        for group in self._groups:
            sounds = {u: self._sounds[u].astype(np.float32) for u in group if len(self._sounds[u])}
            excerpts = Excerpts(sounds.items())
            for later, sound in sounds.items():
                yield from ((place.utterance, later) for place in excerpts.inside(sound))


def _letters(utterance: Utterance) -> str:
    folded = unicodedata.normalize("NFC", utterance.text).casefold()
    return "".join(filter(str.isalnum, folded))


def _by_speaker(utterances: list[Utterance]) -> list[list[Utterance]]:
    """Return the groups of two or more that may be by one speaker."""
    groups, named = defaultdict(list), all(utterance.speaker for utterance in utterances)
    for utterance in utterances:
        groups[utterance.speaker if named else ""].append(utterance)
    return [group for group in groups.values() if group[1:]]
