import platform
import subprocess
import sys

import pytest

from mixphone.portability import platforms
from mixphone.portability.locks import Busy, locked

HOLDER = """
import sys, pathlib
from mixphone.portability.locks import locked
with locked(pathlib.Path(sys.argv[1])):
    print(flush=True), sys.stdin.read()
"""
RELEASED = """
import fcntl, sys
fcntl.lockf(file := open(sys.argv[1], "w"), fcntl.LOCK_EX)
print(flush=True), sys.stdin.read()
"""
ON_UNIX = pytest.mark.skipif(sys.platform == "win32", reason="0.1 did not run on Windows")
PARENT = """
import subprocess, sys
from mixphone.portability import lifeline
with lifeline.offered():
    subprocess.run([sys.executable, "-c", sys.argv[1]])
"""
CHILD = """
import time
from mixphone.portability import lifeline
lifeline.end_with_the_parent()
print(flush=True), time.sleep(60), print("orphan")
"""
STEPS = """
import resource
from mixphone.portability import machine
def page_faults_of_a_step():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    arrays = [b"x" * (1 << 20) for _ in range(30)]
    del arrays
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before
assert machine.reuse_memory()
print(*(page_faults_of_a_step() for _ in range(3)))
"""


def python(*words):
    """Once it has printed a line."""
    command = [sys.executable, "-c", *map(str, words)]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert process.stdout.readline()
    return process


@pytest.mark.parametrize(
    "holder", [pytest.param(HOLDER, id="now"), pytest.param(RELEASED, id="0.1", marks=ON_UNIX)]
)
def test_a_lock_holds_until_its_holder_is_killed(holder, tmp_path):
    with python(holder, tmp_path / "lock") as first:
        with pytest.raises(Busy), locked(tmp_path / "lock"):
            pass
        first.kill()
    with locked(tmp_path / "lock", wait=True) as held:
        assert held


def test_a_child_ends_when_its_parent_is_killed():
    with python(PARENT, CHILD) as parent:
        parent.kill()
        assert parent.stdout.read() == b""


def test_peak_memory_stays_after_it_is_freed():
    assert len(b"x" * (100 << 20)) and 100 <= platforms.peak_mb() < 100_000


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has these settings")
def test_a_later_step_takes_no_new_pages_from_the_system():
    first, _, third = map(int, subprocess.check_output([sys.executable, "-c", STEPS]).split())
    assert third < first / 10
