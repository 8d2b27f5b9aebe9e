"""What the server answers, once it has let a request in."""

import json
from collections import Counter
from collections.abc import Mapping
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from pydantic import BaseModel, Field

from mixphone.formats import FORMATS, file_name, render
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.review import edits, sound
from mixphone.review.edits.base import Question, Refusal
from mixphone.review.entries import Entry, to_transcript
from mixphone.review.folder import CORPUS, Folder
from mixphone.review.journal import Journal

_PAGE = {file.name: file for file in Path(__file__).with_name("page").iterdir()}
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_SHOWN = ("text", "language", "start", "end", "confidence", "joined", "alternatives", "tagged")


class Reply(NamedTuple):
    body: bytes
    type: str = "text/plain"
    status: HTTPStatus = HTTPStatus.OK
    headers: Mapping[str, str] = {}


class _Query(BaseModel):
    since: int = 0  # the revision that the page has
    start: float = Field(0, ge=0, le=1e7)
    end: float = Field(0, ge=0, le=1e7)
    columns: int = Field(1, ge=1, le=20_000)
    format: str = "text"


NOT_FOUND = Reply(b"There is no such page.", status=HTTPStatus.NOT_FOUND)


class Site:
    """`recordings` gives each key's file. A request names a key, and never a path."""

    def __init__(
        self, folder: Folder, recordings: Mapping[str, Path], tokeniser: Tokeniser
    ) -> None:
        self.folder, self._recordings, self._tokeniser = folder, recordings, tokeniser
        self._inherited: dict[str, int] = {}  # each journal's revision when this server found it

    def get(self, parts: list[str], query: Mapping[str, str]) -> Reply:
        asked = _Query.model_validate(query)
        match parts:
            case ["session"]:
                return _json(self._session())
            case [name] if file := _PAGE.get(name or "index.html"):
                return Reply(file.read_bytes(), _TYPES.get(file.suffix, "text/plain"))
            case [key, what] if key in self._recordings:
                return self._of_recording(key, what, asked)
        return NOT_FOUND

    def post(self, parts: list[str], query: Mapping[str, str], body: bytes) -> Reply:
        if parts[1:] != ["segments"] or parts[0] not in self._recordings:
            return NOT_FOUND
        edit, since = edits.EDIT.validate_json(body), _Query.model_validate(query).since
        notes: dict[str, Any] = {}
        with self.folder.opened(parts[0]) as journal:
            self._inherited.setdefault(parts[0], journal.revision)
            since = min(since, journal.revision)  # the page may have known another journal
            try:
                step = edits.make(edit, journal, self._tokeniser)
                notes = {"action": step.action, "made": list(step.after)}
            except Question as question:
                notes = {"refusal": str(question), "answers": question.answers}
            except Refusal as refusal:
                notes = {"refusal": str(refusal)}
            news = _news(journal, since)
        try:
            self.folder.write_corpus()
        except OSError as error:  # Windows refuses while a spreadsheet has it open
            notes["warning"] = f"The edit is saved, but {CORPUS} is behind: {error.strerror}."
        return _json(news | notes)

    def _session(self) -> dict[str, Any]:
        names = Counter(path.name for path in self._recordings.values())
        recordings = [
            {
                "key": key,
                "name": path.name if names[path.name] == 1 else str(path),
                "finished": self.folder.is_finished(key),
            }
            for key, path in self._recordings.items()
        ]
        languages, corpus = self._tokeniser.lexicon.languages, str(self.folder.path / CORPUS)
        return {
            "recordings": recordings,
            "languages": languages,
            "formats": FORMATS,
            "corpus": corpus,
        }

    def _of_recording(self, key: str, what: str, asked: _Query) -> Reply:
        audio = self.folder.audio(key)
        if what == "sound":
            return Reply(sound.wav(audio, asked.start, asked.end), "audio/wav")
        if what == "peaks" and asked.start < asked.end:
            return _json(sound.peaks(audio, asked.start, asked.end, asked.columns))
        with self.folder.opened(key) as journal:
            if what == "segments":
                inherited = self._inherited.setdefault(key, journal.revision)
                return _json(_news(journal, asked.since) | {"inherited": inherited})
            entries = journal.in_order()
        if what == "export" and asked.format in FORMATS:
            return _export(entries, journal.duration, asked.format, self._recordings[key])
        return NOT_FOUND


def _export(entries: list[Entry], duration: float, format: str, audio: Path) -> Reply:
    """It is marked, so that `init` leaves it out, until a person has checked all its words."""
    unchecked = any(entry.words and not entry.checked for entry in entries)
    content = render(to_transcript(entries, duration), format, audio, unchecked=unchecked)
    name = quote(file_name(audio.stem, format, unchecked), errors="replace")
    saved_as = {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"}
    return Reply(content.encode(), headers=saved_as)


def _news(journal: Journal, since: int) -> dict[str, Any]:
    """All that has changed since a revision."""
    changed = [key for key, revision in journal.changed.items() if revision > since]
    return {
        "revision": journal.revision,
        "duration": journal.duration,
        "put": [_shown(journal.entries[key]) for key in changed if key in journal.entries],
        "drop": [key for key in changed if key not in journal.entries],
        "joined": {key: journal.joined_to[key] for key in changed if key in journal.joined_to},
    }


def _shown(entry: Entry) -> dict[str, Any]:
    words = [{name: getattr(word, name) for name in _SHOWN} for word in entry.words]
    return vars(entry) | {"text": entry.text, "words": words}


def _json(content: object) -> Reply:
    return Reply(json.dumps(content, separators=(",", ":")).encode(), "application/json")
