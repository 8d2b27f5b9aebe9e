"""What the page asks about all recordings at once. Nothing here changes a journal."""

import threading
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from operator import itemgetter
from typing import Any, Literal, NamedTuple

import numpy as np
import regex
from pydantic import BaseModel, Field, TypeAdapter

from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import InputError
from mixphone.review import effort
from mixphone.review.folder import ReviewFolder
from mixphone.review.journal import Journal, StoredSegment
from mixphone.review.voices import Speech, suggested_names
from mixphone.review.words import bounds, unpunctuated

MOST_HITS = 500  # that are listed
AROUND = 0.6  # seconds that are played on each side of a hit
_TURN = 30  # seconds; speakers who differ by less are checked in order of time
_LETTER = r"[\p{L}\p{M}\p{N}\u200c\u200d]"
_WITHIN_WORD = regex.compile(rf"(?<={_LETTER}['’]?)(?=['’]?{_LETTER})")


class Question(BaseModel):
    ask: Literal["find", "words", "gain", "voices", "next"]
    key: str = ""  # the open recording
    text: str = Field("", max_length=200)  # to find
    whole: bool = True  # words only


REQUEST = TypeAdapter(Question)


class Row(NamedTuple):
    """A segment, in little memory."""

    id: int
    start: float
    end: float
    speaker: str
    checked: bool
    text: str
    words: np.ndarray  # (words, 4): the start and stop in `text`, and the start and end in time

    @classmethod
    def of(cls, s: StoredSegment) -> "Row":
        words = np.array([(*at, w.start, w.end) for at, w in zip(bounds(s), s.words, strict=True)])
        return cls(s.id, s.start, s.end, s.speaker, s.checked, s.text, words)


class Index(NamedTuple):
    """What is remembered of a journal."""

    rows: list[Row]
    labels: set[str]  # the speakers that nobody has named
    words: Counter[tuple[str, str]]  # of a person's text, with their languages
    work: list[effort.Effort]

    @classmethod
    def of(cls, journal: Journal) -> "Index":
        segments = journal.in_order()
        written = (word for segment in segments if segment.settled for word in segment.words)
        words = Counter((unpunctuated(w.text), w.language) for w in written)
        rows = list(map(Row.of, segments))
        return cls(rows, journal.labels | {""}, words, effort.efforts(segments))


class Across:
    """It reads journals without the folder's lock, so that no edit waits for it. That is safe
    because a journal only grows."""

    def __init__(self, folder: ReviewFolder) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._read = lru_cache(2)(Journal)
        self._known: dict[str, tuple[int, Index]] = {}  # with the journal's size

    def answer(self, question: Question, tokeniser: Tokeniser) -> dict[str, Any]:
        is_of_drafts = question.ask in ("find", "next")  # hours of which are slow to read
        indexes = dict(self.indexes(is_of_drafts, question.key))
        match question.ask:
            case "find":
                codes = tokeniser.lexicon.languages
                hits = list(find(indexes, question.text, question.whole, codes))
                return {"hits": hits[:MOST_HITS], "count": len(hits)}
            case "words":
                return {"words": vocabulary(indexes.values())}
            case "gain":
                return {"points": effort.curve(one for i in indexes.values() for one in i.work)}
            case "next":
                return {"next": next_to_check(indexes, question.key)}
            case "voices":
                return {"names": self._names_by_voice(indexes, question.key)}

    def indexes(self, every: bool = True, open_key: str = "") -> Iterator[tuple[str, Index]]:
        """Yield every recording, or only the open one and those that a person has worked on."""
        for key, summary in self._folder.summaries().items():
            if not (every or summary.edited or summary.checked or key == open_key):
                continue
            # A damaged journal is reported where it is listed and opened.
            with self._lock, suppress(InputError):
                size = (path := self._folder.journal(key)).stat().st_size
                if key not in self._known or self._known[key][0] != size:
                    (journal := self._read(path)).refresh()
                    self._known[key] = size, Index.of(journal)
            if key in self._known:
                yield key, self._known[key][1]

    def _names_by_voice(self, indexes: Mapping[str, Index], key: str) -> dict[str, str]:
        named, unnamed = defaultdict(list), {}
        for other, index in indexes.items():
            turns = defaultdict(list)
            for row in index.rows:
                turns[row.speaker].append((row.start, row.end))
            for speaker, spans in turns.items() if self._folder.audio(other).exists() else ():
                speech = Speech(self._folder.audio(other), tuple(spans))
                if other != key and speaker not in index.labels:
                    named[speaker].append(speech)
                elif other == key and speaker and speaker in index.labels:
                    unnamed[speaker] = speech
        return suggested_names(unnamed, named)


def find(
    indexes: Mapping[str, Index], text: str, whole: bool, codes: Sequence[str]
) -> Iterator[dict[str, Any]]:
    """Yield each place that has the text, in any case, and with accents composed or not."""
    if not (text := " ".join(unicodedata.normalize("NFC", text).split())):
        return
    forms = ({c, unicodedata.normalize("NFD", c)} if c not in "'’" else "'’" for c in text)
    letters = "".join(f"(?:{'|'.join(map(regex.escape, each))})" for each in forms)
    tag = r"@\L<codes>(?![a-z0-9])(*SKIP)(*FAIL)"
    pattern = regex.compile(rf"{tag}|{letters}(?![\u0300-\u036f])", regex.I, codes=codes)
    for key, index in indexes.items():
        for row in index.rows:
            for match in pattern.finditer(row.text):
                start, stop = match.span()
                edges = row.words[:, :2]  # which tell the words of an unspaced script
                cuts = (at for at in (start, stop) if _WITHIN_WORD.match(row.text, at))
                if whole and any(at not in edges for at in cuts):
                    continue
                touched = (edges[:, 0] < stop) & (edges[:, 1] > start)
                times = row.words[touched, 2:]
                yield {
                    "key": key,
                    "id": row.id,
                    "checked": row.checked,
                    "word": int(touched.argmax()),
                    "parts": [row.text[:start], match[0], row.text[stop:]],
                    "start": max(times.min() - AROUND, row.start),
                    "end": min(times.max() + AROUND, row.end),
                }


def vocabulary(indexes: Iterable[Index]) -> list[dict[str, Any]]:
    """Return the words that a person has written or checked, the commonest first."""
    forms: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for index in indexes:
        for (text, language), count in index.words.items():
            if text and language:
                forms[unicodedata.normalize("NFC", text).lower(), language][text] += count
    words = [
        # A capital that is not always there only begins a sentence.
        {"text": max(counts, key=str.islower), "language": language, "count": counts.total()}
        for (_, language), counts in forms.items()
    ]
    return sorted(words, key=itemgetter("count"), reverse=True)


def next_to_check(indexes: Mapping[str, Index], open_key: str) -> tuple[str, int] | None:
    """Return the recording and the first unchecked segment of a speaker with least checked."""
    seconds, waiting = defaultdict[object, float](float), dict[object, tuple[str, int]]()
    for key in sorted(indexes, key=lambda key: key != open_key):
        for row in indexes[key].rows:
            person = (key, row.speaker) if row.speaker in indexes[key].labels else row.speaker
            if row.checked:
                seconds[person] += row.end - row.start
            else:
                waiting.setdefault(person, (key, row.id))
    return waiting[min(waiting, key=lambda person: seconds[person] // _TURN)] if waiting else None
