"""The folder of a review: each recording's copy and journal, and the corpus made from them."""

import csv
import glob
import hashlib
import io
import os
import unicodedata
import warnings
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import regex
import soundfile
from filelock import FileLock

from mixphone.audio.decoding.decoder import open_decoder
from mixphone.audio.recording import header_rate, stream
from mixphone.corpus.reviewed import CORPUS, JOURNAL
from mixphone.files import no_room, replacing, write_text
from mixphone.problems import InputError
from mixphone.review.journal import Journal, JournalLine, StoredSegment, StoredWord
from mixphone.review.words import fitted, untimed
from mixphone.transcript import Transcript

_JOURNALS_IN_MEMORY = 4
_MARGIN = 0.15  # seconds around a segment's words, whose edges the model may have missed


class Summary(NamedTuple):
    """What is remembered of a journal that is not in memory."""

    size: int = -1  # bytes; a journal only grows, so this tells whether it has changed
    audio: str = ""  # its recording, as the corpus names that
    rows: str = ""  # its part of the corpus
    finished: bool = False  # all its segments are checked
    duration: float = 0  # seconds, as are the next two
    speech: float = 0
    checked: float = 0
    edited: bool = False  # by a person, in the page
    sources: frozenset[str] = frozenset()  # the last transcript taken in, or else all of them
    drafters: frozenset[str] = frozenset()  # those of the segments that are not settled
    error: str = ""  # why it cannot be read

    @property
    def texts(self) -> list[str]:
        """The text of each checked segment."""
        return [row[5] for row in csv.reader(io.StringIO(self.rows), delimiter="\t") if row[5]]

    @classmethod
    def of(cls, journal: Journal, size: int, audio: str, rows: str) -> "Summary":
        segments, sources = journal.segments.values(), journal.sources
        # A segment that was edited keeps its source, though another transcript has come since.
        touched = {id for step in journal.done for id in step.after}
        latest = {sources.get(s.id, "") for s in segments if s.given and s.id not in touched}
        return cls(
            size,
            audio,
            rows,
            finished=all(s.checked for s in segments),
            duration=journal.duration,
            speech=round(sum(s.end - s.start for s in segments), 3),
            checked=round(sum(s.end - s.start for s in segments if s.checked), 3),
            edited=bool(journal.done),
            sources=frozenset(latest or sources.values()),
            drafters=frozenset(sources.get(s.id, "") for s in segments if not s.settled),
        )


