"""After any edits, one run gives what a clean run gives. The speech is synthetic.

For many more sequences of edits: MIXPHONE_SEEDS=20 pytest tests/workflow/test_second_run.py
"""

import csv
import json
import os
import random
import shutil

import numpy as np
import pytest
import soundfile

from mixphone.files import sha256
from running import NO_REPORT, rerun

SIZES = {"train": 24, "more": 6, "dev": 4, "test": 4, "spare": 40}


class Corpus:
    """A small corpus and its recipe. Each `edit_` method changes it as a user might."""

    def __init__(self, corpus, folder, seed):
        self.folder, self.chance = shutil.copytree(corpus, folder), random.Random(seed)
        with (folder / "train.tsv").open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file, delimiter="\t"))
        rows = iter(self.chance.sample(rows, sum(SIZES.values())))
        self.sets = {
            name: [next(rows) | {"start": 0, "end": -1} for _ in range(size)]
            for name, size in SIZES.items()
        }
        self.recipe = {
            "format": 2,
            "max_skipped": 0.9,
            "languages": {"es": {"lexicon": "es.txt", "g2p": "es"}, "en": {"g2p": "en-gb"}},
            "data": {"train": ["train.tsv"], "dev": "dev.tsv", "test": "test.tsv"},
            "systems": {"mono": {"step": "mono", "iterations": 2}},
        }
        (folder / "es.txt").write_text("la l a\n", "utf-8")

    def save(self):
        for name, rows in self.sets.items():
            with (self.folder / f"{name}.tsv").open("w", encoding="utf-8", newline="") as file:
                table = csv.DictWriter(file, list(rows[0]), delimiter="\t")
                table.writeheader()
                table.writerows(rows)
        (self.folder / "recipe.yaml").write_text(json.dumps(self.recipe))
        return self.folder / "recipe.yaml"

    def any_row(self):
        return self.chance.choice(self.sets[self.chance.choice(["train", "dev", "test"])])

    def edit_audio(self):
        samples, rate = soundfile.read(path := self.folder / self.any_row()["audio"])
        soundfile.write(path, np.roll(samples, rate // 4), rate)

    def edit_recording_of_an_id(self):
        other = self.sets["spare"].pop()
        self.any_row().update(audio=other["audio"], text=other["text"], end=-1)

    def edit_name_of_a_file(self):
        row = self.any_row()
        shutil.copy(self.folder / row["audio"], self.folder / (name := f"{row['audio']}.wav"))
        row["audio"] = name

    def edit_times(self):
        self.any_row()["end"] = 1.2

    def edit_speaker(self):
        self.any_row()["speaker"] = self.any_row()["speaker"] + self.chance.choice(["", "b"])

    def edit_transcript(self):
        self.any_row()["text"] += " la"

    def edit_rows(self):
        self.sets[self.chance.choice(["train", "dev", "test"])].append(self.sets["spare"].pop())

    def edit_manifests(self):
        train = self.recipe["data"]["train"]
        train[1:] = [] if train[1:] else ["more.tsv"]

    def edit_leak(self):
        row = self.chance.choice(self.sets["train"])
        self.sets["test"].append(row | {"id": f"again{len(self.sets['test'])}"})

    def edit_lexicon(self):
        with (self.folder / "es.txt").open("a", encoding="utf-8") as file:
            file.write(f"{self.any_row()['text'].split()[0]} a l a\n")

    def edit_language_model(self):
        self.recipe["lm"] = {"order": self.chance.choice([1, 2])}

    def edit_features(self):
        self.recipe["features"] = {"rate": self.chance.choice([8000, 11025])}

    def edit_search(self):
        self.recipe["decode"] = {"max_active": self.chance.choice([20, 40])}

    def edit_and_lose_the_hidden_folder(self):
        self.edit_rows()
        shutil.rmtree(self.folder / "exp/.snakemake", ignore_errors=True)


EDITS = [name for name in vars(Corpus) if name.startswith("edit_")]


def outcome(out):
    texts = ["results.tsv", "suspects.tsv", "mono/decode/test/words.json", "lang/vocabulary.json"]
    found = {name: (out / name).read_text("utf-8") for name in texts}
    found["model"] = sha256(out / "model.mixphone")
    for name in ("mono/decode/dev/lattices.npz", "mono/decode/test/lattices.npz"):
        with np.load(out / name) as arrays:
            found[name] = dict(arrays)
    return found


@pytest.mark.parametrize("seed", range(int(os.environ.get("MIXPHONE_SEEDS", 1))))
def test_one_run_after_any_edits_equals_a_clean_run(out, tmp_path, seed):
    project = Corpus(out / "corpus", tmp_path / "corpus", seed)
    exp, chance = project.folder / "exp", project.chance
    rerun(project.save(), exp, *NO_REPORT)
    for edit in (edits := chance.sample(EDITS, 2)):
        getattr(project, edit)()
    if chance.random() < 0.5:  # a run that stops part of the way
        edits.append(last := chance.choice(["prepare_data", "make_mfcc", "make_graph"]))
        rerun(project.save(), exp, "--", "--until", last)
    edits += chance.sample(EDITS, chance.randrange(3))
    for edit in (edit for edit in edits[2:] if edit in EDITS):
        getattr(project, edit)()
    rerun(project.save(), exp, *NO_REPORT)
    rerun(project.save(), clean := tmp_path / "clean", *NO_REPORT)
    np.testing.assert_equal(outcome(exp), outcome(clean), err_msg=str(edits))
