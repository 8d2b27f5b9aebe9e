"""The table of docs/performance.md: each stage beside its peer, in CPU seconds on one core.

usage: python tests/benchmarks/speed WORK [--every N] [--killkan ROOT --kaldi KALDI_ROOT] ...

It prints the rows whose options are given. WORK keeps what is measured, so a second call adds to
the first. Linux only.
"""

import argparse
import json
import os
from pathlib import Path

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
import against_kaldi
import against_release
import in_process

ROWS = [  # and the options that they need
    (against_kaldi.rows, ["killkan", "kaldi"]),
    (in_process.scoring, ["killkan"]),
    (against_release.encoder, ["mlenspeech", "release"]),
    (against_release.newcomer, ["mlenspeech", "release"]),
    (in_process.transcribing, ["mlenspeech", "model"]),
]


def main():
    def path(text):
        return Path(text).resolve()

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=path)
    parser.add_argument("--every", type=int, default=1, help="use one in so many utterances")
    parser.add_argument("--killkan", type=path, help="the corpus's folder")
    parser.add_argument("--mlenspeech", type=path, help="with Kaldi folders train, dev and test")
    parser.add_argument("--kaldi", type=path, help="with egs/wsj/s5, and programs in src/*bin")
    parser.add_argument("--release", help="the commit to compare with, such as 0fc49c4")
    parser.add_argument("--model", type=path, help="of mlenspeech, on Whisper's encoder")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    print(
        "| Measure | Ours, s | The peer, s | Ratio | Errors, ours and the peer's |\n"
        + "|---" * 5
        + "|"
    )
    for rows, needs in ROWS:
        kept = options.work / f"{rows.__module__}.{rows.__name__}.json"
        if not kept.exists() and all(getattr(options, key) for key in needs):
            kept.write_text(json.dumps(list(rows(options))))
        for name, ours, theirs, *errors in json.loads(kept.read_text()) if kept.exists() else []:
            rates = ", ".join(f"{rate:.1f}" for rate in errors)
            print(
                f"| {name} | {ours:.1f} | {theirs:.1f} | {theirs / ours:.2f} | {rates} |",
                flush=True,
            )


main()
