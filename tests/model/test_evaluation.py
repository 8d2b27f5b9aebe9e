"""`evaluate`, with stored models and the stored sentences."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest
import soundfile

from mixphone.audio.fingerprints import KnownSpeech
from mixphone.corpus.reading import Reading, read_speech
from mixphone.evaluate import models
from mixphone.evaluate.findings import KNOWN, PRIVATE_REPORT, REPORT, Findings, check_out
from mixphone.evaluate.models import try_models
from mixphone.model.description import describe
from mixphone.model.file import ModelFile
from mixphone.problems import InputError, Problems

FIXTURES = Path(__file__).parents[1] / "fixtures"
OLD = FIXTURES / "format-5/model.mixphone"
CLIPS = {
    "Ximena/Ximena_1": (0, 2.7, "Anyway, su abuelo necesita un regalo. (laughs)"),
    "Ximena/Ximena_2": (2.8, 5.4, "cada noche mi madre busca un jacket"),
    "Ximena/Ximena_3": (9.1, 12.1, "la doctora tiene un coche cada noche"),
    "Wayra/Wayra_1": (15.7, 18.7, "maybe la doctora vende una mesa"),  # it says guitarra
    "Wayra/Wayra_2": (18.8, 21.5, "el vecino lleva un phone tonight"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    samples, rate = soundfile.read(FIXTURES / "sentences.flac")
    for name, (start, end, text) in CLIPS.items():
        (path := folder / f"{name}.wav").parent.mkdir(exist_ok=True)
        soundfile.write(path, samples[int(start * rate) : int(end * rate)], rate)
        path.with_suffix(".txt").write_text(text)
    return folder


@pytest.fixture(scope="module")
def knowing(folder, tmp_path_factory):
    """The stored model, as if Ximena's first clip were its train and her second its dev."""
    clips = read_speech(folder, Reading(), Problems()).utterances[2:4]
    train, dev = (KnownSpeech().adding([clip]).train for clip in clips)
    model = replace(ModelFile.load(OLD), known_speech=KnownSpeech(train, dev, complete=True))
    model.save(path := tmp_path_factory.mktemp("models") / "Ximena.mixphone")
    return path


@pytest.fixture(scope="module")
def compared(folder, knowing):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mixphone.evaluate.results.REPLICATES", 100)
        return Findings(try_models([knowing, OLD], folder, Reading(), Problems()))


def test_errors_are_counted_by_language_speaker_and_recording(compared):
    rows = compared.results.query("model == 'model' and speech == 'all'").set_index("name")
    names = ["all", "en", "es", "Wayra", "Ximena", "Wayra/Wayra_1.wav"]
    assert list(rows["tokens"][names]) == [32, 5, 27, 12, 20, 6]
    assert list(rows["sub"][names]) == [1, 0, 1, 1, 0, 1]
    assert rows["CER"]["Wayra/Wayra_1.wav"] == round(100 * 7 / 31, 2)


def test_known_speech_is_named_and_the_rest_is_scored_without_it(compared):
    text = compared.text()
    assert "first model was trained on 1 of these 5 utterances" in text
    assert "too good.\n  Ximena/Ximena_1.wav\nThe first model chose its settings on 1" in text
    assert "second model is from an older mixphone, and cannot know" in text
    new = compared.results.query("speech == 'new' and name == 'all'")
    assert list(new["tokens"]) == [19, 19]
    assert text.endswith("+0.00 (+0.00 to +0.00), p = 1, not significant: it could be chance")


def test_the_page_to_pass_on_has_no_names_and_no_file_is_taken_for_a_transcript(compared, folder):
    before = read_speech(folder, Reading(), Problems()).utterances
    compared.write(out := folder / "scores", Problems())
    public, private = ((out / name).read_text("utf-8") for name in (REPORT, PRIVATE_REPORT))
    for secret in ("Ximena", "Wayra", str(FIXTURES), "guitarra", "<audio"):
        assert secret in private and secret not in public
    assert "was trained on 1 of these 5" in public
    with (out / KNOWN).open() as file:
        assert [row["use"] for row in csv.DictReader(file, delimiter="\t")] == ["train", "dev"]
    assert read_speech(folder, Reading(), Problems()).utterances == before
    check_out(out)


def test_a_runs_results_are_never_replaced(tmp_path):
    (tmp_path / "results.tsv").write_text("system\tset\tlanguage\n")
    with pytest.raises(InputError, match="did not write it"):
        check_out(tmp_path)


def test_a_long_recording_is_scored_by_its_lines_and_a_broken_one_as_deletions(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(models, "LONG", 4)
    samples, rate = soundfile.read(FIXTURES / "sentences.flac")
    soundfile.write(tmp_path / "talk.wav", samples[: int(5.4 * rate)], rate)
    lines = "ANA: anyway su abuelo necesita un regalo\nLUIS: cada noche mi madre busca un coche"
    (tmp_path / "talk.txt").write_text(lines)
    (tmp_path / "broken.wav").write_text("no audio")
    (tmp_path / "broken.txt").write_text("mi madre")
    found = Findings(try_models([OLD], tmp_path, Reading(), problems := Problems()))
    rows = found.results.set_index("name").loc[["ANA", "LUIS", "broken.wav"]]
    assert rows[["tokens", "sub", "del"]].to_numpy().tolist() == [[6, 0, 0], [7, 1, 0], [2, 0, 2]]
    assert "broken.wav" in problems.render()


def test_info_says_what_the_fingerprints_reveal(knowing):
    said = (" ".join(describe(ModelFile.load(path)).split()) for path in (knowing, OLD))
    assert "fingerprints of its training and dev speech" in next(said)
    assert "no fingerprints" in next(said)
