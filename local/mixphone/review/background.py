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
from typing import Any, TypeVar

from mixphone.problems import InputError, counted
from mixphone.review import tasks
from mixphone.review.folder import Summary
from mixphone.review.journal import StoredSegment
from mixphone.review.learning import Learner, Material
from mixphone.review.merging import add_drafts, merged, take_in
from mixphone.review.recordings import RecordingsFolder, stamp_of
from mixphone.review.settings import NO_CHECKPOINT, Settings
from mixphone.review.transcripts import Given
from mixphone.review.vocabulary import Vocabulary
from mixphone.review.worker import Abandoned, Worker, explained

Result = TypeVar("Result")
Tasks = Iterator[tuple[str, Callable[[], None]]]  # each with the name of what it is done to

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
                encoding=settings.encoding,
                spelling=settings.spelling or None,
                word_languages=settings.stated_languages,
            )
            self.learner.changed(material)

    def given(self, key: str) -> Given | None:
        return self.transcripts.of(self.folder.recordings[key])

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
        except Exception as error:  # one recording's fault must not end the work on the others
            self.failures[key] = explained(error)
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

    def _tasks(self) -> Tasks:
        """Yield what is to be done, the most urgent first."""
        settings, summaries = self.settings, self.folder.summaries()
        choices = settings.languages, settings.tiers, settings.encoding
        state = dict(self.folder.others), list(self.folder.recordings.values()), choices
        yield from self._once("transcripts", state, self._read_transcripts)
        keys = self._nearest(summaries)
        yield from (task for key in keys[:1] for task in self._preparing(key, summaries))
        yield from self._surveying(summaries)
        if settings.languages and not self.learner.model:
            chosen = settings.checkpoint, settings.languages
            yield from self._once("checkpoint", chosen, self._load_checkpoint)
        room = self._ahead
        for key in keys:
            if room <= 0:
                break
            yield from self._preparing(key, summaries)
            if (summary := summaries.get(key)) and summary.drafters:
                yield from self._drafting(key, summary, room, is_near=True)
                behind = self._place[1] if key == self._place[0] else 0
                room -= min(summary.speech - summary.checked, max(summary.duration - behind, 0))
        for key in keys:  # those that there is something to learn from
            if self.given(key) or summaries.get(key, Summary()).checked:
                yield from self._preparing(key, summaries)
        if not self._is_learning:
            self._is_learning = True
            self.publish()
        if self._beyond and self.learner.state()["state"] in ("waiting", "failed"):
            for key in keys:
                yield from self._preparing(key, summaries)
                if key in summaries:
                    yield from self._drafting(key, summaries[key], float("inf"), is_near=False)

    def _nearest(self, summaries: Mapping[str, Summary]) -> list[str]:
        """Return the open recording, or else the first unfinished one, and then those after it."""
        keys = list(self.folder.recordings)
        unfinished = (key for key in keys if key not in summaries or not summaries[key].finished)
        first = self._place[0] if self._place[0] in keys else next(unfinished, None)
        start = keys.index(first) if first else 0
        usable = (k for k in keys[start:] + keys[:start] if k not in self.failures)
        return [key for key in usable if key not in summaries or not summaries[key].error]

    def _once(self, name: str, state: object, task: Callable[[], None]) -> Tasks:
        """Yield a task unless it has been tried in this state."""
        if self._done.get(name) != state:
            self._done[name] = state
            self.failures.pop(name, None)
            yield name, task

    def _preparing(self, key: str, summaries: Mapping[str, Summary]) -> Tasks:
        if not (summary := summaries.get(key)):
            yield key, partial(self._begin, key)
        elif self.folder.lacks_copy(key):
            yield key, partial(self._copy, key)
        elif (given := self.given(key)) and self.settings.languages:
            source = self._source(given, summary.duration)
            # A model times an untimed text only while no one has seen to it, or is looking at it.
            is_in_use = summary.edited or key == self._place[0]
            if not summary.sources & {source, given.checksum if is_in_use else source}:
                yield from self._once(key, source, partial(self._take_in, key, given))

    def _surveying(self, summaries: Mapping[str, Summary]) -> Tasks:
        seconds, steps = sum(summary.checked for summary in summaries.values()), 0
        while seconds > 10 * _GROWTH**steps:
            steps += 1
        settings = self.settings
        stated = settings.languages, settings.spelling, settings.word_languages
        if settings.languages and (seconds or self.transcripts.given):
            state = steps, bool(seconds), stated, self._done["transcripts"]
            yield from self._once("vocabulary", state, partial(self._survey, summaries))

    def _drafting(self, key: str, summary: Summary, room: float, is_near: bool) -> Tasks:
        """Yield the drafting of the stale segments that come next, within `room` seconds."""
        if not (drafter := self.drafter) or summary.drafters <= {drafter}:
            return
        with self.folder.opened(key) as journal:
            segments, sources = journal.in_order(), dict(journal.sources)
        place = self._place[1] if key == self._place[0] else 0
        batch, seconds = list[StoredSegment](), 0.0
        for segment in sorted(segments, key=lambda s: (s.end <= place, abs(s.start - place))):
            if (room <= 0 and not batch) or seconds >= _BATCH:
                break
            room -= (length := segment.end - segment.start) * (not segment.checked)
            if not segment.settled and sources.get(segment.id) != drafter:
                batch.append(segment)
                seconds += length
        if batch:
            yield key, partial(self._draft, key, batch, drafter, is_near)

    def _source(self, given: Given, duration: float) -> str:
        """Return the name by which a journal knows a transcript, and whether a model timed it."""
        is_aligned = self.learner.model and not given.is_timed(duration)
        return given.checksum + " aligned" * bool(is_aligned)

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
        read = partial(tasks.read_transcripts, self.folder.home, self.settings)
        self.transcripts = self._run("transcripts", "Looking for transcripts", read)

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
        try:
            load = partial(tasks.load_checkpoint, self._located(name), languages)
            self._run("checkpoint", f"Fetching and loading {name}", load)
            self.checkpoint = name
        except InputError as error:
            effect = "Segments are left empty until a model has learnt from what you check"
            self.notices["checkpoint"] = [f"{effect}, since {name} cannot be used. {error}"]

    def _located(self, checkpoint: str) -> str:
        return str(path) if (path := self.folder.home / checkpoint).is_dir() else checkpoint

    def _copy(self, key: str) -> None:
        copy = partial(tasks.make_copy, self.folder.original(key), self.folder.audio(key))
        self._run(key, "Reading the sound", copy)

    def _begin(self, key: str) -> None:
        recording, copy = self.folder.recordings[key], self.folder.audio(key)
        find = partial(tasks.find_speech, self.folder.original(key), copy, self.settings)
        segments, source = self._run(key, "Finding speech and speakers", find), ""
        if stamp_of(recording.path) != recording.stamp:  # it is still being copied or recorded
            copy.unlink()
            self._stopped.wait(_LOOK)
            return
        duration = self.folder.duration(key)
        if blanks := self.transcripts.blanks_of(recording, duration):
            segments, _ = merged(segments, blanks)
        if given := self.given(key):
            source = self._source(given, duration)
            segments, _ = merged(segments, self._segments_of(key, given, segments))
        numbered = [replace(segment, id=n) for n, segment in enumerate(segments)]
        self.folder.begin(key, numbered, duration, source)
        self.publish()

    def _take_in(self, key: str, given: Given) -> None:
        """Take in a transcript that has been added or changed since the recording was opened."""
        with self.folder.opened(key) as journal:
            speech, is_timed = journal.in_order(), given.is_timed(journal.duration)
        source, new = self._source(given, journal.duration), self._segments_of(key, given, speech)
        with self.folder.opened(key) as journal:
            # Where the lines of an untimed text lie is too unsure to lay them among corrections.
            refused = new if journal.done and not is_timed else take_in(journal, new, source)
            known = {text for s in journal.segments.values() for text in (s.text, s.draft)}
        if refused := [segment for segment in refused if is_timed or segment.text not in known]:
            name, many = self.folder.recordings[key].name, counted(len(refused), "segment")
            self.notices[key] = [
                f"{name}: your corrections are kept in place of {many} of its transcript, from "
                f"{refused[0].start:.1f} s on; type in whatever you want of those"
            ]
        self.publish()

    def _segments_of(
        self, key: str, given: Given, speech: list[StoredSegment]
    ) -> list[StoredSegment]:
        lexicon, copy = self.vocabulary.lexicon(self.settings.languages), self.folder.audio(key)
        read = partial(tasks.given_segments, given, speech, copy, lexicon, self.learner.model)
        return self._run(key, "Opening its transcript", read)

    def _draft(self, key: str, batch: list[StoredSegment], drafter: str, is_near: bool) -> None:
        copy, languages = self.folder.audio(key), tuple(self.settings.languages)
        if model := self.learner.model:
            draft = partial(tasks.draft_by_model, model, copy, batch, keep=is_near)
        else:
            checkpoint = self._located(self.checkpoint)
            draft = partial(tasks.draft_by_checkpoint, checkpoint, languages, copy, batch)
        words = self._run(key, "Writing drafts", draft)
        with self.folder.opened(key) as journal:
            add_drafts(journal, batch, words, drafter)
