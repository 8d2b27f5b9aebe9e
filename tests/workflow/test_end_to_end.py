"""The whole pipeline through Snakemake, on synthetic speech."""

import json
import os
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from mixphone import records
from mixphone.cli import main
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.recogniser import unpack
from mixphone.formats.tables import read_tsv
from mixphone.model.file import ModelFile
from mixphone.problems import InputError
from running import (
    NO_REPORT,
    NO_TEST,
    RECIPE,
    assert_the_api_agrees,
    hypotheses,
    rerun,
    run,
    small_corpus,
)

pytest.importorskip("espeakng_loader", reason="synthetic speech needs the g2p extra")

AWKWARD = "my 'córpus' $(touch hacked) {set} 语"
SYSTEMS = """\
systems:
  mono: {step: mono, iterations: 4}
  tri: {step: tree, from: mono, iterations: 4, states: %d}
"""


@pytest.fixture
def corpus(out, tmp_path):
    return small_corpus(out, tmp_path / AWKWARD, RECIPE + SYSTEMS % 250)


def append(path, *rows):
    with path.open("a", encoding="utf-8") as file:
        file.writelines("\t".join([*row, "x", ""]) + "\n" for row in rows)


def test_every_system_recognises_both_languages(out):
    results = read_tsv(out / "results.tsv")
    columns = "system set language tokens sub del ins error_rate parameters"
    assert " ".join(results.columns).startswith(columns)
    assert len(results) == 3 * 2 * 3
    overall = results[results.language == "all"].set_index(["set", "system"])
    assert overall.error_rate.max() < 8 and results.error_rate.max() < 30
    assert (out / "best.txt").read_text().strip() == overall.error_rate["dev"].idxmin()
    timings = read_tsv(out / "timings.tsv")
    assert list(timings.columns) == ["system", "stage", "seconds", "peak_mb"]
    assert {"train", "graph", "decode_dev", "decode_test"} <= set(
        timings[timings.system == "tri"].stage
    )
    assert overall.nce.dropna().between(-1, 1).all() and (out / "suspects.tsv").exists()
    assert "Synthetic speech" in (out / "report.html").read_text("utf-8")


def test_the_model_file_alone_gives_the_recipes_hypotheses(out, capsys):
    assert_the_api_agrees(out, out / "corpus")
    model = ModelFile.load(out / "model.mixphone").recogniser
    assert main(["info", str(out / "model.mixphone")]) == 0
    assert str(79 * model.acoustic.gaussians) in capsys.readouterr().out


def test_damaged_and_newer_model_files_are_refused_by_name(out, tmp_path):
    whole, path = (out / "model.mixphone").read_bytes(), tmp_path / "m.mixphone"
    middle = len(whole) // 2
    for broken in (
        b"",
        whole[:middle],
        whole[:-9],
        whole[:middle] + bytes(64) + whole[middle + 64 :],
    ):
        path.write_bytes(broken)
        with pytest.raises(InputError, match=r"m\.mixphone: cut short, damaged"):
            ModelFile.load(path)
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("manifest.json", json.dumps({"format": 99}))
    with pytest.raises(InputError, match=r"m\.mixphone: model format 99 is newer"):
        ModelFile.load(path)


