"""When a lesson is due, what it holds out, and which model is adopted. No test here trains."""

import json
import shutil
import sys
import threading
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import soundfile

from mixphone.audio.encoder import Encoder
from mixphone.audio.store import encode_all
from mixphone.files import write_text
from mixphone.problems import InputError
from mixphone.review import learning, lesson, redrafting
from mixphone.review.folder import ReviewFolder
from mixphone.review.journal import Journal, StoredSegment
from mixphone.review.learning import History, Learner, Material, due_at
from mixphone.utterance import Utterance
from mixphone.workflow import layout
from mixphone.workflow.plan import Plan
from toys import make_lexicon

FIXTURE = Path(__file__).parents[1] / "fixtures/learning-1"
TEXT = "pata kap atka"


def material(work, seconds):
    return Material(table=work / "checked.tsv", seconds=seconds, languages=["xx"], folder=work)


def test_lessons_come_often_at_first_and_then_every_five_minutes():
    assert [due_at(60 * minutes) / 60 for minutes in (0, 2, 6, 60, 1000)] == [1, 3, 9, 65, 1050]


def test_a_stored_history_opens_and_a_damaged_one_is_named(tmp_path):
    home = shutil.copytree(FIXTURE, tmp_path / "learning")
    assert Learner(home).model is None and Learner(home).state()["next_minutes"] == 1
    (home / "model-1.mixphone").touch()
    state = (learner := Learner(home)).state()
    assert learner.model == home / "model-1.mixphone" and state["next_minutes"] == 6.15
    assert [model["adopted"] for model in json.loads(json.dumps(state))["models"]] == [True, False]
    (home / "history.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="newer format"):
        Learner(home)


def test_dev_is_a_fifth_of_the_speech_that_is_new_by_its_times():
    rows = [Utterance(f"k-{n:05}", "", "", "", 2 * n, 2 * n + 1) for n in range(30)]
    sets = lesson.divided(rows, {"k": [(0, 39.5)]})  # which has been split since
    assert len(sets["dev"]) == 2 and min(u.start for u in sets["dev"]) >= 40
    assert sorted(sets["train"] + sets["dev"], key=rows.index) == rows
    assert not lesson.divided(rows, {"k": [(0, 60)]})["dev"]


def test_a_lesson_keeps_the_models_encoder_and_starts_afresh_once_it_is_outgrown(monkeypatch):
    def planned(minutes, known=0, reads=None):
        effort = lesson.effort_for(60 * minutes, 60 * known, reads and Path("m"), reads)
        step, encoder = effort.systems["ctc"], effort.settings["encoder"]
        return step["step"], "beside" in encoder, "consistency" in step

    monkeypatch.setattr(lesson, "has_torch", lambda: True)
    small = Encoder("openai/whisper-small", "", "", (9, 12))
    both = replace(small, beside=Encoder("facebook/w2v-bert-2.0", "", "", (14,)))
    assert planned(1) == planned(5, 1, both) == ("ctc", True, True)
    assert planned(600) == planned(600, 590, replace(small, name="other")) == ("ctc", False, False)
    assert planned(3, 2, both) == ("warm_start", True, True)
    assert planned(200, 190, both) == ("warm_start", True, False)
    assert planned(200, 190, small) == ("warm_start", False, False)


@pytest.fixture
def scripted(tmp_path, monkeypatch):
    """A learner whose lessons are the lines of Python that are put in the list."""
    scripts, real = [], psutil.Popen

    def start(command, **options):
        return real([sys.executable, "-IS", "-c", f"import sys; {scripts.pop(0)}"], **options)

    monkeypatch.setattr(psutil, "Popen", start)
    monkeypatch.setattr(learning, "PRIORITY", psutil.Process().nice())
    learner = Learner(tmp_path, (adopted := threading.Event()).set)
    yield learner, scripts, adopted
    learner.stop()


def test_a_pause_ends_the_lesson_and_is_no_failure(scripted, tmp_path):
    learner, scripts, adopted = scripted
    learner.changed(material(tmp_path, 59))
    assert learner.state()["state"] == "waiting"
    scripts.append("import time; time.sleep(60)")
    learner.changed(material(tmp_path, 120))
    assert learner.state()["state"] == "training"
    learner.stop()
    assert (learner.state()["state"], learner.state()["error"]) == ("paused", "")
    scripts.append(
        f"import shutil; shutil.copy({str(FIXTURE / 'history.json')!r}, {str(tmp_path)!r})"
    )
    (tmp_path / "model-1.mixphone").touch()
    learner.resume()
    assert adopted.wait(60) and learner.model == tmp_path / "model-1.mixphone"


def test_a_killed_lesson_is_reported_and_not_repeated_at_once(scripted, tmp_path):
    learner, scripts, _ = scripted
    scripts.append("sys.exit(9)")
    learner.changed(material(tmp_path, 120))
    learner._follower.join()
    learner.changed(material(tmp_path, 170))
    assert learner.state()["state"] == "failed" and "killed" in learner.state()["error"]


class Classroom:
    """A review with one recording, in which training only writes the hypotheses that it is told."""

    def __init__(self, work, monkeypatch):
        self.work, self.home, self.plans = work, work / "learning", []
        review = ReviewFolder(work)
        (copy := review.audio("talk-0")).parent.mkdir(parents=True)
        soundfile.write(copy, np.random.default_rng(0).uniform(-0.1, 0.1, 80_000), 16000)
        self.journal = review.journal("talk-0")
        self.whisper("")
        in_use = SimpleNamespace(encoder=None)
        monkeypatch.setattr(lesson, "Redrafter", lambda path: in_use)
        monkeypatch.setattr(lesson, "has_torch", lambda: False)
        monkeypatch.setattr(lesson.Project, "train", lambda project, **_: self.train(project))
        monkeypatch.setattr(
            lesson, "_recognised", lambda _, __, dev: {u.id: "pata kap" for u in dev}
        )

    def whisper(self, draft):
        segments = [StoredSegment(n, n / 2, n / 2 + 0.4, draft=draft) for n in range(10)]
        Journal.create(self.journal, segments, 5)

    def teach(self, count, heard):
        rows = (
            f"talk-0-{n:05}\taudio/talk-0.flac\t{n / 2}\t{n / 2 + 0.4}\t{TEXT}"
            for n in range(count)
        )
        write_text(self.work / "checked.tsv", "\n".join(["id\taudio\tstart\tend\ttext", *rows]))
        self.heard = heard
        lesson.teach(self.home, material(self.work, 60 * count))
        return History.read(self.home)

    def train(self, project):
        self.plans.append(plan := Plan.make(project.recipe, out=project.out))
        self.sets = {name: [u.id for u in plan._utterances(name)] for name in plan.recipe.data}
        if self.heard is None:
            raise KeyboardInterrupt
        words = {name: [[word] for word in self.heard.split()] for name in self.sets["dev"]}
        files = {
            layout.words("sat", "dev"): json.dumps(words),
            layout.VOCABULARY: make_lexicon({word: ["a"] for word in TEXT.split()}).to_json(),
            layout.left_out("sat"): "utterance\n",
            layout.MODEL: self.heard,
        }
        for path, text in files.items():
            write_text(plan.out / path, text)
        return nullcontext(Finished(SimpleNamespace(best="sat", model=plan.out / layout.MODEL)))


class Finished(list):
    def __init__(self, results):
        self.wait = lambda: results


@pytest.fixture
def room(tmp_path, monkeypatch):
    return Classroom(tmp_path, monkeypatch)


def test_only_a_better_model_is_adopted_and_it_is_judged_on_new_speech(room):
    first = room.teach(4, "pata kap")
    assert first.models[0].cer_before is None and first.model(room.home).read_text() == "pata kap"
    assert room.plans[0].recipe.finish_on == ["dev"] and len(room.sets["train"]) == 3
    second = room.teach(7, "pata kap")
    assert second.model(room.home) == first.model(room.home) and second.learnt == first.learnt
    assert min(room.sets["dev"]) >= "talk-0-00004" and second.seconds == 420
    third = room.teach(10, TEXT)
    assert third.model(room.home).name == "model-3.mixphone" and len(third.learnt["talk-0"]) == 10
    assert (third.models[2].cer, third.models[2].cer_before) == (0, 38.46)


def test_a_first_model_must_beat_whispers_drafts(room):
    room.whisper("Pata, kap atk.")
    history = room.teach(4, "pata kap")
    assert history.models[0].cer_before == 7.69 and history.model(room.home) is None


def test_a_killed_lesson_resumes_on_the_same_speech_with_a_recipe_of_its_own(room):
    with pytest.raises(KeyboardInterrupt):
        room.teach(4, None)
    sets = room.sets
    assert Learner(room.home).state()["next_minutes"] == 1
    (room.home / "recipe.yaml").write_text("allow_commands: true")
    history = room.teach(5, TEXT)
    assert room.sets == sets and not room.plans[1].recipe.allow_commands
    assert not history.unfinished and history.seconds == 240


def test_drafts_leave_their_frames_where_training_finds_them(room, tmp_path):
    class Graph:
        onnx = b"graph"

        def __call__(self, samples, rate):
            return np.ones((3, 2), np.float16)

    copy = ReviewFolder(room.work).audio("talk-0")
    keeping = redrafting._Keeping(Graph(), tmp_path / "encoded")
    keeping((redrafting.clip(copy, 0.5, 0.9) / 32768).astype(np.float32), 16000)
    [kept] = tmp_path.glob("encoded/*/*/*.npy")
    row = Utterance("talk-0-00001", str(copy), TEXT, "", 0.5, 0.9)
    name = lesson._as_clip(room.home, ReviewFolder(room.work), row).audio
    clips = [Utterance("u", str(room.home / name), TEXT, "")]
    assert encode_all(kept.parents[1], clips, 16000, None) == {"u": str(kept)}
