"""How soon `mixphone review FOLDER` lists 200 recordings of 15 minutes, and how fast it saves.

    python tests/benchmarks/review_folder.py [RECORDINGS [MINUTES]]

The recordings are silence in WAV, FLAC and MP3, and the transcripts are one sentence repeated. The
edits are made while a loop of training's priority keeps each core busy. Times are of the real
command, through HTTP. The server's CPU time is given too, for a machine that has other work.
"""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil
import soundfile

from mixphone.portability.platforms import cores
from mixphone.review.journal import Journal, StoredSegment, StoredWord
from mixphone.review.learning import PRIORITY
from mixphone.review.recordings import RecordingsFolder
from mixphone.review.settings import Settings

SAID, SEGMENT, EDITS = "of course su madre tiene un sandwich", 3.6, 40


def make_recordings(home, count, seconds):
    suffixes = ".wav", ".flac", ".mp3"
    for suffix in suffixes:
        soundfile.write(home / f".model{suffix}", np.zeros(round(8000 * seconds), "i2"), 8000)
    for n in range(count):
        model = home / f".model{suffixes[n % 3]}"
        with model.with_name(f"talk{n:04}{model.suffix}").open("wb") as file:
            file.write(model.read_bytes().rstrip(b"\0"))
            file.truncate(model.stat().st_size + n)  # so that no two are the same


def check_half_of_each(home, seconds):
    def segment(n):
        starts = (round(SEGMENT * n + 0.5 * k, 3) for k in range(7))
        pairs = zip(SAID.split(), starts, strict=True)
        words = tuple(StoredWord(text, "es", start, start + 0.4, 0.9) for text, start in pairs)
        return StoredSegment(n, words[0].start, words[-1].end, words, "S1", checked=n % 2 == 0)

    (folder := RecordingsFolder(home)).scan()
    Journal.create(home / ".journal", list(map(segment, range(int(seconds / SEGMENT)))), seconds)
    for kind in ("audio", "corrections"):
        (folder.path / kind).mkdir(exist_ok=True)
    for key in folder.recordings:
        shutil.copy(home / ".journal", folder.journal(key))
        shutil.copy(home / ".model.flac", folder.audio(key))
    folder.write_corpus()


@contextmanager
def reviewing(home, label):
    """Start the command, and give a function that asks it something, once the list has come."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "mixphone", "review", home, "--no-browser"]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            address = urlsplit(server.stdout.readline().decode().strip())
            connection = HTTPConnection(address.netloc)

            def ask(path, body=None):
                method, sent = ("POST", json.dumps(body)) if body else ("GET", None)
                connection.request(method, address.path + path, sent)
                return json.load(connection.getresponse())

            hours = sum(row["duration"] for row in ask("session")["recordings"]) / 3600
            wall, cpu = time.perf_counter() - began, sum(server.cpu_times()[:2])
            print(f"{label}: {hours:.1f} hours listed in {wall:.2f} s ({cpu:.2f} s of CPU)")
            yield ask, server
        finally:
            server.kill()


def time_edits(ask, server):
    key = ask("session")["recordings"][0]["key"]
    news, waits = ask(f"{key}/segments"), []
    segment, before = news["put"][0], sum(server.cpu_times()[:2])
    for n in range(EDITS):
        edit = {"edit": "check", "checked": True} if n % 2 else {"edit": "type", "text": f"a {n}"}
        edit |= {"id": segment["id"], "was": segment["text"]}
        began = time.perf_counter()
        news = ask(f"{key}/segments?since={news['revision']}", edit)
        waits.append(time.perf_counter() - began)
        [segment] = news["put"]
        time.sleep(0.1)
    cpu = (sum(server.cpu_times()[:2]) - before) / EDITS
    median = statistics.median(waits)
    print(f"an edit: {median:.3f} s at the median, {max(waits):.3f} s at most ({cpu:.3f} s of CPU)")


def main(count=200, minutes=15):
    with tempfile.TemporaryDirectory() as name:
        make_recordings(home := Path(name), int(count), 60 * minutes)
        Settings(languages=["es", "en"], checkpoint="none", paused=True).write(
            RecordingsFolder(home).path
        )
        with reviewing(home, "a new folder"):
            pass
        check_half_of_each(home, 60 * minutes)
        with reviewing(home, "half of it checked") as (ask, server):
            loops = [psutil.Popen([sys.executable, "-c", "while 1: 0"]) for _ in range(cores())]
            try:
                for loop in loops:
                    loop.nice(PRIORITY)
                time_edits(ask, server)
            finally:
                for loop in loops:
                    loop.kill()


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