class ReviewFolder:
    """A recording is known here by its key: its name, and a checksum by which it is found again."""

    columns: Sequence[str] = ("id", "audio", "start", "end", "speaker", "text")  # of the corpus

    def __init__(self, path: Path) -> None:
        self.path = path
        self._read = lru_cache(_JOURNALS_IN_MEMORY)(Journal)
        self._summaries: dict[str, Summary] = {}

    @property
    def corpus(self) -> Path:
        return self.path / CORPUS

    def audio(self, key: str) -> Path:
        return self.path / "audio" / f"{key}.flac"

    def journal(self, key: str) -> Path:
        return self.path / "corrections" / f"{key}{JOURNAL}"

    def keys(self) -> list[str]:
        names = glob.iglob(f"*{JOURNAL}", root_dir=self.path / "corrections")
        return sorted(name.removesuffix(JOURNAL) for name in names)

    def key_of(self, audio: Path, track: int | None = None) -> str:
        header_rate(str(audio))  # which refuses what is not sound, and says why
        if (copy := self.audio(audio.stem)).exists() and copy.samefile(audio):
            return audio.stem
        with audio.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
        digest.update((ending := f"_track{track}" if track and track > 1 else "").encode())
        checksum = digest.hexdigest()[:12]
        stem = stem_of(audio) + ending
        stems = dict(key.rpartition("-")[::-2] for key in self.keys())  # by checksum
        if checksum not in stems and stem in stems.values():
            warnings.warn(
                f"{audio}: its content is not that of the `{stem}` in {self.path}, "
                "so it is a recording of its own; the other keeps its corrections",
                stacklevel=2,
            )
        return f"{stems.get(checksum, stem)}-{checksum}"

    def duration(self, key: str) -> float:
        return round(soundfile.info(self.audio(key)).duration, 3)

    def begin(
        self, key: str, segments: Sequence[StoredSegment], duration: float, source: str = ""
    ) -> None:
        with self._locked():
            if not self.journal(key).exists():  # another server may have been quicker
                Journal.create(self.journal(key), segments, duration, source)

    def prepare(self, key: str, transcribe: Callable[[], Transcript], again: bool) -> None:
        """Give a recording its journal. With `again`, renew the words that nobody has settled."""
        if not self.journal(key).exists():
            transcript = transcribe()
            self.begin(key, first_segments(transcript), transcript.duration)
            return
        with self.opened(key) as journal:  # a damaged one is refused here
            unsettled = not all(segment.settled for segment in journal.segments.values())
        if again and unsettled:
            transcript = transcribe()
            with self.opened(key) as journal:
                if changed := _transcribed_again(journal.in_order(), transcript):
                    journal.add(JournalLine("new transcription", tuple(changed)))

    @contextmanager
    def opened(self, key: str) -> Iterator[Journal]:
        """Give a journal that is up to date, and that nobody else changes until the block ends."""
        self._read(path := self.journal(key))  # the first reading is slow, and needs no lock
        with self._locked():
            (journal := self._read(path)).refresh()
            yield journal

    def write_corpus(self) -> float:
        """Write the checked segments of every journal as a manifest, and return their seconds."""
        with self._locked():
            summaries = list(map(self._summary, self.keys()))
            text = "\t".join(self.columns) + "\n" + "".join(summary.rows for summary in summaries)
            if not self.corpus.exists() or self.corpus.read_bytes() != text.encode():
                write_text(self.corpus, text)
        return sum(summary.checked for summary in summaries)

    def summary(self, key: str) -> Summary:
        with self._locked():
            return self._summary(key)

    def summaries(self) -> dict[str, Summary]:
        with self._locked():
            return {key: self._summary(key) for key in self.keys()}

    def _locked(self) -> AbstractContextManager[object]:
        """Keep out other threads and other processes."""
        self.path.mkdir(parents=True, exist_ok=True)
        return FileLock(self.path / ".lock").acquire(poll_interval=0.005)

    def _source(self, key: str) -> str:
        """Return how the corpus names a recording."""
        return f"audio/{key}.flac"

    def _text(self, segment: StoredSegment) -> str:
        return segment.corpus_text

    def _summary(self, key: str) -> Summary:
        # Each edit asks this of every journal, for which a `Path` is slow to make.
        size, audio = os.path.getsize(f"{self.path}/corrections/{key}{JOURNAL}"), self._source(key)
        if self._summaries.get(key, Summary())[:2] != (size, audio):
            try:
                (journal := self._read(self.journal(key))).refresh()
                self._summaries[key] = Summary.of(journal, size, audio, self._rows(key, journal))
            except InputError as error:
                warnings.warn(f"{error}. Until then, {CORPUS} lacks its segments", stacklevel=2)
                self._summaries[key] = Summary(size, audio, error=str(error))
        return self._summaries[key]

    def _rows(self, key: str, journal: Journal) -> str:
        rows, audio, edited = [], self._source(key), "yes" if journal.done else "no"
        for segment in journal.in_order():
            if segment.checked and segment.words:
                # The model's "speaker 1" is someone else in each recording.
                anonymous = segment.speaker and segment.speaker in journal.labels
                speaker = f"{key}-{segment.speaker}" if anonymous else segment.speaker
                cells = map(_inert, (speaker, self._text(segment)))
                row = f"{key}-{segment.id:05}", audio, segment.start, segment.end, *cells, edited
                rows.append(row[: len(self.columns)])
        return table_text(rows)


def table_text(rows: Iterable[Sequence[object]]) -> str:
    csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def stem_of(audio: Path) -> str:
    """Return the part of a key that people can read."""
    return regex.sub(r"\W+", "_", unicodedata.normalize("NFC", audio.stem))[:40]


def _inert(cell: str) -> str:
    """Keep a spreadsheet from computing a cell, by a space that the manifest's reader drops."""
    return f" {cell}" if cell.startswith(tuple("=+-@")) else cell


