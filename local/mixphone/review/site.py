"""What the server answers, once it has let a request in."""

import json
from collections import Counter
from collections.abc import Mapping
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, Field

from mixphone.lang.tokeniser import Tokeniser
from mixphone.review import edits, sound
from mixphone.review.entries import Entry, to_transcript
from mixphone.review.folder import CORPUS, Folder
from mixphone.review.journal import Journal
from mixphone.transcription.formats import FORMATS, render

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
        self._folder, self._recordings, self._tokeniser = folder, recordings, tokeniser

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
        notes = {}
        with self._folder.opened(parts[0]) as journal:
            try:
                edits.make(edit, journal, self._tokeniser)
            except edits.Refusal as refusal:
                notes["refusal"] = str(refusal)
            news = _news(journal, since)
        try:
            self._folder.write_corpus()
        except OSError as error:  # Windows refuses while a spreadsheet has it open
            notes["warning"] = f"The edit is saved, but {CORPUS} is behind: {error.strerror}."
        return _json(news | notes)

    def _session(self) -> dict[str, Any]:
        names = Counter(path.name for path in self._recordings.values())
        recordings = [
            {
                "key": key,
                "name": path.name if names[path.name] == 1 else str(path),
                "stem": path.stem,
                "finished": self._folder.is_finished(key),
            }
            for key, path in self._recordings.items()
        ]
        languages, corpus = self._tokeniser.lexicon.languages, str(self._folder.path / CORPUS)
        return {
            "recordings": recordings,
            "languages": languages,
            "formats": FORMATS,
            "corpus": corpus,
        }

    def _of_recording(self, key: str, what: str, asked: _Query) -> Reply:
        audio = self._folder.audio(key)
        if what == "sound":
            return Reply(sound.wav(audio, asked.start, asked.end), "audio/wav")
        if what == "peaks" and asked.start < asked.end:
            return _json(sound.peaks(audio, asked.start, asked.end, asked.columns))
        with self._folder.opened(key) as journal:
            if what == "segments":
                return _json(_news(journal, asked.since))
            entries = journal.in_order()
        if what == "export" and asked.format in FORMATS:
            transcript = to_transcript(entries, journal.duration)
            return Reply(render(transcript, asked.format, self._recordings[key]).encode())
        return NOT_FOUND


def _news(journal: Journal, since: int) -> dict[str, Any]:
    """All that has changed since a revision."""
    changed = [key for key, revision in journal.changed.items() if revision > since]
    return {
        "revision": journal.revision,
        "duration": journal.duration,
        "put": [_shown(journal.entries[key]) for key in changed if key in journal.entries],
        "drop": [key for key in changed if key not in journal.entries],
        "undo": journal.done[-1].action if journal.done else None,
        "redo": journal.undone[-1].action if journal.undone else None,
    }


def _shown(entry: Entry) -> dict[str, Any]:
    words = [{name: getattr(word, name) for name in _SHOWN} for word in entry.words]
    return vars(entry) | {"text": entry.text, "words": words}


def _json(content: object) -> Reply:
    return Reply(json.dumps(content, separators=(",", ":")).encode(), "application/json")
