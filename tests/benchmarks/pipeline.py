"""Time and memory of a recipe's `mono` and `tri`, from nothing but compiled kernels.

usage: python tests/benchmarks/pipeline.py RECIPE ROOT [KALDI_TSV]

KALDI_TSV has the columns `corpus system train_s test_s`, for a comparison.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from mixphone.scoring.tables import read_tsv


def run(recipe, *options):
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "mixphone", "run", recipe, "--out", out, *options]
        subprocess.run([*command, "--cores", "2", "--only", "tri"], check=True, stdout=sys.stderr)
        return read_tsv(Path(out, "timings.tsv"))


def main(recipe, root, kaldi_tsv=None):
    run("synthetic")  # compiles the kernels
    timings = run(recipe, "--root", root)
    seconds = timings.groupby(["stage", "system"])["seconds"].sum()
    ours = {
        "train mono and tri": seconds["train"].sum(),
        "decode test, tri": seconds["decode_test", "tri"],
    }
    theirs = [None, None]
    if kaldi_tsv:
        kaldi = read_tsv(Path(kaldi_tsv)).set_index(["corpus", "system"]).sort_index().loc[recipe]
        theirs = [kaldi.train_s[["mono", "tri"]].sum(), kaldi.test_s["tri"]]
    for (name, own), other in zip(ours.items(), theirs, strict=True):
        print(
            f"{name}: {own:.1f} s"
            + (f"; Kaldi {other:.1f} s, {other / own:.1f} times as long" if other else "")
        )
    print(f"largest job: {timings.peak_mb.max()} MB")


if __name__ == "__main__":
    main(*sys.argv[1:])
