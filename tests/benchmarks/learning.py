"""A simulated user corrects a folder of recordings through the server, while it learns.

python tests/benchmarks/learning.py SET WORK --language CODE ... [--minutes 60]

SET is a Kaldi folder of long recordings. The server gets the recordings alone, and no Whisper
drafts. The user goes through the segments in order, types the published words whose times fall in
each, and checks it. A small GMM of the benchmark's own finds those times. Words that fall in no
segment count as typed whole, and the draft of a segment with no words as deleted.

The clock is simulated. A minute of speech takes the user ten, and a lesson takes its CPU time, as
if it had one core. Until then the user sees the drafts of the model before. WORK keeps the run, and
the same command resumes it.
"""

import argparse
import json
import shutil
import statistics
import threading
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from urllib.request import Request, urlopen

import psutil

import mixphone
from mixphone.corpus.sets import read_set
from mixphone.problems import Problems
from mixphone.review import learning, worker
from mixphone.review.background import Background
from mixphone.review.effort import letters_changed
from mixphone.review.recordings import RecordingsFolder
from mixphone.review.server import ReviewServer
from mixphone.review.session import FolderSession
from mixphone.review.settings import Settings
from mixphone.workflow.project import Project

SLOWNESS = 10  # minutes of work for a minute of speech
ALIGNER = """format: 2
allow_leaks: true
languages: {xx: {}}
data: {train: train.jsonl, dev: dev.jsonl}
systems: {mono: {step: mono, minutes: 20.0}}
"""


def timed_words(data, work, minutes):
    """Copy enough recordings, and return each one's published words with their middles in time."""
    if (kept := work / "words.json").exists():
        return json.loads(kept.read_bytes())
    clips, total = defaultdict(list), 0
    for clip in read_set([data], Problems()):
        if total < 72 * minutes:  # a fifth more, since the clips hold pauses
            clips[Path(clip.audio)].append(clip)
            total += clip.end - clip.start
    keys = "id", "audio", "start", "end", "speaker", "text"
    rows = [json.dumps({k: getattr(c, k) for k in keys}) + "\n" for a in clips for c in clips[a]]
    (work / "recordings").mkdir(parents=True, exist_ok=True)
    (work / "train.jsonl").write_text("".join(rows[5::2]))
    (work / "dev.jsonl").write_text("".join(rows[:5]))
    (work / "aligner.yaml").write_text(ALIGNER)
    trained = Project(work / "aligner.yaml", out=work / "aligner").train(only_model=True).wait()
    model, words = mixphone.load(trained.model), {}
    for audio, own in clips.items():
        shutil.copy(audio, work / "recordings")
        aligned = model.align(audio, [(c.start, c.end, c.text) for c in own], segmenter="energy")
        words[audio.name] = [((w.start + w.end) / 2, w.text) for w in aligned.words]
    kept.write_text(json.dumps(words))
    return words


