"""What the page can read and change. Results are ready to be sent as JSON."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mixphone.formats import FORMATS, file_name, render
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.review.edits import Edit, Refusal
from mixphone.review.folder import CORPUS, ReviewFolder
from mixphone.review.journal import Journal, StoredSegment
from mixphone.transcript import Segment, Transcript

_SHOWN = ("text", "language", "start", "end", "confidence", "joined", "alternatives", "tagged")


class Session:
    """One run of `mixphone review`. `recordings` has the file that was given for each key."""

    def __init__(
        self, folder: ReviewFolder, recordings: Mapping[str, Path], tokeniser: Tokeniser
    ) -> None:
        self.folder, self.recordings, self.tokeniser = folder, recordings, tokeniser
        self._inherited: dict[str, int] = {}  # each journal's revision when this session found it

    def overview(self) -> dict[str, Any]:
        names = Counter(path.name for path in self.recordings.values())
        recordings = [
            {
                "key": key,
                "name": path.name if names[path.name] == 1 else str(path),
                "finished": self.folder.is_finished(key),
            }
            for key, path in self.recordings.items()
        ]
        return {
            "recordings": recordings,
            "languages": self.tokeniser.lexicon.languages,
            "formats": FORMATS,
            "corpus": str(self.folder.path / CORPUS),
        }

    def segments(self, key: str, since: int) -> dict[str, Any]:
        """Return what has changed in a recording since the revision that the page has."""
        with self.folder.opened(key) as journal:
            inherited = self._inherited.setdefault(key, journal.revision)
            return _changes(journal, since) | {"inherited": inherited}

    def edit(self, key: str, edit: Edit, since: int) -> dict[str, Any]:
        """Make an edit or refuse it, and return the outcome with all changes since a revision."""
        outcome: dict[str, Any]
        with self.folder.opened(key) as journal:
            self._inherited.setdefault(key, journal.revision)
            since = min(since, journal.revision)  # the page may have known another journal
            try:
                step = edit.make(journal, self.tokeniser)
                outcome = {"action": step.action, "made": list(step.after)}
            except Refusal as refusal:
                outcome = {"refusal": str(refusal), "answers": refusal.answers}
            outcome |= _changes(journal, since)
        try:
            self.folder.write_corpus()
        except OSError as error:  # Windows refuses while a spreadsheet has it open
            outcome["warning"] = f"The edit is saved, but {CORPUS} is behind: {error.strerror}."
        return outcome

    def export(self, key: str, format: str) -> tuple[str, str]:
        """Return a file's name and text, marked as unchecked until all its words are checked."""
        with self.folder.opened(key) as journal:
            stored, audio = journal.in_order(), self.recordings[key]
        unchecked = any(segment.words and not segment.checked for segment in stored)
        # An export keeps the boundaries that a person saw, which lie outside the words.
        segments = tuple(
            Segment(tuple(w.timed() for w in s.words), s.speaker or None, span=(s.start, s.end))
            for s in stored
        )
        text = render(Transcript(segments, journal.duration), format, audio, unchecked=unchecked)
        return file_name(audio.stem, format, unchecked), text


def _changes(journal: Journal, since: int) -> dict[str, Any]:
    changed = [key for key, revision in journal.changed.items() if revision > since]
    return {
        "revision": journal.revision,
        "duration": journal.duration,
        "put": [_shown(journal.segments[key]) for key in changed if key in journal.segments],
        "drop": [key for key in changed if key not in journal.segments],
        "joined": {key: journal.joined_to[key] for key in changed if key in journal.joined_to},
    }


def _shown(segment: StoredSegment) -> dict[str, Any]:
    words = [{name: getattr(word, name) for name in _SHOWN} for word in segment.words]
    return vars(segment) | {"text": segment.text, "words": words}
