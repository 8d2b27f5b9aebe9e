"""The work on a folder that goes on behind the page, nearest to the user first.

Each step chooses one task from the journals as they stand, and adds its result to a journal. So
there is no queue to lose, and a kill costs no more than the task that was under way.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from mixphone.problems import InputError, counted
from mixphone.review import tasks
from mixphone.review.folder import Summary
from mixphone.review.journal import DRAFT, JournalLine, StoredSegment
from mixphone.review.learning import Learner, Material
from mixphone.review.merging import merged
from mixphone.review.recordings import RecordingsFolder, stamp_of
from mixphone.review.settings import NO_CHECKPOINT, Settings
from mixphone.review.transcripts import Given
from mixphone.review.vocabulary import Vocabulary
from mixphone.review.worker import Abandoned, Worker

Result = TypeVar("Result")

AHEAD = 300.0  # seconds of unchecked speech that are kept ready even while a model is trained
_BATCH = 60.0  # seconds of speech that are drafted at once
_LOOK = 2.0  # seconds between looks at the folder, if those are quick
_GROWTH = 1.2  # of the checked speech, after which the words' languages are guessed again


class Background:
    """`ahead` is how much speech is kept ready, and with `beyond` the rest follows when it can."""

    def __init__(
        self,
        folder: RecordingsFolder,
        settings: Settings,
        ahead: float = AHEAD,
        beyond: bool = True,
    ) -> None:
        self.folder, self.settings, self.worker = folder, settings, Worker()
        self.learner = Learner(folder.path / "learning", self.wake)
        self.vocabulary = Vocabulary.before_any_text(settings)
        self.transcripts = tasks.Transcripts()
        self.doing: dict[str, Any] | None = {"key": None, "doing": "Starting"}
        self.failures: dict[str, str] = {}  # by recording; it is left until `change` is called
        self.notices: dict[object, list[str]] = {}  # by the task that gave them
        self.checkpoint = ""  # that writes drafts until there is a model
        self._place, self._ahead, self._beyond = ("", 0.0), ahead, beyond
        self._done: dict[object, object] = {}  # what each kind of task was last done for
        self._checksums: dict[Path, str] = {}  # of the transcripts
        self._woken, self._stopped = threading.Event(), threading.Event()
        self._threads = [threading.Thread(target=f, daemon=True) for f in (self._work, self._watch)]
        self._is_learning = self._is_waiting = False

    def start(self) -> None:
        if self.settings.paused:
            self.learner.pause()
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self.wake()
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join()
        self.worker.stop()
        self.learner.stop()

    def wake(self) -> None:
        self._woken.set()

    def visit(self, key: str, time: float | None) -> None:
        """Note where the user is. With no `time`, they have not moved within the recording."""
        place = key, self._place[1] * (key == self._place[0]) if time is None else time
        if place != self._place:
            self._place = place
            self.wake()

    def change(self, settings: Settings) -> None:
        """Take other settings, and try again whatever has failed."""
        self.settings, self.vocabulary = settings, self.vocabulary.corrected(settings)
        for key in self.failures:
            self._done.pop(key, None)
        self.failures = {}
        if self.notices.pop("checkpoint", None):
            self._done.pop("checkpoint", None)
        self.publish()
        (self.learner.pause if settings.paused else self.learner.resume)()
        self.wake()

    def publish(self) -> None:
        """Write the corpus, and tell the learner once the folder's transcripts are all in it."""
        seconds, settings = self.folder.write_corpus(), self.settings
        if self._is_learning and settings.languages:
            material = Material(
                table=self.folder.corpus,
                seconds=seconds,
                languages=settings.languages,
                folder=self.folder.home,
                spelling=settings.spelling or None,
                word_languages=settings.stated_languages,
            )
            self.learner.changed(material)

    def given(self, key: str) -> Given | None:
        return self.transcripts.given.get(self._stem(key))

    @property
    def drafter(self) -> str:
        """The name by which a journal knows what writes the drafts now; "" if nothing does."""
        if model := self.learner.model:
            return model.name
        return f"{self.checkpoint} {' '.join(self.settings.languages)}" * bool(self.checkpoint)

    @property
    def is_idle(self) -> bool:
        """Whether all has been done that is to be done for now."""
        return not self._woken.is_set() and self._is_waiting

    def step(self) -> bool:
        """Do the most urgent task, and return whether there was one."""
        self._is_waiting = False
        self._woken.clear()
        key, task = next(self._tasks(), ("", None))
        try:
            if task:
                task()
        except Abandoned:
            self._done.pop(key, None)
        except (InputError, OSError) as error:
            self.failures[key] = str(error)
        return task is not None

    def _work(self) -> None:
        while not self._stopped.is_set():
            try:
                is_busy = self.step()
            except (InputError, OSError, KeyError):  # a file went while its task was being chosen
                is_busy = False
            if not is_busy:
                self.doing, self._is_waiting = None, True
                self._woken.wait(_LOOK)

    def _watch(self) -> None:
        wait = _LOOK
        while not self._stopped.wait(wait):
            began, before = time.thread_time(), self.folder.recordings
            with suppress(InputError, OSError):  # the next edit reports it
                self.folder.scan()
                if self.folder.recordings != before:
                    self.publish()
            wait = max(_LOOK, 30 * (time.thread_time() - began))

    # Choosing the next task

    def _tasks(self) -> Iterator[tuple[str, Callable[[], None]]]:
        """Yield what is to be done, the most urgent first, with the name of what it is done to."""
        settings, summaries = self.settings, self.folder.summaries()
        choices = settings.languages, settings.tiers, settings.encoding
        state = dict(self.folder.others), list(self.folder.recordings.values()), choices
        yield from self._once("transcripts", state, self._read_transcripts)
        keys = self._nearest(summaries)
        yield from (task for key in keys[:1] for task in self._preparing(key, summaries))
        yield from self._surveying(summaries)
        if settings.languages and not self.learner.model:
            state = settings.checkpoint, settings.languages
            yield from self._once("checkpoint", state, self._load_checkpoint)
        room = self._ahead
        for key in keys:
            if room <= 0:
                break
            yield from self._preparing(key, summaries)
            if (summary := summaries.get(key)) and summary.drafters:
                yield from self._drafting(key, summary, room)
                behind = self._place[1] if key == self._place[0] else 0
                room -= min(summary.speech - summary.checked, max(summary.duration - behind, 0))
        yield from (t for key in filter(self.given, keys) for t in self._preparing(key, summaries))
        if not self._is_learning:
            self._is_learning = True
            self.publish()
        if self._beyond and self.learner.state()["state"] in ("waiting", "failed"):
            for key in keys:
                yield from self._preparing(key, summaries)
                if key in summaries:
                    yield from self._drafting(key, summaries[key], float("inf"))

    def _nearest(self, summaries: Mapping[str, Summary]) -> list[str]:
        """Return the open recording, or else the first unfinished one, and then those after it."""
        keys = list(self.folder.recordings)
        unfinished = (key for key in keys if key not in summaries or not summaries[key].finished)
        first = self._place[0] if self._place[0] in keys else next(unfinished, None)
        start = keys.index(first) if first else 0
        usable = (k for k in keys[start:] + keys[:start] if k not in self.failures)
        return [key for key in usable if key not in summaries or not summaries[key].error]

    def _once(
        self, name: str, state: object, task: Callable[[], None]
    ) -> Iterator[tuple[str, Callable[[], None]]]:
        """Yield a task unless it has been tried in this state."""
        if self._done.get(name) != state:
            self._done[name] = state
            self.failures.pop(name, None)
            yield name, task

    def _preparing(
        self, key: str, summaries: Mapping[str, Summary]
    ) -> Iterator[tuple[str, Callable[[], None]]]:
        if not (summary := summaries.get(key)):
            yield key, partial(self._begin, key)
        elif self.folder.lacks_copy(key):
            yield key, partial(self._copy, key)
        elif (given := self.given(key)) and self.settings.languages:
            source = self._source(key, summary.duration)
            # Where the lines of an untimed text lie is too unsure to lay them among corrections.
            is_wanted = given.is_timed(summary.duration) or not summary.edited
            if is_wanted and source not in summary.sources:
                yield from self._once(key, source, partial(self._take_in, key, given, source))

    def _surveying(
        self, summaries: Mapping[str, Summary]
    ) -> Iterator[tuple[str, Callable[[], None]]]:
        seconds, steps = sum(summary.checked for summary in summaries.values()), 0
        while seconds > 10 * _GROWTH**steps:
            steps += 1
        settings = self.settings
        stated = settings.languages, settings.spelling, settings.word_languages
        if settings.languages and (seconds or self.transcripts.given):
            state = steps, bool(seconds), stated, self._checksums
            yield from self._once("vocabulary", state, partial(self._survey, summaries))

    def _drafting(
        self, key: str, summary: Summary, room: float
    ) -> Iterator[tuple[str, Callable[[], None]]]:
        """Yield the drafting of the stale segments that come next, within `room` seconds."""
        if not (drafter := self.drafter) or summary.drafters <= {drafter}:
            return
        with self.folder.opened(key) as journal:
            segments, sources = journal.in_order(), dict(journal.sources)
        place = self._place[1] if key == self._place[0] else 0
        batch, seconds = [], 0.0
        for segment in sorted(segments, key=lambda s: (s.end <= place, abs(s.start - place))):
            if (room <= 0 and not batch) or seconds >= _BATCH:
                break
            room -= (length := segment.end - segment.start) * (not segment.checked)
            if not segment.settled and sources.get(segment.id) != drafter:
                batch.append(segment)
                seconds += length
        if batch:
            yield key, partial(self._draft, key, batch, drafter)

    def _stem(self, key: str) -> Path:
        return self.folder.recordings[key].path.with_suffix("")

    def _source(self, key: str, duration: float) -> str:
        """Return the name by which a journal knows a transcript, and whether a model timed it."""
        given = self.given(key)
        is_aligned = given and self.learner.model and not given.is_timed(duration)
        return self._checksums.get(self._stem(key), "") + " aligned" * bool(is_aligned)

    # The tasks

    def _run(self, name: str, doing: str, task: Callable[[], Result]) -> Result:
        """Run a task in the worker. It gives way if the user opens a recording that needs work."""

        def is_wanted() -> bool:
            key = self._place[0]
            waits = key in self.folder.recordings and key not in (name, *self.failures)
            is_urgent = waits and name != "transcripts" and not self.folder.is_ready(key)
            return not (self._stopped.is_set() or is_urgent)

        self.doing = {"key": name if name in self.folder.recordings else None, "doing": doing}
        result, warned = self.worker.run(task, is_wanted)
        if warned:
            self.notices[name, doing] = [
                w.replace(f"{self.folder.home}{os.sep}", "") for w in warned
            ]
        return result  # type: ignore[no-any-return]

    def _read_transcripts(self) -> None:
        found = tasks.Transcripts()
        if self.folder.others:
            read = partial(tasks.read_transcripts, self.folder.home, self.settings)
            found = self._run("transcripts", "Reading the transcripts", read)
        self._checksums = {stem: given.checksum() for stem, given in found.given.items()}
        self.transcripts = found

    def _survey(self, summaries: Mapping[str, Summary]) -> None:
        texts = [text for summary in summaries.values() for text in summary.texts]
        for key in self.folder.recordings:
            if (given := self.given(key)) and not summaries.get(key, Summary()).checked:
                texts += given.texts
        survey = partial(Vocabulary.of, texts, self.folder.home, self.settings)
        found = self._run("vocabulary", "Guessing the words' languages", survey)
        self.vocabulary = found.corrected(self.settings)

    def _load_checkpoint(self) -> None:
        name, languages = self.settings.checkpoint, tuple(self.settings.languages)
        self.checkpoint, doing = "", "Looking for a model to write the first drafts"
        name = name or self._run("checkpoint", doing, partial(tasks.default_checkpoint, languages))
        if name in ("", NO_CHECKPOINT):
            return
        path = str(inside) if (inside := self.folder.home / name).is_dir() else name
        try:
            load = partial(tasks.load_checkpoint, path, languages)
            self._run("checkpoint", f"Fetching and loading {name}", load)
            self.checkpoint = name
        except InputError as error:
            effect = "Segments are left empty until a model has learnt from what you check"
            self.notices["checkpoint"] = [f"{effect}, since {name} cannot be used. {error}"]

    def _copy(self, key: str) -> None:
        copy = partial(tasks.make_copy, self.folder.recordings[key].path, self.folder.audio(key))
        self._run(key, "Reading the sound", copy)

    def _begin(self, key: str) -> None:
        recording, copy = self.folder.recordings[key], self.folder.audio(key)
        find = partial(tasks.find_speech, self.folder.inside(recording.path), copy, self.settings)
        segments, source = self._run(key, "Finding speech and speakers", find), ""
        if stamp_of(recording.path) != recording.stamp:  # it is still being copied or recorded
            copy.unlink()
            self._stopped.wait(_LOOK)
            return
        duration = self.folder.duration(key)
        if given := self.given(key):
            source = self._source(key, duration)
            segments, _ = merged(
                segments, self._segments_of(key, given, segments), (), len(segments)
            )
        self.folder.begin(key, segments, duration, source)
        self.publish()

    def _take_in(self, key: str, given: Given, source: str) -> None:
        """Take in a transcript that has been added or changed since the recording was opened."""
        with self.folder.opened(key) as journal:
            speech = journal.in_order()
        new = self._segments_of(key, given, speech)
        with self.folder.opened(key) as journal:
            old, touched = journal.segments, {id for step in journal.done for id in step.after}
            if touched and not given.is_timed(journal.duration):
                return
            first_id = max(journal.changed, default=-1) + 1
            segments, refused = merged(journal.in_order(), new, touched, first_id)
            put = tuple(
                s for s in segments if s != old.get(s.id) or (s.given and s.id not in touched)
            )
            drop = tuple(old.keys() - {segment.id for segment in segments})
            journal.add(JournalLine(DRAFT, put, drop, source=source))
        if refused:
            name, many = self.folder.recordings[key].name, counted(len(refused), "segment")
            self.notices[key] = [
                f"{name}: its transcript differs from your corrections in {many}, from "
                f"{refused[0].start:.1f} s. Yours are kept; type in any change that you want"
            ]
        self.publish()

    def _segments_of(
        self, key: str, given: Given, speech: list[StoredSegment]
    ) -> list[StoredSegment]:
        lexicon = self.vocabulary.lexicon(self.settings.languages)
        how = self.folder.audio(key), lexicon, self.learner.model
        return self._run(
            key, "Opening its transcript", partial(tasks.given_segments, given, speech, *how)
        )

    def _draft(self, key: str, batch: list[StoredSegment], drafter: str) -> None:
        if model := self.learner.model:
            draft = partial(tasks.draft_by_model, model)
        else:
            inside = self.folder.home / self.checkpoint
            path = str(inside) if inside.is_dir() else self.checkpoint
            draft = partial(tasks.draft_by_checkpoint, path, tuple(self.settings.languages))
        words = self._run(key, "Writing drafts", partial(draft, self.folder.audio(key), batch))
        with self.folder.opened(key) as journal:
            put = [
                replace(now, words=new)
                for old, new in zip(batch, words, strict=True)
                if (now := journal.segments.get(old.id))
                and not now.settled
                and (now.start, now.end) == (old.start, old.end)
            ]
            if put:
                journal.add(JournalLine(DRAFT, tuple(put), source=drafter))
