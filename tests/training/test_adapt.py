from importing import write
from mixphone.corpus.reading import Reading
from mixphone.model.file import ModelFile
from mixphone.problems import Problems
from mixphone.training.adapt import read_utterances
from reviewing import MODEL, SAID, SECONDS, record


def read(*paths):
    return read_utterances(paths, Reading(), ModelFile.load(MODEL), Problems())


def test_any_transcripts_serve_but_not_a_corpuss_test_set(tmp_path):
    cue = f"1\n00:00:00,000 --> 00:00:03,000\n{SAID}\n"
    write(tmp_path, {"x/train/a.txt": SAID, "x/test/b.txt": SAID, "y/a.srt": cue, "z/a.srt": cue})
    for name in ("x/train/a", "x/test/b", "y/a", "z/a"):
        record(tmp_path / f"{name}.wav", 1)
    utterances, lines = read(tmp_path / "x", tmp_path / "y/a.srt", tmp_path / "z")
    assert [u.id for u in utterances] == ["a-00000000", "a-00000000-2", "train-a"]
    assert any("dev or test: 1 utterance" in line for line in lines)
    assert len(read(tmp_path / "x/test")[0]) == 1


def test_a_long_recording_is_cut_by_its_text(tmp_path, monkeypatch):
    monkeypatch.setattr("mixphone.training.adapt.LONG", 5)
    record(tmp_path / "a.wav", 2)
    write(tmp_path, {"a.txt": f"ANA: {SAID}\nROSA: {SAID}\n"})
    utterances, _ = read(tmp_path)
    assert " ".join(u.text for u in utterances) == f"{SAID} {SAID}"
    assert {(u.speaker, u.end < SECONDS) for u in utterances} == {("ANA", True), ("ROSA", False)}
