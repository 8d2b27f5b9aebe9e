"""Training on whole recordings with a text file each, against the same speech as cut clips.

usage: python tests/benchmarks/uncut.py CORPUS OUT cut|whole|spoilt|prose [RECORDINGS]

CORPUS has the Kaldi folders `train` and `dev`, with `segments`. Its languages are those in the
variable LANGUAGES, by default `qu es`, each pronounced by its eSpeak NG voice.

cut     the clips as they are
whole   a line for each clip
spoilt  a tenth of the lines removed, and a twentieth replaced by lines of other recordings
prose   the same in one paragraph, with no punctuation

It prints how the cuts compare with the clips, and then the errors on dev. With RECORDINGS, it only
cuts so many.
"""

import json
import os
import random
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import kaldialign

from mixphone.corpus.sets import read_set
from mixphone.problems import Problems


def write(corpus, home, kind, recordings):
    rng, rows = random.Random(0), ["id\taudio\ttext\ttext_file"]
    everything = [one for own in recordings.values() for one in own]
    for name, clips in recordings.items():
        others = [one for one in everything if one.audio != clips[0].audio] or everything
        draws = [(one, rng.random() if kind in ("spoilt", "prose") else 1) for one in clips]
        lines = [
            (one if draw > 0.15 else rng.choice(others)).text for one, draw in draws if draw > 0.1
        ]
        (home / f"{name}.txt").write_text((" " if kind == "prose" else "\n").join(lines), "utf-8")
        rows.append(f"{name}\t{clips[0].audio}\t\t{name}.txt")
    (home / "train.tsv").write_text("\n".join(rows), "utf-8")
    codes = os.environ.get("LANGUAGES", "qu es").split()
    recipe = {
        "format": 2,
        "languages": {code: {"g2p": code, "guest": n > 0} for n, code in enumerate(codes)},
        "data": {
            "train": str(corpus / "train") if kind == "cut" else "train.tsv",
            "dev": str(corpus / "dev"),
        },
        "systems": {
            "mono": {"step": "mono", "iterations": 12, "scored": False},
            "tri": {"step": "tree", "from": "mono"},
        },
    }
    (home / "recipe.yaml").write_text(json.dumps(recipe), "utf-8")


def judge(cuts, recordings):
    """Against the words of the clips that lie mostly inside a cut, or that it lies in."""
    errors = words = exact = 0
    for cut in cuts:
        start, end, text = cut["start"], cut["end"], cut["text"].split()
        near = recordings[cut["id"].rpartition("-")[0]]
        shares = {one: min(end, one.end) - max(start, one.start) for one in near}
        inside = [
            one
            for one, share in shares.items()
            if share > min(one.end - one.start, end - start) / 2
        ]
        said = " ".join(one.text for one in inside).split()
        wrong = kaldialign.edit_distance(text, said)
        errors, words = errors + wrong["sub"] + wrong["del"], words + len(text)
        exact += len(text) * (not wrong["total"])
    total = sum(len(one.text.split()) for own in recordings.values() for one in own)
    print(
        f"{len(cuts)} cuts hold {words / total:.1%} of the words; {errors / words:.1%} of theirs "
        f"are not said there, and {exact / words:.1%} are in cuts that have just their clips' text"
    )


def main(corpus, out, kind, count=None):
    recordings = defaultdict(list)
    for one in sorted(read_set([corpus / "train"], Problems()), key=lambda u: (u.audio, u.start)):
        recordings[Path(one.audio).stem].append(one)
    recordings = dict(list(recordings.items())[: count and int(count)])
    (home := out / kind).mkdir(parents=True, exist_ok=True)
    write(corpus, home, kind, recordings)
    command = [sys.executable, "-m", "mixphone", "run", home / "recipe.yaml", "--out", home / "exp"]
    last = "cut_recordings" if count else "score"
    subprocess.run([*command, "--cores", "1", "--", "--until", last], check=True)
    if not count:
        print((home / "exp/results.tsv").read_text("utf-8"))
    if kind != "cut":
        cuts = json.loads((home / "exp/data/cutting/utterances.json").read_bytes())
        judge(cuts["train"], recordings)


if __name__ == "__main__":
    main(*(Path(one).resolve() for one in sys.argv[1:3]), *sys.argv[3:])
