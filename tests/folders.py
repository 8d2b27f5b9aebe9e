"""A folder under review, whose slow work is done in the test's own process, with no networks."""

from http.client import HTTPConnection
from types import SimpleNamespace

import numpy as np
import soundfile

from mixphone.problems import InputError
from mixphone.review import tasks
from mixphone.review.background import Background
from mixphone.review.edits import EDIT
from mixphone.review.journal import StoredSegment, StoredWord
from mixphone.review.recordings import RecordingsFolder
from mixphone.review.session import FolderSession
from mixphone.review.settings import Settings
from mixphone.review.vocabulary import Vocabulary
from mixphone.review.worker import outcome

RATE = 8000


def record(path, seconds=12):
    """Noise that swells and fades, and differs with the file's name."""
    random = np.random.default_rng(list(path.name.encode()))
    loudness = random.random(10 * seconds).repeat(RATE // 10)
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, loudness * random.uniform(-0.5, 0.5, len(loudness)), RATE)
    return path


def without_networks(monkeypatch):
    """Two people speak in turn, for three seconds of every four. A model says its own name."""

    def find_speech(audio, copy, settings):
        tasks.make_copy(audio, copy)
        count = int(soundfile.info(copy).duration / 4)
        return [StoredSegment(n, 4 * n, 4 * n + 3, (), f"S{n % 2 + 1}") for n in range(count)]

    def draft(model, copy, segments, keep):
        return [(StoredWord(model.stem, "es", s.start, s.end, 0.5),) for s in segments]

    def vocabulary(texts, home, settings):
        return Vocabulary.before_any_text(settings)

    monkeypatch.setattr(tasks, "find_speech", find_speech)
    monkeypatch.setattr(tasks, "draft_by_model", draft)
    monkeypatch.setattr(Vocabulary, "of", vocabulary)


def ask(server, path, body=None, **headers):
    connection = HTTPConnection("127.0.0.1", server.port)
    connection.request("POST" if body else "GET", path, body, headers)
    with connection.getresponse() as reply:
        reply.text = reply.read().decode(errors="replace")
    connection.close()
    return reply


class Reviewing:
    """One run of `mixphone review FOLDER`. Its methods take a recording's name."""

    def __init__(self, home, languages=("es", "en"), **options):
        self.folder, self.taught = RecordingsFolder(home), []
        self.folder.scan()
        settings = Settings(languages=languages, checkpoint="none")
        settings.write(self.folder.path)
        self.background = Background(self.folder, settings, **options)
        self.background.worker.run = self._run
        self.learner = self.background.learner = SimpleNamespace(
            model=None, changed=self.taught.append, doing="waiting"
        )
        self.learner.state = lambda: {"state": self.learner.doing}
        self.learner.pause = lambda: setattr(self.learner, "doing", "paused")
        self.learner.resume = lambda: setattr(self.learner, "doing", "waiting")
        self.session = FolderSession(self.background)

    @staticmethod
    def _run(task, is_wanted):
        result, warned = outcome(task)
        if isinstance(result, InputError):
            raise result
        return result, warned

    def work(self):
        self.folder.scan()
        assert not all(self.background.step() for _ in range(100)), "the work never ends"
        self.background.publish()
        return self

    def adopt(self, name):
        self.learner.model = self.folder.path / f"{name}.mixphone"

    def listed(self):
        return {row["name"]: row for row in self.session.overview()["recordings"]}

    def problems(self):
        return "\n".join(self.session.overview()["problems"])

    def key(self, name):
        return self.listed()[name]["key"]

    def segments(self, name):
        with self.folder.opened(self.key(name)) as journal:
            return journal.in_order()

    def texts(self, name):
        return [segment.text for segment in self.segments(name)]

    def edit(self, name, place, edit, **more):
        segment = self.segments(name)[place]
        body = {"edit": edit, "id": segment.id, "was": segment.text} | more
        assert "refusal" not in self.session.edit(self.key(name), EDIT.validate_python(body), 0)

    def check(self, name, place, text):
        self.edit(name, place, "type", text=text)
        self.edit(name, place, "check", checked=True)