def test_an_untidy_corpus_runs_and_only_what_changed_runs_again(corpus, tmp_path):
    soundfile.write(corpus / "brief.wav", np.zeros(1600), 16000)
    append(
        corpus / "train.tsv", ("z1", "brief.wav", "la tienda de la playa"), ("z2", "lost.wav", "la")
    )
    append(corpus / "test.tsv", ("=1+1", "gone.wav", "<script> la playa"))
    out = tmp_path / f"out {AWKWARD}"

    def again(*options):
        return rerun(corpus / "recipe.yaml", out.name, *options, cwd=tmp_path)

    assert not any(job.startswith("tri") for job in again("--only", "mono"))
    assert hypotheses(out / "mono/decode/test/text")["=1+1"] == []
    assert read_tsv(out / "results.tsv").query("set == 'test'")["del"].max() >= 3
    page = (out / "private-report.html").read_text("utf-8")
    assert "z1 has 9 frames" in page and "gone.wav" in page and "<script> la" not in page
    page = (out / "report.html").read_text("utf-8")
    assert ".wav: no such file" in page and "<audio" not in page and tmp_path.name not in page

    assert {job.split("/")[0] for job in again(*NO_REPORT)} == {"tri", "logs"}
    changes = SYSTEMS % 260 + "lm: {order: 2}  # a comment changes nothing"
    (corpus / "recipe.yaml").write_text(RECIPE + changes)
    soundfile.write(corpus / "gone.wav", np.zeros(16000), 16000)
    changed = again("--", "--until", "make_graph", "make_mfcc")
    assert {"logs/ngrams", "mono/logs/graph", "tri/logs/train", "logs/features_test"} <= changed
    assert not {"mono/logs/train", "logs/lexicon", "logs/features_dev"} & changed
    assert not list(tmp_path.rglob("hacked")) and not (tmp_path / ".snakemake").exists()


SHARING = """\
own_words: true
systems:
  ld: {step: mono, iterations: 4}
  mt: {step: cluster, from: ld, clusters: [3, ipa], iterations: 2}
  mtst: {step: mono, from: mt, states: 0.5, iterations: 4, minutes: {es: 3}, target: es}
  mt_map: {step: adapt, to: language, from: mt, set: train, utterances: 20}
  semi: {step: tree, from: ld, share: kl, tree: global, iterations: 4, mapping: mine.tsv}
"""


def test_sharing_steps_run_and_an_edited_mapping_reruns_only_its_system(corpus, tmp_path):
    (corpus / "recipe.yaml").write_text(RECIPE + SHARING)
    (corpus / "mine.tsv").write_text("phone\twith\tapart\ns@es\t\ts@en\n")
    rerun(recipe := corpus / "recipe.yaml", out := tmp_path / "exp")
    results = read_tsv(out / "results.tsv").query("language == 'all'").set_index(["system", "set"])
    assert results.error_rate.drop("mtst", level="system").max() < 12
    assert set(results.loc["mtst"].index) == {"dev.es", "test.es"}
    assert set(results.loc["mt"].index) == {"dev", "test", "test.own"}
    size = results.parameters.groupby("system").first()
    assert size["mt"] < size["ld"] and size["mt"] < size["mt_map"]
    assert (out / "mt/mapping.tsv").read_bytes() == (out / "mt.ipa/mapping.tsv").read_bytes()
    assert "groups of homophones" in (out / "mt.3/logs/cluster.log").read_text("utf-8")
    assert "@es " in (out / "mt.3/homophones.txt").read_text("utf-8")
    assert "<b>mt</b>: ipa" in (out / "report.html").read_text("utf-8")
    spanish = set((corpus / "words_es.txt").read_text("utf-8").split())
    assert set().union(*hypotheses(out / "mtst/decode/test.es/text").values()) <= spanish

    def units():
        lines = (out / "semi/mapping.tsv").read_text("utf-8").splitlines()[2:]
        return dict(line.split("\t")[:2] for line in lines)

    assert units()["s@es"] != units()["s@en"]
    table = (out / "semi/mapping.tsv").read_text("utf-8")
    edited = re.sub(r"(?m)^s@es\t[^\t]+", "s@es\t" + units()["s@en"], table)
    (corpus / "mine.tsv").write_text(edited, "utf-8")
    again = rerun(recipe, out, "--", "--until", "make_graph")
    assert units()["s@es"] == units()["s@en"]
    assert again == {"semi/logs/cluster", "semi/logs/train", "semi/logs/graph"}


