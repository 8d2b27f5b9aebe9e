import shutil
from pathlib import Path

import pytest
import soundfile

from folders import Reviewing, without_networks
from mixphone.problems import InputError
from mixphone.review import by_sound

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_hits_come_step_by_step_with_the_words_that_stand_there(tmp_path, monkeypatch):
    def answer():
        while not (found := run.session.find_sound("doctora")):
            run.session.by_sound._step[1].exception()  # which waits for it
        return found

    speech, rate = soundfile.read(FIXTURES / "sentences.flac")
    for name, start in ("a.wav", 9), ("b.wav", 12):  # the word begins 0.6 s later
        soundfile.write(tmp_path / name, speech[start * rate :][: 4 * rate], rate)
    without_networks(monkeypatch)
    monkeypatch.setattr(by_sound, "STEP", 0)
    (run := Reviewing(tmp_path).work()).check("a.wav", 0, "dotora tiene")
    run.session.by_sound.worker.run = run._run
    with pytest.raises(InputError, match="needs a model"):
        answer()

    run.adopt("model")
    shutil.copy(FIXTURES / "format-6/model.mixphone", run.learner.model)
    first, second = answer(), answer()
    assert (first["waiting"], second["waiting"]) == (1, 0)
    assert {hit["key"] for hit in first["hits"]} == {run.key("a.wav")}
    best = {hit["key"]: hit for hit in second["hits"][:2]}
    assert "dotora" in best[run.key("a.wav")]["parts"][1]
    assert best[run.key("b.wav")]["parts"] == ["", "", ""]
    run.session.by_sound.stop()