class User:
    def __init__(self, address, log):
        self.address, self.log = address, log
        self.rows = list(map(json.loads, log.read_text().splitlines())) if log.exists() else []
        self.spoken = sum(row.get("seconds", 0) for row in self.rows)
        self.old_drafts, self.old_until = {}, 0  # in seconds of checked speech
        self.key, self.segments, self.revision = "", {}, 0

    def ask(self, path, body=None):
        request = Request(self.address + path, body and json.dumps(body).encode())
        with urlopen(request) as reply:
            return json.load(reply)

    def sync(self, at=0, edit=None):
        news = self.ask(f"{self.key}/segments?since={self.revision}&at={at}", edit)
        assert "refusal" not in news, news
        self.revision = news["revision"]
        self.segments |= {segment["id"]: segment for segment in news["put"]}

    def edit(self, id, **edit):
        self.sync(edit={"id": id, "was": self.segments[id]["text"], **edit})

    def note(self, **row):
        self.rows.append(row)
        with self.log.open("a") as file:
            print(json.dumps(row), file=file)

    def await_drafts(self, at):
        self.sync(at)
        while not self.ask("session")["idle"]:
            time.sleep(0.1)
        self.sync(at)

    def correct(self, key, words, seconds):
        """Go through one recording, until so many `seconds` are checked in all."""
        self.key, self.segments, self.revision, self.old_drafts = key, {}, 0, {}
        self.await_drafts(0)
        order, waiting = sorted(self.segments.values(), key=lambda s: s["start"]), list(words)
        for segment in order:
            id, start, end = segment["id"], segment["start"], segment["end"]
            missed = " ".join(word for middle, word in waiting if middle < start)
            text = " ".join(word for middle, word in waiting if start <= middle < end)
            waiting = [(middle, word) for middle, word in waiting if middle >= end]
            if self.spoken >= seconds:
                return
            if segment["checked"]:
                continue
            self.await_drafts(start)
            drafts = {n: one["text"] for n, one in self.segments.items()}
            old = self.old_drafts if self.spoken < self.old_until else {}
            changed, letters = letters_changed(old.get(id, drafts[id]), text)
            lost = letters_changed("", missed)[1]
            if text:
                self.edit(id, edit="type", text=text)
                self.edit(id, edit="check", checked=True)
            else:
                self.edit(id, edit="delete")
            self.spoken += (length := (end - start) * bool(text))
            self.note(seconds=length, changed=changed + lost, letters=letters + lost, missed=lost)
            if text and (lesson := self.await_lesson(id)):
                self.old_drafts, self.old_until = drafts, self.spoken + lesson / SLOWNESS

    def await_lesson(self, id):
        """Return the CPU seconds of the lesson that an edit has begun, and time edits meanwhile."""
        spent, waits = {}, []
        while (state := self.ask("session")["learning"])["state"] == "training":
            for child in psutil.Process().children():
                with suppress(psutil.Error):
                    if "mixphone.review.lesson" in child.cmdline():
                        for process in [child, *child.children(recursive=True)]:
                            spent[process.pid] = sum(process.cpu_times()[:2])
            began = time.perf_counter()
            self.edit(id, edit="check", checked=True)
            waits.append(round(time.perf_counter() - began, 3))
            time.sleep(1)
        assert not state["error"], state["error"]
        if spent:
            self.note(**state["models"][-1], cpu=round(sum(spent.values())), waits=waits)
            print({k: v for k, v in self.rows[-1].items() if k != "waits"}, flush=True)
        return sum(spent.values())


def report(rows, minutes):
    spoken, counts = 0, defaultdict(lambda: [0, 0, 0])
    for row in (row for row in rows if "letters" in row):
        if spoken < 60 * minutes:
            for name in (f"from minute {spoken // 600 * 10:.0f}", "all"):
                more = row["changed"], row["missed"], row["letters"]
                counts[name] = list(map(sum, zip(counts[name], more, strict=True)))
        spoken += row["seconds"]
    for name, (changed, missed, letters) in sorted(counts.items()):
        share = f"{changed / letters:.1%} of {letters} letters changed"
        print(f"{name}: {share}; {missed / letters:.1%} were in no segment")
    waits = sorted(wait for row in rows for wait in row.get("waits", ()))
    middle, high = statistics.median(waits), waits[len(waits) * 99 // 100]
    print(f"{len(waits)} edits in training: median {middle} s, 99% {high} s, longest {waits[-1]} s")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("set", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--language", action="append", required=True)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--busy", action="store_true", help="other work would starve low priority")
    options = parser.parse_args()
    if options.busy:
        learning.PRIORITY = worker._PRIORITY = psutil.Process().nice()
    work = options.work.resolve()
    words = timed_words(options.set.resolve(), work, options.minutes)
    (folder := RecordingsFolder(work / "recordings")).scan()
    settings = Settings(languages=options.language, checkpoint="none")
    session = FolderSession(Background(folder, settings, ahead=40, beyond=False))
    with session.working(), (server := ReviewServer(session, 0)).socket:
        threading.Thread(target=server.serve, daemon=True).start()
        user = User(server.address, work / "log.jsonl")
        for recording in user.ask("session")["recordings"]:
            if user.spoken < 60 * options.minutes and not recording["finished"]:
                user.correct(recording["key"], words[recording["name"]], 60 * options.minutes)
    report(user.rows, options.minutes)


if __name__ == "__main__":
    main()
