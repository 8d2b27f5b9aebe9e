"""How well and how fast `mixphone search` finds words, beside a search of the model's transcripts.

Usage: python tests/benchmarks/search.py MODEL KALDI_FOLDER WORK [--every N] [--hours H]

Every Nth utterance becomes a clip, and every distinct word of six letters or more in their texts is
sought. A hit is right if the clip's text has the word, and no better hit was in that clip. With
`--hours`, the clips' index is then repeated to so many hours, and a second search of it is timed.
"""

import argparse
import csv
import hashlib
import io
import os
import sqlite3
import subprocess
import sys
import time
import unicodedata
from contextlib import closing, redirect_stdout
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile
from rapidfuzz import fuzz

import mixphone
from mixphone.audio.front_end import FrontEnd
from mixphone.cli import main
from mixphone.files import sha256
from mixphone.search.index import NAME
from mixphone.search.slots import SLOT

SHORTEST = 6


def tidy(text):
    return unicodedata.normalize("NFC", text).lower().replace("\u200c", "").replace("\u200d", "")


def cut_clips(data, every, folder):
    """Write the clips that the folder lacks, and return each one's text by its path."""

    def rows(name):
        lines = (data / name).read_text("utf-8").splitlines()
        return {line.split()[0]: line.split()[1:] for line in lines}

    audio, spans, texts, last = rows("wav.scp"), rows("segments"), {}, None
    folder.mkdir(parents=True, exist_ok=True)
    for name, words in sorted(rows("text").items())[::every]:
        texts[clip := folder / f"{name}.wav"] = tidy(" ".join(words))
        if not clip.exists():
            recording, *times = spans[name]
            if recording != last:
                (samples, rate), last = soundfile.read(data / audio[recording][0]), recording
            start, end = (round(float(time) * rate) for time in times)
            soundfile.write(clip, samples[start:end], rate)
    return texts


def keep_frames(folder):
    """Keep an encoder's frames on disk, so that searching and transcribing share the work."""

    def raw(front_end, samples, compute=FrontEnd.raw):
        if not front_end.encoder:
            return compute(front_end, samples)
        if not (file := folder / f"{hashlib.sha256(samples.tobytes()).hexdigest()}.npy").exists():
            np.save(file, compute(front_end, samples).astype(np.float16))
        return np.load(file).astype(np.float32)

    folder.mkdir(exist_ok=True)
    FrontEnd.raw = raw


def average_precision(ranked, right):
    """A clip that is not ranked adds nothing."""
    is_right = np.array([clip in right for clip in dict.fromkeys(ranked)], bool)
    return (is_right * is_right.cumsum() / np.arange(1, len(is_right) + 1)).sum() / len(right)


def accuracy(model, folder, texts):
    words = sorted({w for text in texts.values() for w in text.split() if len(w) >= SHORTEST})
    with redirect_stdout(printed := io.StringIO()):
        main(["search", str(model), str(folder), "--format", "csv", "--cores", "1", "--", *words])
    by_sound = {word: [] for word in words}
    for row in csv.DictReader(printed.getvalue().splitlines()):
        by_sound[row["word"]].append(Path(row["recording"]))
    loaded = mixphone.load(model)
    heard = {clip: tidy(loaded.transcribe(clip).text) for clip in texts}
    heard = {
        clip: f" {' '.join(w.strip('.,?!¿¡') for w in heard[clip].split())} " for clip in heard
    }

    def as_text(word):
        found = [clip for clip in heard if word in heard[clip]]
        return sorted(found, key=lambda clip: f" {word} " not in heard[clip])

    def as_near_text(word):
        fit = {clip: fuzz.partial_ratio(f" {word} ", heard[clip].ljust(40)) for clip in heard}
        return sorted(heard, key=lambda clip: -fit[clip])

    whole = {word: {clip for clip in texts if word in texts[clip].split()} for word in words}
    inside = {word: {clip for clip in texts if word in texts[clip]} for word in words}
    minutes = sum(soundfile.info(clip).duration for clip in texts) / 60
    print(f"{len(words)} words in {len(texts)} clips, {minutes:.1f} minutes")
    print("mean average precision\twhole words (95% margin)\talso inside longer words")
    for name, find in {"sound": by_sound.get, "text": as_text, "near text": as_near_text}.items():
        rankings = {word: find(word) for word in words}
        strict, loose = (
            [average_precision(rankings[word], right[word]) for word in words]
            for right in (whole, inside)
        )
        margin = 1.96 * np.std(strict) / len(words) ** 0.5
        print(f"{name}\t{np.mean(strict):.3f} ({margin:.3f})\t{np.mean(loose):.3f}", flush=True)
    return words


def speed(model, clips, folder, hours, words):
    """Each recording is a stand-in with a clip's slots, since a second search opens no audio."""
    folder.mkdir(exist_ok=True)
    (folder / NAME).write_bytes((clips / NAME).read_bytes())
    files, seconds = 0, 0.0
    with closing(sqlite3.connect(folder / NAME)) as index, index:
        rows = index.execute("SELECT model, slots FROM speech").fetchall()
        for key, slots in cycle(rows):
            if (seconds := seconds + np.frombuffer(slots, SLOT)["end"][-1]) > 3600 * hours:
                break
            (file := folder / f"{(files := files + 1)}.wav").write_text(str(files))
            index.execute("INSERT INTO speech VALUES (?, ?, ?)", [key, sha256(file), slots])
    command = [sys.executable, "-m", "mixphone", "search", model, folder, "--format", "csv"]
    subprocess.run([*command, words[0]], check=True, capture_output=True)
    size = (folder / NAME).stat().st_size >> 20
    print(f"a repeated index of {hours} hours in {files} files takes {size} MB")
    for word in words[:: len(words) // 5][:5]:
        began, used = time.perf_counter(), sum(os.times()[2:4])
        subprocess.run([*command, word], check=True, capture_output=True)
        wall, cpu = time.perf_counter() - began, sum(os.times()[2:4]) - used
        print(f"{word}\t{wall:.2f} s\t{cpu:.2f} s of CPU")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    for argument in ("model", "data", "work"):
        parser.add_argument(argument, type=Path)
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--hours", type=float)
    given = parser.parse_args()
    clips = given.work / f"clips-{given.data.name}-{given.every}"
    texts = cut_clips(given.data, given.every, clips)
    keep_frames(given.work / f"frames-{sha256(given.model)[:12]}")
    words = accuracy(given.model, clips, texts)
    if given.hours:
        speed(given.model, clips, given.work / "repeated", given.hours, words)
