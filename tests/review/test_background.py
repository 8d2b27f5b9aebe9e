"""`review FOLDER`: the list, the work behind the page, and the transcripts that people had."""

import json
import os
import shutil
import sys
from functools import partial

import numpy as np
import pytest
import soundfile

from folders import Reviewing, ask, record, without_networks
from importing import eaf, imported, write
from mixphone.cli import main
from mixphone.problems import InputError
from mixphone.review import tasks
from mixphone.review.merging import add_drafts
from mixphone.review.rough_times import rough_times
from mixphone.review.settings import Settings
from mixphone.review.vocabulary import Vocabulary
from mixphone.review.worker import Abandoned, Worker
from reviewing import FIXTURES, serving

survey, find_speech = Vocabulary.of, tasks.find_speech


@pytest.fixture
def home(tmp_path, monkeypatch):
    without_networks(monkeypatch)
    record(tmp_path / "talks/a.wav"), record(tmp_path / "talks/more/b.flac", 8)
    return tmp_path / "talks"


def annotate(path, tiers):
    eaf(path, tiers)
    record(path.with_suffix(".wav"))  # which `eaf` leaves empty


def spans(segments):
    return [(s.start, s.end, s.speaker, s.text, s.checked) for s in segments]


def test_the_list_comes_first_and_then_the_open_recording(home):
    write(home, {"broken.wav": "no sound"})
    run = Reviewing(home)
    assert [(name, row["duration"], row["state"]) for name, row in run.listed().items()] == [
        ("a.wav", 12, "waiting"),
        ("broken.wav", 0, "waiting"),
        ("more/b.flac", 8, "waiting"),
    ]
    assert run.session.segments(key := run.key("more/b.flac"), 0)["put"] == []
    while not run.folder.keys():
        run.background.step()
    assert run.folder.keys() == [key] and len(run.session.segments(key, 0)["put"]) == 2
    run.work().check("a.wav", 0, "mi casa")
    first, broken, _ = run.listed().values()
    assert (first["speech"], first["checked"], run.taught[-1].seconds) == (9, 3, 3)
    assert broken["state"] == "failed" and "convert it" in broken["error"]


def test_speech_is_found_and_left_empty(tmp_path):
    audio, settings = FIXTURES / "synthetic.flac", Settings(speakers=1, segmenter="energy")
    [segment] = find_speech(audio, tmp_path / "copy.flac", settings)
    assert (segment.speaker, segment.words) == ("S1", ()) and segment.end - segment.start > 3


def test_each_model_redrafts_what_is_untouched_nearest_first(home):
    record(home / "a.wav", 120)
    run = Reviewing(home, ahead=5).work()
    run.adopt("first")
    run.work().edit("a.wav", 6, "type", text="mine")
    run.edit("a.wav", 7, "check", checked=True)
    run.session.segments(run.key("a.wav"), 0, at=20)
    run.learner.doing = "training"
    run.adopt("second")
    assert run.work().texts("a.wav")[3:9] == ["first", "first", "second", "mine", "first", "second"]
    assert run.texts("more/b.flac") == ["first"] * 2
    run.learner.doing = "waiting"
    assert run.work().texts("a.wav").count("second") == 28
    assert run.texts("more/b.flac") == ["second"] * 2


def test_a_draft_that_comes_after_an_edit_is_dropped(home):
    heard = (run := Reviewing(home).work()).segments("a.wav")
    run.edit("a.wav", 0, "type", text="mine")
    run.edit("a.wav", 1, "move", edge="end", time=6)
    with run.folder.opened(run.key("a.wav")) as journal:
        add_drafts(journal, heard, tasks.draft_by_model(home / "late", None, heard, True), "late")
    assert run.texts("a.wav") == ["mine", "", "late"]


def test_a_checkpoint_that_cannot_be_fetched_leaves_empty_segments(home, monkeypatch):
    def offline(name, languages):
        raise InputError("connect to the network")

    monkeypatch.setattr(tasks, "load_checkpoint", offline)
    monkeypatch.setattr(tasks, "draft_by_checkpoint", lambda *how: [() for _ in how[-1]])
    (run := Reviewing(home)).session.change({"checkpoint": "some/name"})
    assert run.work().texts("a.wav") == [""] * 3 and "connect to the network" in run.problems()
    monkeypatch.setattr(tasks, "load_checkpoint", lambda *_: None)
    run.session.change({})
    assert not run.work().problems() and run.session.overview()["drafter"] == "some/name"


