"""Long recordings with a text file each: `init`, the tables, the rules and the cuts."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from mixphone.cli import main
from mixphone.corpus.sets import read_set
from mixphone.decode.text_chain import WordPlace
from mixphone.files import write_text
from mixphone.formats.text import turns
from mixphone.lang.lexicon.lexicon import Word
from mixphone.model.written import Written
from mixphone.problems import Problems
from mixphone.training import bootstrap
from mixphone.workflow import layout
from mixphone.workflow.job import Job
from mixphone.workflow.jobs import cut, data
from mixphone.workflow.jobs.cut import DOUBTFUL, NOT_FOUND, Sources, passages
from mixphone.workflow.plan import Plan

RATE, RANDOM = 8000, np.random.default_rng(0)
# Each letter is noise in a band: its centre in hertz, and its level.
BANDS = {"a": (900, 1), "i": (2300, 0.7), "u": (450, 0.5), "n": (200, 0.3), "s": (3600, 0.5)}
WORDS = ["".join(RANDOM.permutation([*BANDS])[:4]) for _ in range(230)]
LINES = [" ".join(WORDS[n : n + 5]) for n in range(0, len(WORDS), 5)]
LINE = 1.9  # seconds, of which the last 0.3 are a pause


def sound(letter):
    centre, level = BANDS[letter]
    shape = np.exp(-(((np.fft.rfftfreq(640, 1 / RATE) - centre) / 250) ** 2)) + 0.02
    return level * np.fft.irfft(np.fft.rfft(RANDOM.normal(0, 0.5, 640)) * shape)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Line 6 is said but not written, and the written line 12 is not said."""
    home = tmp_path_factory.mktemp("uncut")
    said = [[*map(sound, line.replace(" ", "")), np.zeros(2400)] for line in LINES[:-1]]
    samples = np.concatenate([part for line in said for part in line])
    soundfile.write(home / "talk.wav", samples + RANDOM.normal(0, 1e-3, len(samples)), RATE)
    lines = [*LINES[:5], *LINES[6:12], LINES[-1], *LINES[12:-1]]
    (home / "talk.txt").write_text("\n".join(f"INT: {line}." for line in lines), "utf-16")
    return home


@pytest.fixture(scope="module")
def plan(home):
    assert main(["init", str(home), "--language", "xx"]) == 0
    return Plan.make(str(home / "recipe.yaml"), out=str(home / "exp"))


def test_init_shares_one_recording_among_the_sets(home, plan, capsys):
    parts = {name: one.part for name, (one,) in plan.uncut.items()}
    assert parts == {"train": (0, 80), "dev": (80, 90), "test": (90, 100)}
    assert "INT" not in plan.uncut["dev"][0].text and home / "talk.txt" in plan.inputs()
    assert main(["check", str(home / "recipe.yaml")]) == 0
    said = capsys.readouterr()
    assert "1 to cut" in said.out and "the same speech" not in said.out + said.err


def test_the_jobs_cut_it_into_its_lines(home, plan, monkeypatch):
    monkeypatch.setattr(bootstrap, "ROUNDS", bootstrap.ROUNDS[:1])
    write_text(plan.out / layout.ROOT, json.dumps(str(home)))
    monkeypatch.chdir(plan.out)
    recipe, job = plan.recipe, Job()
    sources = Sources(data=recipe.data, encoding=None, allow_commands=False)
    cut.features(job, sources)
    cut.train(job, sources, recipe.languages, recipe.spelling, None)
    cut.cut(job, sources)
    for name, paths in recipe.data.items():
        data.read(job, name, paths, None, False, [])
    sets = [data.load_utterances(name) for name in recipe.data]
    assert list(map(len, sets)) == [35, 5, 4]
    for one in (one for own in sets for one in own):
        start = LINE * LINES.index(one.text.removesuffix("."))
        assert start - 0.3 < one.start <= start + 0.05 and 1.55 < one.end - start < LINE
        assert one.speaker == "talk-INT"
    with layout.UNMATCHED.open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file, delimiter="\t")
    assert (Path(row["where"]).name, row["text"]) == ("talk.txt:12", f"{LINES[-1]}.")
    assert ["5 of its 225 words" in one.cause for one in job.problems] == [True]


@pytest.mark.parametrize(
    ("row", "uncut", "cause"),
    [
        ("talk.txt,80-20%", True, "no part of a text"),
        ("absent.txt,", True, "no such file"),
        ("talk.txt,", False, "only a `text_file`"),
    ],
)
def test_bad_rows_are_named(home, row, uncut, cause):
    (table := home / ".table.csv").write_text(f"audio,text_file,text_part\ntalk.wav,{row}")
    read_set([table], problems := Problems(), uncut=uncut)
    assert [(one.severity, cause in one.cause) for one in problems] == [("error", True)]


def test_a_paragraph_is_cut_at_its_longest_pauses_and_round_what_does_not_fit():
    written = [Written(f"w{n}", [Word("w", "")], 0) for n in range(50)]
    places = [
        WordPlace(
            np.array([100 * n, 100 * n + 60]), 30 - 29 * (n > 44), 60, (4 + 30 * (n == 9), 4), True
        )
        for n in range(50)
    ]
    places[20:45] = [None] * 25
    found = passages(turns("text"), written, places)
    assert [(one.words, one.fault) for one in found] == [
        (9, ""),
        (11, ""),
        (25, NOT_FOUND),
        (5, DOUBTFUL),
    ]
    assert found[1].frames == (900 - 17, 1960 + 2)
