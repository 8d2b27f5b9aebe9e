import subprocess
import sys
import threading

import pytest

from mixphone.portability import platforms
from mixphone.problems import InputError
from mixphone.workflow import folder

HOLDER = """
import sys, pathlib
from mixphone.workflow import folder
with folder.locked(pathlib.Path(sys.argv[1])):
    print(flush=True), sys.stdin.read()
"""
PARENT = """
import os, subprocess, sys
from mixphone.portability import processes
subprocess.run([sys.executable, "-c", sys.argv[1]], env=os.environ | processes.child_environment())
"""
CHILD = """
import time
from mixphone.portability import processes
processes.end_with_the_parent()
print(flush=True), time.sleep(60), print("orphan")
"""


def python(*words):
    """Once it has printed a line."""
    command = [sys.executable, "-c", *map(str, words)]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert process.stdout.readline()
    return process


def test_a_folder_is_refused_while_it_is_held(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "PATIENCE", 0)
    with (
        python(HOLDER, tmp_path),
        pytest.raises(InputError, match="another run"),
        folder.locked(tmp_path),
    ):
        pass


def test_a_folder_is_awaited_while_its_holder_is_being_killed(tmp_path):
    with python(HOLDER, tmp_path) as first:
        threading.Timer(0.2, first.kill).start()
        with folder.locked(tmp_path):
            assert first.wait() != 0


def test_a_child_ends_when_its_parent_is_killed():
    with python(PARENT, CHILD) as parent:
        parent.kill()
        assert parent.stdout.read() == b""


def test_peak_memory_stays_after_it_is_freed():
    assert len(b"x" * (100 << 20)) and 100 <= platforms.peak_mb() < 100_000
