"""The public API and the commands that use a model, on synthetic speech."""

import csv
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import kaldialign
import numpy as np
import pytest
import soundfile
import soxr
from scipy.signal import lfilter

import mixphone
from mixphone.cli import main
from mixphone.formats import FORMATS
from mixphone.formats.text import content_of
from mixphone.model.file import ModelFile


def errors(said, heard):
    return kaldialign.edit_distance(said.split(), heard.split())["total"] / len(said.split())


@pytest.fixture(scope="module")
def model(out):
    return mixphone.load(out / "model.mixphone")


@pytest.fixture(scope="module")
def clips(out):
    """(path, text) of one test speaker."""
    with (out / "corpus/test.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return [
        (out / "corpus" / r["audio"], r["text"]) for r in rows if r["speaker"] == rows[0]["speaker"]
    ]


@pytest.fixture(scope="module")
def long(clips, tmp_path_factory):
    """Over two minutes in stereo at 44.1 kHz, its lines, and when each begins."""
    sounds = [soundfile.read(path)[0] for path, _ in clips] * 3
    path = tmp_path_factory.mktemp("long") / "long talk.flac"
    soundfile.write(
        path, np.tile(soxr.resample(np.concatenate(sounds), 16000, 44100)[:, None], 2), 44100
    )
    return path, [text for _, text in clips] * 3, np.cumsum([0, *map(len, sounds)]) / 16000


def test_a_long_recording_is_cut_and_recognised(model, long):
    path, lines, starts = long
    found = model.transcribe(path)
    assert errors(" ".join(lines), found.text) < 0.06
    assert found.duration == pytest.approx(starts[-1], abs=0.01) and len(found.segments) > 20
    assert all(a.start < a.end <= b.start for a, b in pairwise(found.words))
    assert {word.language for word in found.words} == set(model.languages) == {"es", "en"}
    assert all(0 < word.confidence <= 1 for word in found.words)


def test_arrays_paths_and_threads_agree(model, clips):
    paths = [path for path, _ in clips[:8]]
    alone = list(map(model.transcribe, paths))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(model.transcribe, paths)) == alone
    samples, rate = soundfile.read(paths[0], dtype="int16")
    for array in (samples, samples / 32768, np.stack([samples] * 2), np.stack([samples] * 2, 1)):
        assert model.transcribe(array, rate) == alone[0]


@pytest.mark.parametrize("seconds", [0.001, 0.02, 2, 70])
def test_silence_has_no_words(model, seconds):
    found = model.transcribe(np.zeros(int(16000 * seconds)), 16000)
    assert found.words == () and found.duration == pytest.approx(seconds)


def test_bad_audio_and_texts_are_refused(model, clips):
    for call, message in [
        (lambda: model.transcribe(np.zeros(99)), "sample rate"),
        (lambda: model.transcribe(np.zeros((2, 2, 2)), 8000), "no recording"),
        (lambda: model.transcribe("absent.wav"), "absent.wav"),
        (lambda: model.align(clips[0][0], "…"), "has no words"),
        (lambda: model.align(clips[0][0], "la playa " * 99), "does not hold"),
    ]:
        with pytest.raises(mixphone.InputError, match=message):
            call()


def test_a_long_text_is_aligned_line_by_line_as_written(model, long):
    path, lines, starts = long
    lines = [f"¿{line.title()}?" for line in lines]
    lines[3] = lines[3].replace("?", "s?")  # a word that the lexicon lacks
    found = model.align(path, "\r\n".join(lines))
    assert found.text.splitlines() == lines
    for segment, start, end in zip(found.segments, starts, starts[1:], strict=False):
        assert start - 0.05 <= segment.start < start + 0.6 and end - 0.8 < segment.end <= end + 0.05
    assert len(found.segments[3].words[-1].phones) > 1


def test_help_imports_nothing_heavy():
    code = "import sys, mixphone.cli.arguments; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_is_written_once(out, model, clips, tmp_path, format):
    command = ["transcribe", str(out / "model.mixphone"), *(str(path) for path, _ in clips[:2])]
    command += ["--format", format, "--out", str(tmp_path)]
    assert main(command) == main(command) == 0
    first, _ = sorted(tmp_path.glob(f"*{FORMATS[format]}"))
    expected = "S1" if format == "rttm" else model.transcribe(clips[0][0]).words[0].text
    assert expected in content_of(first, None)


def test_one_bad_recording_does_not_cost_the_others(out, clips, capsys):
    command = ["transcribe", str(out / "model.mixphone"), "absent.wav", str(clips[0][0])]
    assert main([*command, "--format", "json"]) == 2
    said = capsys.readouterr()
    assert "absent.wav" in said.err and json.loads(said.out)["words"]


def test_words_are_added_and_the_language_model_is_swapped(out, clips, tmp_path, capsys):
    def update(name, *options):
        status = main(["update", str(out / "model.mixphone"), *map(str, options), "--out", name])
        return status or mixphone.load(name).transcribe(audio).text.split()

    audio, text = clips[0][:2]
    said = text.split()
    lexicon = ModelFile.load(out / "model.mixphone").lexicon
    longest = lexicon.lookup(max(said, key=len))[0]
    phones = " ".join(lexicon.phones[p].symbol for p in lexicon.pronunciations[longest][0].phones)
    (tmp_path / "lexicon").write_text(f"novel {phones}\n", "utf-8")
    renamed = ["novel" if word == max(said, key=len) else word for word in said]
    (tmp_path / "text").write_text((" ".join(renamed) + "\n") * 5, "utf-8")
    entry = f"{lexicon.words[longest].language}={tmp_path / 'lexicon'}"
    assert update(str(tmp_path / "a"), "--lexicon", entry, "--text", tmp_path / "text") == renamed
    assert update(str(tmp_path / "b"), "--lexicon", entry) == said
    (tmp_path / "lexicon").write_text("novel ǂ\n", "utf-8")
    assert update(str(tmp_path / "c"), "--lexicon", entry) == 2
    assert "lexicon:1: 'novel' has the phone 'ǂ'" in capsys.readouterr().err


def test_adapting_to_a_room_removes_errors(out, model, clips, tmp_path):
    rng, rows = np.random.default_rng(0), []
    for path, text in clips:
        muffled = lfilter([0.1], [1, -0.9], soundfile.read(path)[0])
        soundfile.write(tmp_path / path.name, muffled + rng.normal(0, 0.004, len(muffled)), 16000)
        rows.append((path.name, text))
    (tmp_path / "room.csv").write_text(
        "audio,text\n" + "\n".join(map(",".join, rows[:10])), "utf-8"
    )
    paths = [out / "model.mixphone", tmp_path / "room.csv", "--out", tmp_path / "new.mixphone"]
    assert main(["adapt", *map(str, paths)]) == 0
    before, after = (
        np.mean([errors(text, one.transcribe(tmp_path / name).text) for name, text in rows[10:]])
        for one in (model, mixphone.load(tmp_path / "new.mixphone"))
    )
    assert after < before / 2
    old, new = (ModelFile.load(path).known_speech.train for path in (paths[0], paths[-1]))
    assert len(new) > len(old)
