"""Whether two runs gave the same arrays, hypotheses and tables.

python tests/benchmarks/unchanged.py BEFORE AFTER

Use it on a change to training code that should change no result. If one does change, raise the
step's `version`, or `TRAINING_VERSION`. For every step, copy tests/fixtures/format-2/encoder and
tests/fixtures/synthetic.flac into the corpus of `synthetic`, and on each side, on one machine:

mixphone run tests/benchmarks/every_step.yaml --root exp/synthetic/corpus --out BEFORE
"""

import sys
from pathlib import Path

import numpy as np

PATTERNS = """*/system.npz */units.npz */graph.npz */weights.json */mapping.tsv */decode/*/text
*/decode/*/words.json */decode/*/lattices.npz results.tsv comparisons.tsv switching.tsv
suspects.tsv best.txt model.mixphone"""


def same(before, after):
    """Every member of an archive is, though the later one may have more."""
    if not after.exists() or before.suffix not in (".npz", ".mixphone"):
        return after.exists() and before.read_bytes() == after.read_bytes()
    with np.load(before) as old, np.load(after) as new:
        pairs = ((np.asarray(old[name]), np.asarray(new.get(name))) for name in old)
        return all(a.shape == b.shape and a.tobytes() == b.tobytes() for a, b in pairs)


def main(before, after):
    files = [path for pattern in PATTERNS.split() for path in sorted(before.glob(pattern))]
    changed = [path for path in files if not same(path, after / path.relative_to(before))]
    print(*changed, f"{len(changed)} of {len(files)} files differ", sep="\n")
    return bool(changed or not files)


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
