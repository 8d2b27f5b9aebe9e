import json
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

from mixphone import files
from mixphone.audio.samples import map_utterances
from mixphone.corpus.sets import read_set
from mixphone.portability import platforms
from mixphone.problems import Problems
from mixphone.workflow import layout

ON_WINDOWS = pytest.mark.skipif(sys.platform != "win32", reason="only Windows needs it")


@pytest.mark.parametrize("word", ["plain", "a b", "R&D", "tx@Ana", "мои 录音", "a b\\", "it's", ""])
def test_a_quoted_word_reaches_the_program(word):
    script = platforms.quote("import sys; print(ascii(sys.argv[1:]))")
    command = f"{platforms.quote(sys.executable)} -c {script} {platforms.quote(word)}"
    assert subprocess.check_output(command, shell=True, text=True).strip() == ascii([word])


def test_an_audio_command_runs_in_its_own_folder(tmp_path):
    (folder := tmp_path / "мои R&D").mkdir()
    soundfile.write(folder / "a.wav", np.ones(8000) / 2, 8000)
    (folder / "cat.py").write_text("import sys; sys.stdout.buffer.write(open('a.wav','rb').read())")
    files.write_text(folder / "wav.scp", f"a {platforms.quote(sys.executable)} cat.py |\n")
    files.write_text(folder / "text", "a word\n")
    utterances = read_set([folder], problems := Problems(), allow_commands=True)
    found = map_utterances(lambda _, samples: len(samples), utterances, 8000, problems)
    assert [length for _, length in found] == [8000], problems.render()


def test_arguments_leave_out_the_corpus_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = layout.without_root(json.dumps(str(tmp_path / "old/a/b.wav")), tmp_path / "old")
    files.write_text(layout.ROOT, json.dumps(str(tmp_path / "new")))
    assert Path(json.loads(layout.with_root(text))) == tmp_path / "new/a/b.wav"


def test_a_file_that_is_open_for_a_moment_is_replaced(tmp_path):
    files.write_text(path := tmp_path / "a", "old")
    (closing := threading.Timer(0.1, path.open().close)).start()
    files.write_text(path, "new")
    closing.join()
    assert path.read_text() == "new"


@pytest.mark.parametrize(
    ("system", "refused"), [("linux", []), ("darwin", ["Tri"]), ("win32", ["Tri", "aux"])]
)
def test_names_that_would_share_a_file_are_found(system, refused):
    assert [name for name, _ in platforms.unfit(["tri", "Tri", "aux", "aux2"], system)] == refused


@ON_WINDOWS
def test_wildcards_are_expanded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.wav", "[a].wav"):
        Path(name).touch()
    words = ["*.wav", "[a].wav", "*.mp3", "--out"]
    assert platforms.expand(words) == ["[a].wav", "a.wav", *words[1:]]
