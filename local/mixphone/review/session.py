"""What the page can read and change. Results are ready to be sent as JSON."""

import re
import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mixphone.corpus.languages import name_of
from mixphone.formats import FORMATS, file_content, file_name
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import InputError
from mixphone.review import tasks
from mixphone.review.across import Across
from mixphone.review.background import Background
from mixphone.review.by_sound import BySound
from mixphone.review.earlier import take_over
from mixphone.review.edits import Edit, Refusal
from mixphone.review.export import Export, archive, exports, transcript_of
from mixphone.review.folder import CORPUS, ReviewFolder, Summary
from mixphone.review.journal import Journal, StoredSegment
from mixphone.review.recordings import RecordingsFolder

_SHOWN = ("text", "language", "start", "end", "confidence", "joined", "alternatives", "tagged")
_MOST_PROBLEMS = 50
_OPTION = re.compile("--tier|encoding")
_IN_THE_PAGE = ". You can choose that under Languages and spelling"


class Session:
    """One run of `mixphone review`. `recordings` has the file that was given for each key."""

    def __init__(
        self, folder: ReviewFolder, recordings: Mapping[str, Path], tokeniser: Tokeniser
    ) -> None:
        self.folder, self.recordings, self.tokeniser = folder, recordings, tokeniser
        self.across = Across(folder)
        self._inherited: dict[str, int] = {}  # each journal's revision when this session found it

    def overview(self) -> dict[str, Any]:
        return {
            "recordings": list(self._listed(self.folder.summaries())),
            "languages": self.tokeniser.lexicon.languages,
            "formats": FORMATS,
            "corpus": str(self.folder.corpus),
        }

    def has(self, key: str) -> bool:
        return key in self.recordings

    def segments(self, key: str, since: int, at: float | None = None) -> dict[str, Any]:
        """Return what has changed in a recording since the revision that the page has."""
        with self.folder.opened(key) as journal:
            inherited = self._inherited.setdefault(key, journal.revision)
            return self._changes(journal, since) | {"inherited": inherited}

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
            outcome |= self._changes(journal, since)
        try:
            self._publish()
        except OSError as error:  # Windows refuses while a spreadsheet has it open
            outcome["warning"] = f"The edit is saved, but {CORPUS} is behind: {error.strerror}."
        return outcome

    def export(self, key: str, format: str) -> tuple[str, bytes]:
        """Return a file's name and content, marked as unchecked while it has a model's words."""
        with self.folder.opened(key) as journal:
            stored, audio = journal.in_order(), self.recordings[key]
        unchecked = any(s.words and not (s.checked or s.given) for s in stored)
        transcript = transcript_of(stored, journal.duration)
        content = file_content(transcript, format, audio, unchecked=unchecked)
        return file_name(audio.stem, format, unchecked), content

    def _publish(self) -> None:
        self.folder.write_corpus()

    def _listed(self, summaries: Mapping[str, Summary]) -> Iterator[dict[str, Any]]:
        names = Counter(path.name for path in self.recordings.values())
        for key, path in self.recordings.items():
            name = path.name if names[path.name] == 1 else str(path)
            yield _row(key, name, summaries[key], "failed" if summaries[key].error else "ready")

    def _as_shown(self, segment: StoredSegment) -> StoredSegment:
        return segment

    def _changes(self, journal: Journal, since: int) -> dict[str, Any]:
        changed = [key for key, revision in journal.changed.items() if revision > since]
        put = (self._as_shown(journal.segments[key]) for key in changed if key in journal.segments)
        return {
            "revision": journal.revision,
            "duration": journal.duration,
            "put": list(map(_shown, put)),
            "drop": [key for key in changed if key not in journal.segments],
            "joined": {key: journal.joined_to[key] for key in changed if key in journal.joined_to},
            "labels": sorted(journal.labels),
        }


def _row(key: str, name: str, summary: Summary, state: str) -> dict[str, Any]:
    amounts = ("finished", "duration", "speech", "checked", "error")
    row = {"key": key, "name": name, "state": state}
    return row | {amount: getattr(summary, amount) for amount in amounts}


def _shown(segment: StoredSegment) -> dict[str, Any]:
    words = [{name: getattr(word, name) for name in _SHOWN} for word in segment.words]
    return vars(segment) | {"text": segment.text, "words": words}