GUESTS = """\
augment: {speed: [1.1]}
systems:
  es: {step: mono, iterations: 4, scored: false}
  en: {step: tree, from: es, iterations: 3, states: 200, scored: false}
  tied: {step: tie, from: en, per_phone: 6, iterations: 1}
  separate: {step: join, from: es, with: {en: tied}}
  balanced: {step: balance, from: separate}
  sat: {step: sat, from: lda, iterations: 4, states: 200, augmented: true}
  lda: {step: lda, from: es, iterations: 4, states: 200}
  merged: {step: merge, from: sat, level: state, share: 30%, iterations: 1}
  recovered: {step: recover, from: merged, iterations: 1}
  mmi: {step: mmi, from: recovered, iterations: 1, minutes: 2}
  pieces: {step: lm, from: mmi, pieces: 60, order: 4}
  full: {step: boost, from: mmi, alpha: [0.5, 1], minutes: {es: 2}}
  oracle: {step: boost, from: es, posterior: oracle, alpha: 1}
  speakers: {step: adapt, to: speaker, from: lda}
"""


def test_the_steps_for_guests_and_speakers_combine(corpus, tmp_path):
    (corpus / "recipe.yaml").write_text(NO_TEST + GUESTS)
    rerun(corpus / "recipe.yaml", out := tmp_path / "exp")
    results = read_tsv(out / "results.tsv").query("language == 'all'").set_index(["system", "set"])
    assert results.error_rate.max() < 15 and (out / "best.txt").read_text() != "oracle\n"
    assert "en" not in results.index and not (out / "en/decode").exists()
    assert set(results.loc["speakers"].index) == {"dev.half"}
    size = results.parameters.groupby("system").first()
    assert size["merged"] < size["sat"] and size["merged"] < size["recovered"]
    frames = read_tsv(out / "switching.tsv").set_index("system")
    assert frames.detector_recall["oracle"] > 0.85 and frames.detector_precision["full"] > 0.8
    assert frames.recall.min() > 0.7 and frames.switch_tokens.min() > 10
    page = (out / "report.html").read_text("utf-8")
    assert "estimate, equivalent" in page and "units merged" in page

    model = ModelFile.load(out / "model.mixphone")
    weights = json.loads((out / "full/weights.json").read_bytes())
    whole = unpack(records.load_arrays(out / "full/system.npz"))
    chosen = Weights(weights["lm_weight"], weights["word_penalty"])
    replace(model, recogniser=whole, weights=chosen).save(out / "model.mixphone")
    (out / "best.txt").write_text("full")
    assert_the_api_agrees(out, corpus, "dev")


def test_check_reports_every_problem_in_one_pass(corpus, capsys):
    assert main(["check", str(corpus / "recipe.yaml")]) == 0
    assert "errors: 0, skipped: 0" in capsys.readouterr().out
    soundfile.write(corpus / "brief.wav", np.zeros(1600), 16000)
    append(
        corpus / "train.tsv", ("z", "brief.wav", "la tienda de la playa"), ("y", "gone.wav", "la")
    )
    append(corpus / "dev.tsv", ("twice", "absent.wav", "la"), ("twice", "absent.wav", "la"))
    (corpus / "recipe.yaml").write_text(RECIPE + "lm: {arpa: absent.arpa}")
    assert main(["check", str(corpus / "recipe.yaml")]) == 2
    said = capsys.readouterr().out
    for cause in ("z has 9 frames", "gone.wav", "twice", "absent.arpa"):
        assert cause in said


def test_bad_input_ends_a_run_with_status_two_and_no_traceback(corpus, tmp_path):
    os.remove(corpus / "words_en.txt")
    (corpus / "recipe.yaml").write_text(NO_TEST)
    done = run("mixphone", "run", corpus / "recipe.yaml", cwd=tmp_path)
    assert done.returncode == 2 and "words_en.txt" in done.stderr and done.stdout == ""
    assert "Traceback" not in done.stderr and "Error in rule" not in done.stderr


def test_score_prints_a_table(tmp_path, capsys):
    (tmp_path / "ref").write_text("u 我 喜欢 apples\n", encoding="utf-8")
    (tmp_path / "hyp").write_text("u 我喜欢apple\n", encoding="utf-8")
    assert main(["score", str(tmp_path / "ref"), str(tmp_path / "hyp")]) == 0
    assert capsys.readouterr().out.splitlines()[1].split()[:6] == [
        "all",
        "4",
        "1",
        "0",
        "0",
        "25.0",
    ]
    assert main(["score", str(tmp_path / "ref"), str(tmp_path / "absent")]) == 2
