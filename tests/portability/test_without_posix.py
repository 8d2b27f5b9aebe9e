"""The whole path of a newcomer, without those parts of Unix that Windows lacks."""

import json
import os
import shutil
import sys

import numpy as np
import pytest

from mixphone import load
from mixphone.cli import main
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
def test_a_run_is_refused_killed_and_resumed_to_the_same_model(out, tmp_path, monkeypatch):
    usual = record(tmp_path / "usual", out / "corpus", 40)
    bare = shutil.copytree(usual, tmp_path / FOLDER)
    assert main(["init", str(usual), *LANGUAGES]) == 0
    target = "mono/system.npz"  # with no fork server, each further job takes seconds
    mixphone("run", shortened(usual / "recipe.yaml"), "--out", usual / "exp", "--", target)
    audio, model = min(bare.glob("*/*.wav")), out / "model.mixphone"
    expected = load(model).transcribe(audio).text.split()

    (tmp_path / "sitecustomize.py").write_text(BARE)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("USERNAME", "someone")  # as on Windows; or Snakemake would ask `getuid`
    mixphone("init", bare, *LANGUAGES)
    interrupt(shortened(bare / "recipe.yaml"), bare / "exp")
    mixphone("run", bare / "recipe.yaml", "--out", bare / "exp", "--", target)
    assert mixphone("transcribe", model, audio).stdout.split() == expected != []
    with np.load(bare / "exp" / target) as ours, np.load(usual / "exp" / target) as theirs:
        np.testing.assert_equal(dict(ours), dict(theirs))
    started = (tmp_path / "started").read_text()
    assert "workflow.runner" in started and "fork_" not in started
    assert json.loads((bare / "exp/mono/logs/train.json").read_bytes())["peak_mb"] > 50
