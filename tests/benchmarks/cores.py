"""Two cores against one: training `mono` and `tri`, and decoding dev with `tri`.

usage: python tests/benchmarks/cores.py RECIPE ROOT OUT [ROUNDS]

Other guests of a virtual machine's host slow it for seconds at a time. So one core and two take
turns, and each job counts its quickest whole wall time.
"""

import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from mixphone.workflow import layout
from mixphone.workflow.job import Log

CORES = sorted(os.sched_getaffinity(0))
JOBS = [layout.log("train", "mono"), layout.log("train", "tri"), layout.log("decode_dev", "tri")]


def main(recipe, root, out, rounds="2"):
    command = [sys.executable, "-m", "mixphone", "run", recipe, "--root", root, "--out", out]
    command += ["--", "--quiet", "all", "--forcerun", "train", "--", *JOBS]
    seconds = defaultdict(list)
    for cores in (2, 1) * int(rounds):
        os.sched_setaffinity(0, CORES[:cores])
        subprocess.run(command, check=True, stdout=sys.stderr)
        for job in JOBS:
            seconds[job, cores].append(Log.read(Path(out, job)).seconds)
    for name, jobs in [("training", JOBS[:2]), ("decoding", JOBS[2:]), ("both", JOBS)]:
        two, one = (sum(min(seconds[job, cores]) for job in jobs) for cores in (2, 1))
        print(f"{name}: two cores {two:.1f} s, one {one:.1f} s ({one / two:.2f} times)")


if __name__ == "__main__":
    main(*sys.argv[1:])