def test_a_half_finished_transcript_carries_on(home):
    annotate(home / "a.eaf", {"tx@Ana": [(0.1, 2.9, "Hola, (ríe) amiga."), (4.2, 6.5, "")]})
    before, run = (home / "a.eaf").read_bytes(), Reviewing(home).work()
    assert spans(run.segments("a.wav")) == [
        (0.1, 2.9, "Ana", "Hola, (ríe) amiga.", True),
        (4.2, 6.5, "Ana", "", False),
        (8, 11, "Ana", "", False),  # which has her voice
    ]
    assert "\tAna\t" in run.folder.corpus.read_text("utf-8")  # she is not one recording's label
    assert run.taught[-1].seconds == 2.8 and (home / "a.eaf").read_bytes() == before


def test_untimed_text_opens_roughly_and_is_not_learnt_until_it_is_checked(home):
    lines = ["ANA: buenos días a todos ustedes", "ROSA: hola, cómo están las cosas", "ANA: bien"]
    write(home, {"a.txt": "\n".join(lines) + " por aquí, muchas gracias", "more/b.txt": "un clip"})
    run = Reviewing(home).work()
    assert [(s.start, s.end, s.speaker, s.checked) for s in run.segments("a.wav")] == [
        (0, 3, "ANA", False),
        (4, 7, "ROSA", False),
        (8, 11, "ANA", False),
    ]
    assert spans(run.segments("more/b.flac")) == [(0, 8, "", "un clip", True)]
    assert run.taught[-1].seconds == 8


@pytest.mark.parametrize("seed", range(20))
def test_rough_times_are_in_order_whatever_the_text(seed):
    random = np.random.default_rng(seed)
    speech = np.cumsum(random.uniform(0.2, 9, 2 * random.integers(1, 40))).reshape(-1, 2)
    texts = ["x" * random.integers(1, 150) for _ in range(random.integers(1, 30))]
    stamps = [random.uniform(0, 500) if random.random() < seed % 2 / 3 else None for _ in texts]
    times = np.ravel(rough_times(texts, stamps, speech))
    assert len(times) == 2 * len(texts) and (np.diff(times) >= 0).all()
    assert speech.min() - 1e-3 <= times[0] and times[-1] <= speech.max() + 1e-3


def test_a_transcript_that_comes_or_changes_later_costs_no_correction(home):
    (run := Reviewing(home).work()).check("a.wav", 0, "mine")
    annotate(home / "a.eaf", {"tx@Ana": [(0, 3, "theirs"), (4, 7, "dos")]})
    assert run.work().texts("a.wav") == ["mine", "dos", ""]
    assert "corrections are kept in place of 1 segment" in run.problems()
    (home / "a.eaf").unlink()
    annotate(home / "a.eaf", {"tx@Ana": [(4, 7, "dos más"), (8, 9.5, "tres")]})
    assert Reviewing(home).work().texts("a.wav") == ["mine", "dos más", "tres", ""]


def test_the_folder_alone_is_enough_and_recordings_may_change_names(home, tmp_path):
    (run := Reviewing(home).work()).check("a.wav", 0, "uno")
    run.check("more/b.flac", 1, "dos")
    moved = home.rename(tmp_path / "elsewhere")
    (moved / "a.wav").rename(moved / "more/renamed.wav")
    soundfile.write(moved / "more/b.aiff", *soundfile.read(moved / "more/b.flac"))
    (moved / "more/b.flac").unlink()
    record(moved / "a.wav", 16)
    shutil.rmtree(moved / "mixphone-review/summaries")
    assert ("renamed.wav", "uno") in read_by_init(moved)
    run = Reviewing(moved).work()
    assert {name: "".join(run.texts(name)) for name in run.listed()} == {
        "a.wav": "",
        "more/b.aiff": "dos",
        "more/renamed.wav": "uno",
    }
    assert read_by_init(moved) == [("b.aiff", "dos"), ("renamed.wav", "uno")]
    assert not any(os.fsencode(home) in f.read_bytes() for f in moved.rglob("*") if f.is_file())


def test_a_recording_that_is_taken_out_is_not_learnt_from_until_it_returns(home, tmp_path):
    (run := Reviewing(home).work()).check("a.wav", 0, "uno")
    (home / "a.wav").rename(tmp_path / "a.wav")
    assert run.work().taught[-1].seconds == 0 and "put it back" in run.problems()
    (tmp_path / "a.wav").rename(home / "a.wav")
    assert run.work().taught[-1].seconds == 3 and not run.problems()


def test_a_review_above_or_below_is_not_passed_over_in_silence(home):
    Reviewing(home / "more").work().check("b.flac", 0, "uno")
    assert Reviewing(home).work().texts("more/b.flac") == ["uno", ""]
    assert "review that folder" in Reviewing(home / "more").problems()


def read_by_init(home):
    return sorted((os.path.basename(u.audio), u.text) for u, *_ in imported(home, ["es"])[1])


