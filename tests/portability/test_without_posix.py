"""The whole path of a newcomer, without those parts of Unix that Windows lacks."""

import json
import os
import sys

import pytest

from mixphone import load
from mixphone.formats.tables import read_tsv
from newcomer import FOLDER, LANGUAGES, interrupt, mixphone, record

# Every Python process runs this first. asyncio, filelock, psutil and platformdirs choose their
# code by the system's name, so they are left what their code for Linux needs.
BARE = """
import functools, os, socket, sys, filelock, platformdirs, psutil
socket.socketpair = functools.partial(socket.socketpair, socket.AF_UNIX)
sys.modules["fcntl"] = sys.modules["resource"] = None
for module, name in [(os, "fork"), (os, "getuid"), (socket, "AF_UNIX")]:
    vars(module).pop(name, None)
with open(os.path.join(os.path.dirname(__file__), "started"), "a") as file:
    print(*sys.orig_argv[1:3], file=file)
"""
SYSTEMS = "systems: {mono: {step: mono, iterations: 12}}"


def shortened(recipe):
    text = recipe.read_text("utf-8").replace("  test:", "  # test:").replace("\nlm:", "\n# lm:")
    recipe.write_text(text.partition("systems:")[0] + SYSTEMS, "utf-8")
    return recipe


@pytest.mark.skipif(sys.platform == "win32", reason="tests/windows/on_windows.py does the same")
@pytest.mark.slow
def test_a_run_is_refused_killed_and_resumed(out, tmp_path, monkeypatch):
    bare = record(tmp_path / FOLDER, out / "corpus", 40)
    target = "mono/system.npz"  # with no fork server, each further job takes seconds
    audio, model = min(bare.glob("*/*.wav")), out / "model.mixphone"
    expected = load(model).transcribe(audio).text.split()

    (tmp_path / "sitecustomize.py").write_text(BARE)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("USERNAME", "someone")  # as on Windows; or Snakemake would ask `getuid`
    mixphone("init", bare, *LANGUAGES)
    interrupt(shortened(bare / "recipe.yaml"), bare / "exp")
    mixphone("run", bare / "recipe.yaml", "--out", bare / "exp", "--", target)
    assert mixphone("transcribe", model, audio).stdout.split() == expected != []
    assert len(read_tsv(bare / "exp/mono/passes.tsv")) >= 12
    started = (tmp_path / "started").read_text()
    assert "workflow.runner" in started and "fork_" not in started
    assert json.loads((bare / "exp/mono/logs/train.json").read_bytes())["peak_mb"] > 50
