"""Time of a recipe's `mono` and `tri` on two cores, from nothing but compiled kernels.

usage: python tests/benchmarks/pipeline.py RECIPE ROOT [KALDI_OUTPUT]

KALDI_OUTPUT has a line for each of Kaldi's `mono` and `tri`, which starts with the name and ends
with the seconds, as in `tri ... seconds {'train': 90.1, 'test': 130.2}`.
"""

import ast
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mixphone.scoring.tables import read_tsv


def run(recipe, *options):
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "mixphone", "run", recipe, "--out", out, *options]
        start = time.perf_counter()
        subprocess.run([*command, "--only", "tri"], check=True, stdout=sys.stderr)
        whole, timings = time.perf_counter() - start, read_tsv(Path(out, "timings.tsv"))
        errors = read_tsv(Path(out, "results.tsv")).set_index(["system", "set", "language"])
    print(f"{recipe}: tri has {errors.error_rate['tri', 'test', 'all']}% errors on test,")
    print(f"  and the largest job takes {timings.peak_mb.max()} MB")
    seconds = timings.groupby(["stage", "system"])["seconds"].sum()
    return [seconds["train"].sum(), seconds["decode_test", "tri"], whole]


def main(recipe, root, kaldi_output=None):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    run("synthetic")  # compiles the kernels
    ours, kaldi = run(recipe, "--root", root), []
    if kaldi_output:
        lines = (
            line.partition(" seconds ") for line in Path(kaldi_output).read_text().splitlines()
        )
        took = {start.split()[0]: ast.literal_eval(end) for start, _, end in lines if end}
        kaldi = [took["mono"]["train"] + took["tri"]["train"], took["tri"]["test"]]
    for n, name in enumerate(["train mono and tri", "decode test with tri", "the whole run"]):
        theirs = "".join(f"; Kaldi {s:.1f} s ({s / ours[n]:.1f} times)" for s in kaldi[n : n + 1])
        print(f"{name}: {ours[n]:.1f} s{theirs}")


if __name__ == "__main__":
    main(*sys.argv[1:])
