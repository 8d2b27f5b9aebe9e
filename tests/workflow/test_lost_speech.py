"""`max_skipped` in each recipe format, and what the closing summary says of the speech."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from mixphone import records
from mixphone.cli import main
from mixphone.formats.tables import read_tsv
from mixphone.gmm.ledger import Fate, Ledger, Usage
from mixphone.problems import InputError, Problems
from mixphone.recipe.steps.context import Diagnostics
from mixphone.utterance import Utterance
from mixphone.workflow import layout
from mixphone.workflow.context import close_ledger, judge, sample, settle
from mixphone.workflow.job import Job
from mixphone.workflow.plan import Plan
from mixphone.workflow.summary import speech_used
from parsers import LEXICON


def ledger(**counts):
    """A hundred utterances; those not counted are used."""
    fates = [Fate[name.upper()] for name, count in counts.items() for _ in range(count)]
    said = {f"u{n}": [1] for n in range(100)}
    utterances = [Utterance(name, f"{name}.wav", "la", name, where=name) for name in said]
    marks = dict(zip(said, fates, strict=False))
    frames = {name: 600 for name in said if marks.get(name) != Fate.UNREADABLE}
    return Ledger("train", utterances, LEXICON, said, frames, marks=marks)


@pytest.mark.parametrize(
    ("counts", "first", "second"),
    [
        ({"short": 10, "unreadable": 5, "unaligned": 15}, None, None),
        ({"short": 10, "unreadable": 5, "unaligned": 16}, "warning", "error"),
        ({"short": 20, "unreadable": 10, "long": 1}, "error", "error"),
        ({"unreadable": 100}, "error", "error"),
        ({"spared": 90, "short": 5}, None, None),
        ({"spared": 90, "unaligned": 3}, None, None),
        ({"spared": 90, "unaligned": 4}, "warning", "error"),
    ],
)
def test_the_limit_in_each_format(counts, first, second):
    for allow_unaligned, severity in [(True, first), (False, second)]:
        judge(ledger(**counts), 0.3, allow_unaligned, problems := Problems())
        assert [one.severity for one in problems] == [severity] * bool(severity)


def test_a_copy_that_fails_is_no_loss():
    taken = {name: [1] for name in ("u0", "u0 speed 1.1", "u1", "u1 speed 1.1")}
    speech, failed = SimpleNamespace(transcripts=taken), [*taken][1:]
    usage = close_ledger(ledger(), speech, failed).usage
    assert (usage.count(Fate.USED), usage.lost, usage.count(Fate.SPARED)) == (1, 1, 98)


def test_a_refusal_leaves_the_list(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (reading := Problems()).skip("text:9", "u0: u0.wav: no such file", "find it", "u0", "audio")
    lossy = replace(ledger(unreadable=1, unaligned=30), reading=list(reading))
    with pytest.raises(InputError, match=r"31 of 100 utterances \(31.0%\)(.|\n)*left_out.tsv"):
        settle(Job(), "mono", lossy, 0.2, allow_unaligned=False)
    listed = read_tsv(tmp_path / "mono/left_out.tsv")
    assert list(listed.reason) == ["with no usable audio"] + ["not aligned"] * 30
    assert listed.details[0] == "u0: u0.wav: no such file"


@pytest.mark.parametrize(("format", "status", "severity"), [(1, 0, "warning"), (2, 2, "error")])
def test_check_counts_rows_with_no_transcript(tmp_path, capsys, format, status, severity):
    for name, length in {"a": 8000, "b": 9000}.items():
        soundfile.write(tmp_path / f"{name}.wav", np.zeros(length), 8000)
    (tmp_path / "train.csv").write_text("audio,text\na.wav,la\nc.wav,\n")
    (tmp_path / "dev.csv").write_text("audio,text\nb.wav,la\nd.wav,\n")
    recipe = f"format: {format}\nlanguages: {{qaa: {{}}}}\ndata: {{train: train.csv, dev: dev.csv}}"
    (tmp_path / "recipe.yaml").write_text(recipe)
    assert main(["check", str(tmp_path / "recipe.yaml")]) == status
    assert f"{severity}: set train: 1 of 2 utterances (50.0%)" in capsys.readouterr().out


def test_a_clean_corpus_is_used_whole(out):
    (line,) = speech_used(Plan.make("synthetic", out=str(out)), "tri")
    assert line.startswith("Training speech: tri used 240 of 240 utterances (100.0%), ")
    clips = read_tsv(out / "corpus/train.tsv").audio
    minutes = sum(soundfile.info(out / "corpus" / clip).duration for clip in clips) / 60
    assert float(line.split()[-4]) == pytest.approx(minutes, abs=0.15)  # frames omit the edges
    assert read_tsv(out / "tri/left_out.tsv").empty


RECIPE = """\
languages: {es: {}, en: {guest: true}}
data: {train: a, dev: b, adapt: c}
systems:
  es: {step: mono, minutes: {en: 0}}
  en: {step: mono, minutes: {es: 0}}
  both: {step: join, from: es, with: {en: en}}
  balanced: {step: balance, from: both}
  tri: {step: tree, from: es, states: [100, 200]}
  room: {step: adapt, to: set, from: tri}
  boosted: {step: boost, from: room}
  pieces: {step: lm, from: boosted}
"""
USED, UNALIGNED, SPARED = Fate.USED, Fate.UNALIGNED, Fate.SPARED
FATES = {
    "es": [USED] * 4 + [UNALIGNED] * 2 + [SPARED] * 4,
    "en": [SPARED] * 6 + [USED] * 4,
    "tri": [USED] * 5 + [UNALIGNED] + [SPARED] * 4,
    "room": [USED],
}


@pytest.mark.parametrize(
    ("best", "said", "listed"),
    [
        ("tri", "tri used 5 of 10 utterances (50.0%), 2.5 of 5.0 minutes", "tri"),
        ("pieces", "pieces used 5 of 10 utterances (50.0%), 2.5 of 5.0 minutes", "tri"),
        ("balanced", "balanced used 8 of 10 utterances (80.0%), 4.0 of 5.0 minutes", "es"),
    ],
)
def test_the_summary_follows_a_system_back_to_its_training(tmp_path, best, said, listed):
    (tmp_path / "recipe.yaml").write_text(RECIPE)
    plan = Plan.make(str(tmp_path / "recipe.yaml"), out=str(tmp_path))
    for name, fate in FATES.items():
        usage = Usage(
            plan.steps[name].speech, np.array(fate), np.full(len(fate), 30.0), (f"{name}'s",)
        )
        records.save(tmp_path / layout.diagnostics(name), Diagnostics(usage=usage))
    first, *rest = speech_used(plan, best)
    assert first == f"Training speech: {said}"
    assert f"listed in {plan.out / layout.left_out(listed)}" in "\n".join(rest)
    assert f"  Likely cause: {listed}'s" in rest
    assert any(line.startswith("WARNING: in training es ") for line in rest)


def test_a_sample_stops_at_each_languages_limit_and_holds_every_smaller_one():
    languages = {f"{code}{n}": code for code in ("it", "es", "fr") for n in range(40)}
    sizes = dict.fromkeys(languages, 0.5)
    small, large = (sample(languages, sizes, {"it": limit, "es": 0}) for limit in (2, 5))
    assert small < large
    assert sorted(map(languages.get, large)) == ["fr"] * 40 + ["it"] * 10
