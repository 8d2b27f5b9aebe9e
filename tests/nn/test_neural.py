"""The systems on an encoder end to end, with synthetic speech and a tiny random encoder."""

import json
import shutil
from dataclasses import replace

import pytest

import encoders
import mixphone
from mixphone import records
from mixphone.audio.encoder import EncoderGraph
from mixphone.cli import main
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.recogniser import unpack
from mixphone.formats.tables import read_tsv
from mixphone.model.file import ModelFile
from mixphone.nn.data import CtcExample
from mixphone.problems import InputError
from mixphone.training.networks import balanced
from mixphone.workflow import layout
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.score import score
from mixphone.workflow.plan import Plan
from running import (
    NO_TEST,
    assert_the_api_agrees,
    change_in_ctc_head,
    hypotheses,
    rerun,
    small_corpus,
)

WITH_MORE = NO_TEST.replace("dev.tsv", "dev.tsv, more: more.csv")
SYSTEMS = """\
encoder: {name: tiny, layers: [1, 2]}
systems:
  mono: {step: mono, iterations: 4}
  tandem: {step: tandem, from: mono, iterations: 4, states: 250, dimensions: 24}
  merged: {step: merge, from: tandem, level: state, share: 30%, iterations: 1}
  hybrid: {step: hybrid, from: tandem, hidden: 128, epochs: [4, 3]}
  full: {step: boost, from: hybrid, posterior: hybrid, alpha: 0.25}
  ctc: {step: ctc, epochs: 8, width: 64, blocks: 2, scored: false}
  both: {step: combine, from: tandem, with: ctc}
  taught: {step: self_train, from: both, set: more, epochs: 1, scored: false}
  small: {step: student, from: both, set: more, halve_after: 1, epochs: 2, width: 32, scored: false}
"""


@pytest.fixture(scope="module")
def project(out, tmp_path_factory):
    folder = small_corpus(out, tmp_path_factory.mktemp("neural") / "project", WITH_MORE + SYSTEMS)
    test, dev = (read_tsv(folder / f"{name}.tsv").audio for name in ("test", "dev"))
    (folder / "more.csv").write_text("\n".join(["audio", *test[:6], dev[0]]))
    encoders.whisper(folder / "tiny")
    rerun(folder / "recipe.yaml", folder / "exp")
    return folder


def model_of(project, name, path):
    system = unpack(records.load_arrays(project / "exp" / name / "system.npz"))
    tuned = json.loads((project / "exp" / name / "weights.json").read_bytes())
    weights = Weights(tuned["lm_weight"], tuned["word_penalty"])
    best = ModelFile.load(project / "exp/model.mixphone")
    graph = (project / "exp" / layout.ENCODER).with_suffix(".onnx").read_bytes()
    front_end = replace(best.front_end, encoder=EncoderGraph(graph) if system.encoder else None)
    replace(best, front_end=front_end, recogniser=system, weights=weights).save(path)
    return path


def test_each_kind_of_system_recognises_and_says_that_it_uses_an_encoder(project):
    results = read_tsv(project / "exp/results.tsv").query("language == 'all'")
    rates = results.set_index("system").error_rate
    assert len(rates) == 6 and rates.drop("both").max() < 20
    assert rates["both"] < 30  # a few seconds of training, on an encoder that knows nothing
    frames = read_tsv(project / "exp/switching.tsv").set_index("system")
    assert frames.detector_recall["full"] > 0 and frames.recall.min() > 0.6
    assert "pretrained encoder tiny" in (project / "exp/report.html").read_text("utf-8")
    passes = read_tsv(project / "exp/hybrid/passes.tsv").log_likelihood
    assert passes.iloc[-1] > passes.iloc[0]


def test_self_training_changes_the_network_alone_and_never_hears_dev(project):
    heard = hypotheses(project / "exp/both/decode/more/text")
    assert len(heard) == 6 and all(heard.values())
    assert not heard.keys() & hypotheses(project / "exp/both/decode/dev/text").keys()
    before, after = (
        unpack(records.load_arrays(project / f"exp/{name}/system.npz"))
        for name in ("both", "taught")
    )
    assert (after.hmm.acoustic.mean == before.hmm.acoustic.mean).all()
    assert change_in_ctc_head(before, after) > 0
    assert "more" not in set(read_tsv(project / "exp/results.tsv").set)


