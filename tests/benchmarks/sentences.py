"""Sentence marks and capitals in what `transcribe` writes, on Killkan as published.

usage: python tests/benchmarks/sentences.py corpus KILLKAN TREEBANK FOLDER
       mixphone run FOLDER/recipe.yaml --out EXP
       mixphone transcribe EXP/model.mixphone KILLKAN/audio/ch1[5-8].opus --out TEXTS
       python tests/benchmarks/sentences.py score FOLDER/test.tsv TEXTS

KILLKAN is the `corpus` folder of a run of the recipe `killkan`, and TREEBANK is the published
kc_killkan-ud-test.conllu. A mark is right if the transcript has one after the nearest
word. The baseline puts a full stop at the end of each segment. The bootstrap is paired, and draws
blocks of 100 words. FOLDER/no-gaps has the dev episodes with nothing between their clips.
"""

import re
import sys
import unicodedata
from collections import defaultdict
from pathlib import Path

import kaldialign
import numpy as np
import soundfile

BLOCK = 100
MARKS = {"sentence ends": "[.?!]", "commas": ",", "question marks": r"\?"}

RECIPE = """format: 2
languages: {qu: {}, es: {guest: true}}
spelling: {inside: "'"}
data: {train: train.tsv, dev: dev.tsv}
allow_leaks: true
lm: {order: 3}
systems:
  mono: {step: mono, scored: false}
  tri: {step: tree, from: mono, states: 1500, gaussians: 12000, scored: false}
  subwords: {step: lm, from: tri, order: 4, pieces: 500, whole: 2}
"""


def corpus(killkan, treebank, folder):
    """Write each clip as a file of its own, so that training sees no pause between two clips."""
    text = unicodedata.normalize("NFC", Path(treebank).read_text("utf-8"))
    found = re.findall(r"^# sent_id = (\d+)_(\d+)\n# sent = (.*)", text, re.MULTILINE)
    published = {f"ch{int(e):02}_{int(n) + 1:03}": line.strip() for e, n, line in found}
    (clips := Path(folder, "clips")).mkdir(parents=True)
    (no_gaps := Path(folder, "no-gaps")).mkdir()
    for name in ("train", "dev", "test"):
        rows, episodes = ["id\taudio\ttext"], {}
        for line in Path(killkan, name, "segments").read_text().splitlines():
            key, episode, start, end = line.split()
            if episode not in episodes:
                episodes = {episode: soundfile.read(Path(killkan, f"audio/{episode}.opus"))}
            samples, rate = episodes[episode]
            clip = samples[round(float(start) * rate) : round(float(end) * rate)]
            soundfile.write(clips / f"{key}.wav", clip, rate)
            rows.append(f"{key}\tclips/{key}.wav\t{published[key]}")
        Path(folder, f"{name}.tsv").write_text("\n".join(rows) + "\n", "utf-8")
    for episode in episodes_of(Path(folder, "dev.tsv")):
        parts = [soundfile.read(path)[0] for path in sorted(clips.glob(f"{episode}_*"))]
        soundfile.write(no_gaps / f"{episode}.wav", np.concatenate(parts), rate)
    Path(folder, "recipe.yaml").write_text(RECIPE)


def tokens(text):
    """Each word, with what follows it."""
    return re.findall(r"(\w+)(\W*)", text)


def aligned(reference, written):
    """For each written word, the number of the reference's word whose end is nearest to its own.
    Letters are aligned, since an alignment of words slips where one is split or two are joined."""
    sides = [[word.lower() for word, _ in side] for side in (reference, written)]
    pairs = np.array(kaldialign.align(*map(" ".join, sides), "*")) != "*"
    ends = [np.cumsum([len(word) + 1 for word in side]) - 2 for side in sides]
    places = pairs[:, 0].cumsum()[pairs[:, 1]][ends[1]] - 1
    return np.abs(places[:, None] - ends[0]).argmin(axis=1) + 1


def counts(reference, written, places, pattern, pattern_written=None):
    """For each block: the right marks, the written marks and the reference's marks."""
    table = np.zeros((len(reference) // BLOCK + 1, 3))
    wanted = {n for n, (_, after) in enumerate(reference, 1) if re.search(pattern, after)}
    np.add.at(table[:, 2], [n // BLOCK for n in wanted], 1)
    for (_, after), place in zip(written, places, strict=True):
        if re.search(pattern_written or pattern, after):
            table[place // BLOCK, :2] += place in wanted, 1
            wanted.discard(place)
    return table


def capitals(reference, written, places):
    """The same counts for the capitals of rightly recognised words that start no sentence."""
    table = np.zeros((len(reference) // BLOCK + 1, 3))
    for n, ((word, _), place) in enumerate(zip(written, places, strict=True)):
        said, before = reference[place - 1][0], reference[place - 2][1] + written[n - 1][1]
        if said.lower() == word.lower() and not re.search("[.?!]", before):
            mine, true = word != word.lower(), said != said.lower()
            table[place // BLOCK] += mine and true, mine, true
    return table


def f1(totals):
    return 2 * totals[..., 0] / (totals[..., 1] + totals[..., 2]).clip(1)


def report(references, texts):
    """Both arguments give the text of each episode."""
    tables = defaultdict(list)
    for episode, text in references.items():
        both = tokens(text), tokens(texts[episode] + "\n")
        places = aligned(*both)
        tables["baseline"].append(counts(*both, places, MARKS["sentence ends"], "\n"))
        for name, pattern in MARKS.items():
            tables[name].append(counts(*both, places, pattern))
        tables["capitals"].append(capitals(*both, places))
    tables = {name: np.concatenate(parts) for name, parts in tables.items()}
    blocks = len(tables["baseline"])
    draws = np.random.default_rng(0).integers(blocks, size=(10_000, blocks))
    drawn = {name: f1(table[draws].sum(axis=1)) for name, table in tables.items()}
    for name, table in tables.items():
        right, written, wanted = totals = table.sum(axis=0)
        interval = np.percentile(drawn[name], [2.5, 97.5]).round(3)
        shares = f"precision {right / max(written, 1):.3f}, recall {right / wanted:.3f}"
        print(f"{name:<15} F1 {f1(totals):.3f} {interval}, {shares} of {wanted:.0f}")
    gain = drawn["sentence ends"] - drawn["baseline"]
    p = 2 * (min((gain <= 0).sum(), (gain >= 0).sum()) + 1) / (len(gain) + 1)
    print(f"gain over the baseline: {np.percentile(gain, [2.5, 97.5]).round(3)}, p = {p:.4f}")


def episodes_of(table):
    found = defaultdict(str)
    for row in Path(table).read_text("utf-8").splitlines()[1:]:
        key, _, text = row.split("\t")
        found[key.partition("_")[0]] += f"{text} "
    return found


def score(table, texts):
    references = episodes_of(table)
    report(references, {e: Path(texts, f"{e}.txt").read_text("utf-8") for e in references})


if __name__ == "__main__":
    {"corpus": corpus, "score": score}[sys.argv[1]](*sys.argv[2:])
