"""Drafts with no model of ours. A scripted listener stands in for a checkpoint."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from mixphone.audio.voice_activity import Region
from mixphone.cli import main, transcribing
from mixphone.model import drafter
from mixphone.model.drafter import Drafter, whisper_knows
from mixphone.pretrained.text import Piece

RATE = 16000


def bursts(*seconds):
    """Noises of these lengths, each with a second of silence on both sides."""
    random, pause = np.random.default_rng(0), np.zeros(RATE)
    parts = [x for s in seconds for x in (pause, 0.1 * random.standard_normal(s * RATE), pause)]
    return np.concatenate(parts).astype(np.float32)


def saying(text, languages=(), chance=0.9):
    """A drafter that hears `text`, cut into pieces at each `|`, in every sound."""
    made, main = Drafter(None, languages), "".join(languages[:1])
    pieces = [Piece(t, n / 10, (n + 1) / 10, chance, main) for n, t in enumerate(text.split("|"))]
    made.checkpoint, made._listen = "scripted", lambda sounds: [pieces for _ in sounds]
    return made


def segment_of(made, seconds=2.0):
    return made.segments([Region(RATE, np.zeros(int(seconds * RATE)), slice(None), "Ana")])[0]


@pytest.mark.parametrize("codes", ["es en", "spa", "cmn en-US", "tl", "nb", "zh-TW"])
def test_whisper_knows_big_languages_by_any_code(codes):
    assert whisper_knows(codes.split())


@pytest.mark.parametrize("codes", ["", "ml en", "es qu", "hi-Latn", "yue", "my_own"])
def test_a_token_for_a_language_is_not_enough(codes):
    assert not whisper_knows(codes.split())


def test_words_are_bare_and_running_text_is_as_it_was_written():
    segment = segment_of(saying(" Bueno|,| ¿|don|'t| 3|.|5| re|-|do|?", ["es"]))
    assert [word.text for word in segment.words] == ["bueno", "don't", "3.5", "re-do"]
    assert segment.text == "Bueno, ¿don't 3.5 re-do?"
    assert (segment.start, segment.end, segment.speaker) == (1, 3, "Ana")
    word = segment.words[1]
    assert (word.start, word.end, word.confidence, word.language) == (1.3, 1.5, 0.81, "es")


def test_chinese_is_unspaced_and_in_the_script_that_its_code_asks_for():
    assert segment_of(saying("我們|用|Py|thon|。", ["zh"])).text == "我们用Python。"
    assert segment_of(saying("我們|用|Py|thon|。", ["zh-TW"])).text == "我們用Python。"


def test_words_keep_their_order_within_their_segment_whatever_their_pieces_times():
    for seconds in (0.05, 0.35):
        words = segment_of(saying("|".join(" " + x for x in "abcdefgh")), seconds).words
        times = [time for word in words for time in (word.start, word.end)]
        assert times == sorted(times) and times[0] >= 1 and times[-1] <= 1 + seconds
        assert all(word.start < word.end for word in words)


@pytest.mark.parametrize(("text", "chance", "kept"), [(" hola", 0.2, ""), (" वह", 0.9, "वह")])
def test_hopeless_text_is_left_out_and_a_misfit_is_named(text, chance, kept):
    with pytest.warns(UserWarning, match="scripted does not fit 100%"):
        found = saying(text, ["es"], chance).transcribe(bursts(3), RATE, segmenter="energy")
    assert found.text == kept and len(found.segments) == 1


def test_silence_never_reaches_the_checkpoint():
    assert saying(" Thank you.").transcribe(np.zeros(3 * RATE), RATE).segments == ()


@pytest.fixture
def field(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(drafter, "has_torch", lambda: True)
    for folder in ("field", "tuned"):
        Path(folder).mkdir()
    soundfile.write("field/talk.wav", bursts(2, 2), RATE)
    Path("tuned/config.json").write_text('{"model_type": "whisper"}')


@pytest.mark.parametrize(
    ("arguments", "languages", "source"),
    [
        ("model field", "", Path("model")),
        ("field/model field", "", Path("field/model")),
        ("lost/best.mixphone field", "", Path("lost/best.mixphone")),
        ("tuned field", "qu", "tuned"),
        ("openai/whisper-tiny.en field", "", "openai/whisper-tiny.en"),
        ("field", "es en", drafter.WHISPER),
        ("field/talk.wav field", "ml en", None),
        ("field", "", None),
    ],
)
def test_the_first_argument_is_a_model_a_checkpoint_or_speech(field, arguments, languages, source):
    first, *rest = paths = list(map(Path, arguments.split()))
    audio = paths if source in (None, drafter.WHISPER) else rest
    assert transcribing._source(first, rest, languages.split()) == (source, audio)


def test_with_no_model_segments_and_speakers_are_written_empty(field, capsys):
    command = "transcribe field --language qu --segmenter energy --speakers 1 --out out --format"
    assert main([*command.split(), "json"]) == main([*command.split(), "eaf"]) == 0
    assert "Whisper does not know qu well enough" in capsys.readouterr().err
    segments = json.loads(Path("out/talk.json").read_bytes())["segments"]
    assert [(s["speaker"], s["text"]) for s in segments] == [("S1", "")] * 2
    assert Path("out/talk.eaf").read_text().count("<ALIGNABLE_ANNOTATION") == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("field --language qu", "--format eaf"),
        ("field/talk.wav best.mixphone", "give one model, before them"),
        ("best.mixphone field --language qu", "drop `--language`"),
        ("best.mixphone", "no recordings follow it"),
        ("field --language es,en", "not a language's code"),
    ],
)
def test_a_command_that_cannot_be_meant_is_refused(field, capsys, arguments, cause):
    assert main(["transcribe", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err