class FolderSession(Session):
    """One run of `mixphone review FOLDER`, whose recordings get their segments as it goes."""

    folder: RecordingsFolder

    def __init__(self, background: Background) -> None:
        self.background, self._lock = background, threading.Lock()
        self._vocabulary, self.by_sound = background.vocabulary, BySound(background.folder)
        super().__init__(background.folder, {}, self._tokeniser())

    @contextmanager
    def working(self) -> Iterator[None]:
        """Work in the background until the block ends. Only one session may, as it trains."""
        try:
            self.folder.path.mkdir(exist_ok=True)
            held = FileLock(self.folder.path / ".running").acquire(blocking=False)
        except Timeout:
            advice = "use the address that it printed, or stop it with Ctrl+C"
            raise InputError(
                f"{self.folder.home}: `review` has it open already; {advice}"
            ) from None
        except OSError as error:
            cause = f"the work cannot be kept in it ({str(error.strerror).lower()})"
            raise InputError(
                f"{self.folder.home}: {cause}; copy it to where you may write"
            ) from None
        with held:
            self.background.settings.write(self.folder.path)
            amiss = tasks.sentences(take_over(self.folder), self.folder.home)
            self.background.notices["earlier reviews"] = amiss
            self.background.publish()
            self.background.start()
            try:
                yield
            finally:
                self.by_sound.stop()
                self.background.stop()

    def overview(self) -> dict[str, Any]:
        background, folder = self.background, self.folder
        transcripts = background.transcripts
        settings, model = background.settings, background.learner.model
        failures = (text for key, text in {**background.failures}.items() if not self.has(key))
        problems = [
            *failures,
            *(text for texts in {**background.notices}.values() for text in texts),
            *tasks.sentences(folder.problems, folder.home),
            *(text + _IN_THE_PAGE * bool(_OPTION.search(text)) for text in transcripts.problems),
        ]
        return super().overview() | {
            "folder": folder.home.name,
            "languages": settings.languages,
            "language_names": {code: name_of(code) for code in settings.languages},
            "work": background.doing,
            "idle": background.is_idle,
            "drafter": "model" if model else background.checkpoint,
            "paused": settings.paused,
            "has_model": bool(model),
            "learning": background.learner.state(),
            "problems": list(dict.fromkeys(problems))[:_MOST_PROBLEMS],
        }

    def has(self, key: str) -> bool:
        return key in self.folder.recordings

    def segments(self, key: str, since: int, at: float | None = None) -> dict[str, Any]:
        self.background.visit(key, at)
        if self.folder.is_ready(key):
            return super().segments(key, since)
        nothing = {"revision": 0, "inherited": 0, "put": [], "drop": [], "joined": {}, "labels": []}
        return nothing | {"duration": self.folder.recordings[key].seconds}

    def edit(self, key: str, edit: Edit, since: int) -> dict[str, Any]:
        if not self.folder.journal(key).exists():
            raise InputError("This recording has no segments yet. Wait until they appear.")
        if not self.background.settings.languages:
            return self.segments(key, since) | {"refusal": "Choose the languages first."}
        self._refresh()
        outcome = super().edit(key, edit, since)
        if outcome.get("action") in ("typing", "check"):
            made = (one["start"] for one in outcome["put"] if one["id"] in outcome["made"])
            self.background.visit(key, next(made, None))
        return outcome

    def export(self, key: str, format: str) -> tuple[str, bytes]:
        [one] = self._exports([key])
        return one.name(format).name, one.content(format, one.audio.parent)

    def archive(self, format: str) -> tuple[str, bytes]:
        """Return the name and content of a zip file with every recording's transcript."""
        return f"{self.folder.home.name}-{format}.zip", archive(self._exports(), format)

    def find_sound(self, text: str) -> dict[str, Any]:
        model = self.background.learner.model
        model = model and self.folder.inside(model)
        return self.by_sound.answer(model, text, dict(self.across.indexes()))

    def settings(self) -> dict[str, Any]:
        settings = self.background.settings
        read = {"decisions": self.background.transcripts.decisions}
        return settings.model_dump() | self.background.vocabulary.shown(settings) | read

    def change(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Change some settings, or say why not."""
        with self._lock:
            try:
                settings = self.background.settings.changed(changes)
            except InputError as error:
                return {"refusal": str(error)}
            settings.write(self.folder.path)
            self.background.change(settings)
        self._refresh()
        return {}

    def _exports(self, keys: Iterable[str] | None = None) -> Iterator[Export]:
        self._refresh()
        background = self.background
        how = background.given, background.vocabulary, background.settings
        return exports(self.folder, *how, keys)

    def _publish(self) -> None:
        self.background.publish()

    def _listed(self, summaries: Mapping[str, Summary]) -> Iterator[dict[str, Any]]:
        failures, doing = self.background.failures, self.background.doing or {}
        for key, one in self.folder.recordings.items():
            summary = summaries.get(key, Summary(duration=one.seconds))
            error = summary.error or failures.get(key, "")
            if key in summaries and not summary.error and not self.folder.lacks_copy(key):
                state = "ready"
            else:
                state = "failed" if error else "preparing" if key == doing.get("key") else "waiting"
            yield _row(key, one.name, summary._replace(error=error), state)

    def _as_shown(self, segment: StoredSegment) -> StoredSegment:
        return self.background.vocabulary.relabelled(segment)

    def _refresh(self) -> None:
        if self._vocabulary is not (vocabulary := self.background.vocabulary):
            self._vocabulary, self.tokeniser = vocabulary, self._tokeniser()

    def _tokeniser(self) -> Tokeniser:
        return Tokeniser(self.background.vocabulary.lexicon(self.background.settings.languages))
