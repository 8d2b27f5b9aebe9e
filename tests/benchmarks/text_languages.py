"""How well words' languages are told from text alone, against a published corpus's tags.

    python tests/benchmarks/text_languages.py TRAIN TEST HOST GUEST [TAGGED]

The files are CoNLL-U with `Lang=` in the last column, or the three columns of GUA-SPA. The labeller
learns from TRAIN without its tags, but for those of its first TAGGED sentences. `HOST=xx` hides a
language's code, and so its word list. If TRAIN is TEST, its halves serve as the two.
"""

import re
import sys
from pathlib import Path

import numpy as np

from mixphone.lang.lexicon.lexicon import Word
from mixphone.lang.text.labelling import Label, Labeller
from mixphone.lang.text.orthography import Orthography


def figures(pairs, host):
    """Describe (true, found) labels, of which either is None beside a missed or an added word."""
    guest = np.array([[bool(x and x.language != host) for x in pair] for pair in pairs])
    mixed = np.array([[bool(x and x.parts) for x in pair] for pair in pairs])
    recall, precision = guest.all(axis=1).sum() / guest.sum(axis=0).clip(1)
    f1 = 2 * mixed.all(axis=1).sum() / max(mixed.sum(), 1)
    both = list(filter(all, pairs))
    cuts = [len(t.parts[0][0]) == len(f.parts[0][0]) for t, f in both if t.parts and f.parts]
    chance, right = np.transpose([(f.probability, t.language == f.language) for t, f in both])
    bins = np.digitize(chance, [0.6, 0.7, 0.8, 0.9, 0.97])
    error = np.abs(np.bincount(bins, chance - right)).sum() / len(both)
    return (
        f"guest precision {precision:.3f}, recall {recall:.3f}; mixed F1 {f1:.3f}, "
        f"same cut {sum(cuts) / max(len(cuts), 1):.3f}; calibration error {error:.3f}"
    )


def read(path, codes):
    """Yield each sentence's words with their labels. A name or a third language has None."""
    for block in Path(path).read_text("utf-8").replace("’", "'").split("\n\n"):
        words, whole_until = [], 0
        for number, word, tags in re.findall(r"(?m)^([\d-]+)\t([^\t]*).*\t(.*)$", block):
            first, _, last = number.partition("-")
            if int(first) > whole_until and re.search(r"\w", word):
                whole_until = int(last or 0)
                tag = (re.findall(r"Lang=(\w+)", tags) or re.findall(r"^\w+", tags) or [""])[0]
                stem = "".join(re.findall("CSPoint=([^§]*)", tags))
                if tag == "mix" or "CSID=MIXED" in tags:
                    words.append((word, Label([*codes.values()][1], 1, ((stem, ""), ("", "")))))
                else:
                    words.append((word, Label(codes[tag], 1) if tag in codes else None))
        if words:
            yield words


def main(train, test, host, guest, tagged=0):
    codes = {code.partition("=")[0]: code.rpartition("=")[2] for code in (host, guest)}
    learnt, judged = (list(read(path, codes)) for path in (train, test))
    if train == test:
        learnt, judged = learnt[: len(learnt) // 2], judged[len(learnt) // 2 :]
    sentences = [
        [Word(word, label.language if label and n < int(tagged) else "") for word, label in words]
        for n, words in enumerate(learnt)
    ]
    spelling = Orthography(dotless_i=[codes.get("tr", "")] * ("tr" in codes))
    labeller = Labeller.learn(sentences, [*codes.values()], spelling)
    pairs = [
        (true, found)
        for words in judged
        for (_, true), found in zip(
            words, labeller.label([Word(w, "") for w, _ in words]), strict=True
        )
        if true
    ]
    print(figures(pairs, labeller.languages[0]))


if __name__ == "__main__":
    main(*sys.argv[1:])
