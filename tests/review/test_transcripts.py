"""`review` opens what people have transcribed, and drafts only the rest."""

import pytest

from importing import eaf, write
from mixphone.cli import main
from mixphone.review.journal import Journal
from reviewing import MODEL, SAID, SECONDS, record

WRITTEN = "Of course, (laughs) su madre tiene un sandwich."


@pytest.fixture
def opened(tmp_path, monkeypatch):
    """Run the command up to its page, and return the session and each recording's segments."""
    sessions = []
    monkeypatch.setattr("mixphone.review.server.ReviewServer.serve", lambda _: None)
    monkeypatch.setattr("mixphone.review.session.Session.__init__", spy(sessions))

    def run(argument):
        out = tmp_path / "talks/review"
        flags = ["--out", str(out), "--no-browser", "--segmenter", "energy"]
        assert main(["review", str(MODEL), str(tmp_path / argument), *flags]) == 0
        session = sessions[-1]
        journals = {p.name: session.folder.journal(k) for k, p in session.recordings.items()}
        return session, {name: Journal(path).in_order() for name, path in journals.items()}

    return run


def spy(sessions):
    from mixphone.review.session import Session

    real = Session.__init__

    def init(self, *arguments):
        real(self, *arguments)
        sessions.append(self)

    return init


@pytest.mark.parametrize("argument", ["talks", "talks/a.eaf", "talks/a.wav"])
def test_a_persons_transcript_keeps_its_text_speakers_and_times(argument, opened, tmp_path):
    tiers = {"tx@Ana María": [(0, 3.3, WRITTEN)], "tx@Rosa": [(3.2, 7, SAID)]}
    eaf(file := tmp_path / "talks/a.eaf", tiers)
    record(file.with_suffix(".wav"), 2), record(tmp_path / "talks/b.wav", 1)
    before = file.read_bytes()
    for _ in range(1 + (argument == "talks")):  # the review's own folder is not read as input
        session, segments = opened(argument)
    assert [(s.start, s.end, s.speaker, s.text) for s in segments.pop("a.wav")] == [
        (0, 3.3, "Ana María", WRITTEN),
        (3.2, 7, "Rosa", SAID),
    ]
    drafts = [(name, s.settled) for name in segments for s in segments[name][:1]]
    assert drafts == [("b.wav", False)] * (argument == "talks") and file.read_bytes() == before
    assert session.export(min(session.recordings), "srt")[0] == "a.srt"  # it is no model's text


def test_a_models_file_is_opened_as_a_draft(opened, tmp_path):
    record(tmp_path / "a.wav", 1)
    write(tmp_path, {"a.ctm": "a 1 0.1 0.1 of 0.9\na 1 0.2 0.7 horse 0.4\n"})
    session, segments = opened("a.ctm")
    assert [(s.text, s.settled) for s in segments["a.wav"]] == [("of horse", False)]
    assert session.export(min(session.recordings), "srt")[0] == "a.unchecked.srt"


def test_text_with_no_times_is_aligned(opened, tmp_path):
    record(tmp_path / "a.wav", 2)
    write(tmp_path, {"a.txt": f"ANA: {WRITTEN}\nROSA: {SAID}\n"})
    first, second = opened("a.txt")[1]["a.wav"]
    assert [(s.speaker, s.text) for s in (first, second)] == [("ANA", WRITTEN), ("ROSA", SAID)]
    assert first.end < SECONDS == pytest.approx(second.start, abs=0.3)


def test_one_speakers_segments_do_not_overlap(opened, tmp_path):
    record(tmp_path / "a.wav", 1)
    labels = "0.0\t1.1\tof course\n1.0\t3.0\tsu madre\n2.0\t9.0\ttiene\n20.0\t21.0\tun\n"
    write(tmp_path, {"a.txt": labels})
    with pytest.warns(UserWarning) as warned:
        segments = opened("a.wav")[1]["a.wav"]
    assert [(s.start, s.end, s.text) for s in segments] == [
        (0, 1, "of course"),
        (1, SECONDS, "su madre tiene"),
    ]
    assert all(any(f"a.txt:{n}" in str(w.message) for w in warned) for n in (3, 4))