def test_a_student_is_a_network_on_a_quicker_encoder_of_its_own(project):
    teacher, student = (
        unpack(records.load_arrays(project / f"exp/{name}/system.npz")) for name in ("ctc", "small")
    )
    assert (teacher.encoder.halve_after, student.encoder.halve_after) == (None, 1)
    index = project / "exp" / layout.ENCODED / student.encoder.checksum[:12] / "more.json"
    assert len(json.loads(index.read_bytes())) == 6
    assert student.network.parameters < teacher.network.parameters
    fits = read_tsv(project / "exp/small/passes.tsv").log_likelihood
    assert fits[1] > fits[0]


@pytest.mark.parametrize(("guessed", "repeats"), [(0, 1), (3, 1), (15, 3)])
def test_self_training_repeats_scarce_transcribed_speech(guessed, repeats):
    own, guess = (CtcExample(None, name, 100, [2]) for name in ("own", "guess"))
    assert balanced([own], [guess] * guessed) == [own] * repeats + [guess] * guessed


@pytest.mark.parametrize(
    ("only", "ahead"), [([], {}), (["taught"], {}), (["both", "taught"], {"taught": 5})]
)
def test_a_self_trained_system_has_a_head_start_on_others_and_says_so(only, ahead, tmp_path):
    (tmp_path / "recipe.yaml").write_text(WITH_MORE + SYSTEMS)
    plan = Plan.make(tmp_path / "recipe.yaml", only=only)
    plan = replace(plan, systems=only or plan.systems)
    assert plan.head_starts == ahead and ("head start" in plan.note) == bool(ahead)


def test_the_note_says_that_a_student_reads_one_of_two_encoders(tmp_path):
    for beside in "", ", beside: {name: other}":
        text = WITH_MORE + SYSTEMS.replace("layers: [1, 2]", "layers: [1, 2]" + beside)
        (tmp_path / "recipe.yaml").write_text(text)
        assert ("only the first" in Plan.make(tmp_path / "recipe.yaml").note) == bool(beside)


def test_a_head_start_decides_only_a_close_choice(project, monkeypatch, tmp_path):
    monkeypatch.chdir(shutil.copytree(project / "exp", tmp_path / "exp"))
    table = read_tsv(layout.RESULTS).query("language == 'all'").set_index("system")
    errors = table[["sub", "del", "ins"]].sum(axis=1)
    best, worst = errors.idxmin(), errors.idxmax()
    gap = errors[worst] - errors[best]
    for start, chosen in (gap - 1, best), (gap + 1, worst):
        score(Job(), {best: ["dev"], worst: ["dev"]}, {}, [], "dev", [], {worst: start})
        assert layout.BEST.read_text().strip() == chosen


@pytest.mark.parametrize("system", ["hybrid", "both"])
def test_the_model_file_gives_the_recipes_words(project, system, tmp_path):
    shutil.copytree(project / "exp" / system, tmp_path / system)
    model_of(project, system, tmp_path / "model.mixphone")
    (tmp_path / "best.txt").write_text(system)
    assert_the_api_agrees(tmp_path, project, "dev")


