"""A job's messages outlast it."""

import sys
from pathlib import Path

import pytest
from tqdm import tqdm

from mixphone import progress
from mixphone.problems import InputError
from mixphone.workflow import layout, runner


@pytest.mark.parametrize(
    ("error", "status", "last"),
    [(None, 0, "tri train+3: done in"), (InputError("mal é"), 2, "mal é"), (KeyError(7), 1, "Key")],
)
@pytest.mark.parametrize("piped", [False, True])
def test_all_but_progress_bars_is_kept(error, status, last, piped, tmp_path, monkeypatch, capsys):
    def work(*_):
        list(tqdm(range(3), "a bar"))
        print("results")
        print("a warning", file=sys.stderr)
        if error:
            raise error

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(runner, "call", work)
    monkeypatch.setattr(runner, "ONE_THREAD", {})
    if piped:
        monkeypatch.setenv(progress.PIPED, "1")
        monkeypatch.setattr(progress, "send", (events := []).append)
    Path("arguments").touch()
    record, log = layout.log("train", "tri", 3), layout.messages("train", "tri", 3)
    assert runner.main("", "1", "1", "arguments", str(record)) == status
    if piped:
        assert capsys.readouterr() == ("", "") and {event.job for event in events} == {
            "tri train+3"
        }
        list(map(progress.Display(), events))
    lines, shown = log.read_text("utf-8").splitlines(), capsys.readouterr().err
    assert lines[:2] == ["results", "a warning"] and lines[-1].startswith(last)
    assert "a bar" in shown and last in shown
    assert (str(tmp_path / log) in shown) == (status == 1)
