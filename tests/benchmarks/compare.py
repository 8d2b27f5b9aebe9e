"""Test one system against another from a different run, such as one with another front end.

usage: python tests/benchmarks/compare.py REFERENCE_TEXT BASELINE_TEXT SYSTEM_TEXT
"""

import sys
from pathlib import Path

from mixphone.evaluate.errors import Tokens, score
from mixphone.evaluate.results import comparisons
from mixphone.lang.lexicon.lexicon import Word


def read(path):
    rows = map(str.split, Path(path).read_text("utf-8").lower().splitlines())
    return {name: [Word(word.partition("@")[0], "") for word in words] for name, *words in rows}


if __name__ == "__main__":
    references, *hypotheses = map(read, sys.argv[1:])
    names = ("baseline", "system")
    scored = [
        score(name, "", references, own, Tokens({"": "word"}))
        for name, own in zip(names, hypotheses, strict=True)
    ]
    print(comparisons(scored).iloc[0, 3:-1].to_string())