def test_init_takes_the_checked_speech_of_edited_recordings_and_the_others_files(home):
    write(home, {"a.txt": "0.0\t3.0\tuno\n4.0\t7.0\tdos\n", "more/b.txt": "tres"})
    (run := Reviewing(home).work()).check("a.wav", 0, "uno más")
    run.edit("a.wav", 2, "type", text="not checked")
    write(home, {"more/b.txt": "tres otra vez"})
    said = [("a.wav", "dos"), ("a.wav", "uno más"), ("b.flac", "tres otra vez")]
    assert read_by_init(home) == said


def test_init_points_a_folder_with_no_transcripts_to_review(home, capsys):
    assert main(["init", str(home), "--language", "es"]) == 2
    assert "`mixphone review " in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_nothing_outside_the_folder_is_listed_or_read(home, tmp_path):
    outside = record(tmp_path / "private/secret.wav")
    write(tmp_path, {"private/notes.txt": "a secret", "talks/list.csv": f"audio,text\n{outside},x"})
    (home / "linked.wav").symlink_to(outside)
    (home / "linked").symlink_to(outside.parent)
    (home / "a.txt").symlink_to(outside.with_name("notes.txt"))
    run = Reviewing(home).work()
    assert list(run.listed()) == ["a.wav", "more/b.flac"] and run.texts("a.wav") == [""] * 3
    assert "leads out of the folder" in run.problems() and "lies outside" in run.problems()
    (copy := run.folder.audio(run.key("a.wav"))).unlink()
    copy.symlink_to(outside)
    for reach in (partial(run.folder.audio, run.key("a.wav")), partial(Reviewing, home)):
        with pytest.raises(InputError, match="leads out of the folder"):
            reach()


def test_languages_and_spelling_are_chosen_over_http(home, monkeypatch):
    monkeypatch.setattr(Vocabulary, "of", survey)
    run = Reviewing(home, languages=()).work()
    with serving(run) as server:

        def answer(path, body=None):
            return json.loads(
                ask(server, f"/{server.token}/{path}", body and json.dumps(body)).text
            )

        assert answer("languages?name=welsh")[0] == {"code": "cy", "name": "Welsh"}
        assert answer("languages?name=Kichwa")[0]["code"] == "qu"
        for wrong in ({"languages": ["../x"]}, {"spelling": {"unspaced": ["x"]}}, {"colour": 1}):
            assert answer("settings", wrong)["refusal"]
        assert answer("settings", {"languages": ["qu", "cy"], "spelling": {"end": "' -"}}) == {}
        run.check("a.wav", 0, "Ñuka wasi")
        run.work()
        answer("settings", {"word_languages": {"Wasi": "cy"}, "paused": True})
        shown = answer("settings")
        assert shown["spelling"]["end"] == "'-" and run.learner.doing == "paused"
        assert {"word": "wasi", "language": "cy", "count": 1, "stated": True} in shown["words"]
        assert answer(f"{run.key('a.wav')}/segments")["put"][0]["words"][1]["language"] == "cy"
        assert ask(server, f"/{server.token}/model").status == 404
        run.adopt("learnt"), run.learner.model.write_text("weights")
        assert ask(server, f"/{server.token}/model").text == "weights"
    assert (run.taught[-1].spelling, run.taught[-1].word_languages) == (
        {"end": "'-"},
        {"Wasi": "cy"},
    )
    assert Settings.read(run.folder.path) == run.background.settings


def test_settings_of_the_first_format_are_read():
    settings = Settings.read(FIXTURES / "review-folder-1")
    assert (settings.languages, settings.stated_languages) == (["qu", "es"], {"radio": "es"})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["review", "HOME", "--language", "es", "--language", "ES"], "named twice"),
        (["review", "HOME", "--out", "x"], "--out goes only with"),
        (["review", "HOME", "--encoding", "nothing"], "is no encoding"),
        (["review", "HOME/a.wav"], "not a folder"),
        (["review", "m", "HOME", "--language", "es"], "--language does not go"),
        (["export", "HOME", "--out", "HOME/out"], "begin with `mixphone review"),
    ],
)
def test_a_wrong_command_is_explained(home, capsys, arguments, message):
    assert main([word.replace("HOME", str(home)) for word in arguments]) == 2
    assert message in capsys.readouterr().err and len(list(home.iterdir())) == 2


@pytest.mark.slow
def test_the_worker_outlives_a_kill_and_gives_way():
    import time

    worker = Worker()
    assert worker.run(os.getpid, lambda: True)[0] != os.getpid()
    with pytest.raises(InputError, match="was killed"):
        worker.run(partial(os._exit, 1), lambda: True)
    with pytest.raises(Abandoned):
        worker.run(partial(time.sleep, 60), lambda: False)
    assert worker.run(partial(abs, -1), lambda: True) == (1, [])
    worker.stop()
