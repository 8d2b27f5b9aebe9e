"""The table of docs/performance.md: each measure beside its peer.

usage: python tests/benchmarks/speed WORK CORPORA [--kaldi KALDI_ROOT] [--only PART ...]

CORPORA holds the folders `killkan` and `mlenspeech`. It all takes about three hours of an idle
machine. WORK keeps what is measured, so a second call goes on where the first stopped. Linux only.
"""

import argparse
from pathlib import Path

import against_kaldi
import against_release
import encoder
import processes
import transcribing

PARTS = {
    "transcribe": transcribing.rows,
    "encoder": encoder.rows,
    "kaldi": against_kaldi.rows,
    "run": against_release.rows,
    "processes": processes.rows,
}


def main():
    def path(text):
        return Path(text).resolve()

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=path)
    parser.add_argument("corpora", type=path)
    parser.add_argument("--kaldi", type=path, help="with egs/wsj/s5, and programs in src/*bin")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--every", type=int, default=1, help="train on one in so many utterances")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    print("| Measure | Ours, s | The other, s | Ratio | Target | Notes |\n" + "|---" * 6 + "|")
    for part in options.only:
        for name, ours, theirs, target, note in PARTS[part](options):
            cells = name, f"{ours:.1f}", f"{theirs:.1f}", f"{theirs / ours:.2f}", target or "", note
            print("|", " | ".join(map(str, cells)), "|", flush=True)


main()