def test_a_combined_model_aligns_phones_learns_a_word_and_adapts(project, tmp_path, capsys):
    audio, said = project / "audio/f4-001.wav", "of course su madre tiene un sandwich"
    tandem = mixphone.load(model_of(project, "tandem", tmp_path / "tandem"))
    model = mixphone.load(path := model_of(project, "both", tmp_path / "both"))
    aligned = model.align(audio, said)
    assert aligned == tandem.align(audio, said)
    # It has had seconds of training, so only some words are right.
    ends = {(word.text, word.language): word.end for word in aligned.words}
    right = [w for w in model.transcribe(audio).words if (w.text, w.language) in ends]
    assert len(right) >= 3 and all(0 < word.confidence <= 1 for word in right)
    assert [w.end for w in right] == pytest.approx(
        [ends[w.text, w.language] for w in right], abs=0.25
    )

    (words := tmp_path / "words.txt").write_text("bicicleta")
    assert main(["update", str(path), "--words", str(words), "--out", str(tmp_path / "new")]) == 0
    assert "bicicleta" in ModelFile.load(tmp_path / "new").ngrams.vocabulary
    assert right[0].text in mixphone.load(tmp_path / "new").transcribe(audio).text
    assert main(["info", str(path)]) == 0 and "letters" in capsys.readouterr().out

    (clip := tmp_path / "clip.tsv").write_text(f"audio\ttext\n{audio}\t{said}\n", "utf-8")
    assert main(["adapt", str(path), str(clip), "--out", str(tmp_path / "own")]) == 0
    before, after = (ModelFile.load(one).recogniser for one in (path, tmp_path / "own"))
    assert 0 < change_in_ctc_head(before, after) < 0.1
    assert (after.hmm.acoustic.mean != before.hmm.acoustic.mean).any()
    assert right[0].text in mixphone.load(tmp_path / "own").transcribe(audio).text


def test_a_hybrid_transcribes_and_aligns_and_only_its_tandem_source_adapts(
    project, tmp_path, capsys
):
    audio, said = project / "audio/f4-001.wav", "of course su madre tiene un sandwich"
    plain = mixphone.load(model_of(project, "mono", tmp_path / "mono")).align(audio, said).words
    model = mixphone.load(hybrid := model_of(project, "full", tmp_path / "hybrid"))
    assert "su madre" in model.transcribe(audio).text
    starts = [word.start for word in model.align(audio, said).words]
    # The first and the last word follow pauses, which an encoder that knows nothing hardly hears.
    assert starts[1:-1] == pytest.approx([word.start for word in plain[1:-1]], abs=0.08)

    tandem, more = model_of(project, "tandem", tmp_path / "tandem"), [str(project / "dev.tsv")]
    assert main(["adapt", str(tandem), *more, "--out", str(tmp_path / "adapted")]) == 0
    assert "su madre" in mixphone.load(tmp_path / "adapted").transcribe(audio).text
    assert main(["adapt", str(hybrid), *more, "--out", str(tmp_path / "refused")]) == 2
    assert main(["info", str(hybrid)]) == 0 and "checksum" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("{step: hybrid, from: mono}", "must be a `tandem` system"),
        ("{step: ctc, from: mono}", "remove its `from`"),
        ("{step: gmm_ctc, from: tandem}", "use `ctc` and `combine`"),
        ("{step: combine, from: mono, with: ctc}", "must be a `tandem` system"),
        ("{step: combine, from: hybrid, with: ctc}", "must be a `tandem` system"),
        ("{step: combine, from: tandem, with: mono}", "must be a `ctc` system"),
        ("{step: combine, from: tandem, with: small}", "use its teacher"),
        ("{step: combine, from: tandem, with: absent}", "absent"),
        ("{step: lm, from: both, pieces: 99}", "takes no `pieces`"),
        ("{step: self_train, from: tandem, set: more}", "must be a `ctc` or `combine`"),
        ("{step: student, from: tandem, set: more}", "must be a `ctc` or `combine`"),
        ("{step: self_train, from: ctc}", "needs such a set"),
        ("{step: self_train, from: ctc, set: dev}", "apart from the transcribed"),
        ("{step: mono, minutes: 0}", "minutes"),
        ("{step: tree, from: ctc}", "put it before `ctc`"),
        ("{step: lda, from: tandem}", "has LDA already"),
        ("{step: sat, from: hybrid}", "put it before `hybrid`"),
        ("{step: boost, from: tandem, posterior: hybrid}", "needs a `hybrid` system"),
    ],
)
def test_steps_that_cannot_follow_are_refused(step, cause, tmp_path):
    (tmp_path / "recipe.yaml").write_text(f"{WITH_MORE}{SYSTEMS}  next: {step}")
    with pytest.raises(InputError, match=cause):
        Plan.make(str(tmp_path / "recipe.yaml"))