def first_segments(transcript: Transcript) -> list[StoredSegment]:
    """Return a model's segments, each widened by a margin or by half of the pause beside it."""
    heard = sorted(transcript.segments, key=lambda segment: segment.start)
    stored, reached = [], -float("inf")
    for n, segment in enumerate(heard):
        following = heard[n + 1].start if n + 1 < len(heard) else float("inf")
        pauses = segment.start - reached, following - segment.end
        before, after = (min(max(pause / 2, 0), _MARGIN) for pause in pauses)
        start = max(segment.start - before, 0)
        end = max(min(segment.end + after, transcript.duration), segment.end)
        # Pauses are whole milliseconds, so with this nudge the two sides of one round alike.
        start, end = round(start + 1e-6, 3), round(end + 1e-6, 3)
        words = tuple(map(StoredWord.of, segment.words))
        stored.append(StoredSegment(n, start, end, words, segment.speaker or ""))
        reached = max(reached, segment.end)
    return stored


def _transcribed_again(
    segments: Sequence[StoredSegment], transcript: Transcript
) -> list[StoredSegment]:
    """Return the unsettled segments whose words a new transcript changes, with those words.

    Boundaries and speakers stay, so what was deleted does not return.
    """
    middles = sorted(
        ((word.start + word.end) / 2, n, place)
        for n, heard in enumerate(transcript.segments)
        for place, word in enumerate(heard.words)
    )
    covering: dict[tuple[int, int], list[StoredSegment]] = defaultdict(list)  # by new word
    for segment in segments:
        first, stop = (bisect_left(middles, (time,)) for time in (segment.start, segment.end))
        for _, n, place in middles[first:stop]:
            covering[n, place].append(segment)
    words: dict[int, list[StoredWord]] = defaultdict(list)
    for (n, place), candidates in sorted(covering.items()):
        heard = transcript.segments[n]
        # Where two people speak at once, a word goes to the segment most like the one it was in.
        home = min(candidates, key=lambda s: abs(s.start - heard.start) + abs(s.end - heard.end))
        word, earlier = StoredWord.of(heard.words[place]), words[home.id]
        earlier.append(untimed(word) if any(word.start < other.end for other in earlier) else word)
    renewed = ((s, fitted(words[s.id], s.start, s.end)) for s in segments if not s.settled)
    return [replace(segment, words=new) for segment, new in renewed if new != segment.words]


# The folder's copy of a recording, and stretches of it to hear and to draw.
# The copy is mono FLAC, so any format and any track can be sought exactly, and the corpus needs
# nothing outside its folder.

RATE = 24_000  # at most; it keeps the fricatives, and is more than any front end reads
LONGEST = 600.0  # seconds, of a stretch


def copy_audio(source: Path, target: Path, track: int | None = None) -> None:
    """Write a sound track of `source` as mono FLAC, at no more than `RATE`."""
    with open_decoder(str(source), track=track) as decoder:
        rate = min(decoder.rate, RATE)
    try:
        with (
            replacing(target) as temporary,
            soundfile.SoundFile(temporary, "w", rate, 1, "PCM_16", format="FLAC") as file,
        ):
            for block in stream(str(source), rate, track):
                file.write(block)
    except soundfile.LibsndfileError:
        raise InputError(no_room(target.parent)) from None


def wav(path: Path, start: float, end: float) -> bytes:
    """Return the copy's sound from `start` to `end` seconds as a WAV file."""
    samples, rate = _stretch(path, start, end)
    soundfile.write(held := io.BytesIO(), samples, rate, "PCM_16", format="WAV")
    return held.getvalue()


def peaks(path: Path, start: float, end: float, columns: int) -> list[int]:
    """Return the greatest amplitude in each of `columns` equal parts, up to the copy's end."""
    samples, rate = _stretch(path, start, end)
    edges = np.linspace(0, (end - start) * rate, columns, endpoint=False).astype(int)
    inside = edges[edges < len(samples)]
    return list(np.maximum.reduceat(np.abs(samples.astype(np.int32)), inside).tolist())


def _stretch(path: Path, start: float, end: float) -> tuple[np.ndarray, int]:
    try:
        with soundfile.SoundFile(path) as file:
            first, rate = round(start * file.samplerate), file.samplerate
            if first >= file.frames:
                return np.zeros(1, np.int16), rate
            file.seek(first)
            return file.read(max(round(min(end - start, LONGEST) * rate), 1), "int16"), rate
    except soundfile.LibsndfileError:
        raise InputError(
            f"{path}: the copy is unreadable; remove it, and start `review` again"
        ) from None
