"""JSON, STM and CTM, whose files may each transcribe several recordings."""

import json
from pathlib import Path

import pytest

from importing import imported, write
from mixphone.corpus.reading import Reading, read_speech
from mixphone.formats import render
from mixphone.problems import InputError, Problems
from mixphone.transcript import Segment, TimedWord, Transcript

TURNS = [(1.0, 2.0, "Rosa", "ñuka wasi"), (1.5, 2.5, "Luis", "ari mana")]
TALK = Transcript(
    tuple(
        Segment(
            tuple(
                TimedWord(word, "qu", start + n / 2, start + (n + 1) / 2, 0.9, ())
                for n, word in enumerate(text.split())
            ),
            speaker,
        )
        for start, _, speaker, text in TURNS
    ),
    3.0,
)


def rows(found):
    return [(u.start, u.end, u.speaker, u.text) for u, *_ in found]


def alone(home, name, content):
    write(home, {name: content})
    return read_speech(home / name, Reading(needs_audio=False, unchecked=True), Problems())


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize("edited", ["text", "segment"])
def test_json_is_corrected_in_its_text_or_in_its_segments(edited, marked, tmp_path):
    stored = json.loads(render(TALK, "json", Path("talks/a.wav"), unchecked=marked))
    part = stored if edited == "text" else stored["segments"][1]
    part["text"] = part["text"].replace("mana", "nin")
    write(tmp_path, {"talks/a.wav": "", "a.wav": "", "out/a.json": json.dumps(stored, indent=2)})
    found = imported(tmp_path)[1]
    assert rows(found) == [TURNS[0], (*TURNS[1][:3], "ari nin")]
    assert found[0].utterance.audio == str(tmp_path / "talks/a.wav")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("mana", "nin", ""), ('"end": 2.0', '"end": "soon"', "not as"), ("}\n", "", "cut short")],
)
def test_json_that_is_broken_is_refused(old, new, message, tmp_path):
    content = render(TALK, "json", Path("a.wav"), unchecked=True)
    content = (
        content.replace(old, new) if message else content.replace(old, new, 1).replace(old, "x")
    )
    with pytest.raises(InputError, match=rf"a.json:1: .*{message or 'different things'}"):
        alone(tmp_path, "a.json", content)


@pytest.mark.parametrize("format", ["json", "ctm"])
def test_what_transcribe_prints_is_not_trained_on(format, tmp_path):
    names = ["day 1.wav", "b.wav"]
    content = "".join(render(TALK, format, Path(name), unchecked=True) for name in names)
    write(tmp_path, names), write(tmp_path, {f"all.{format}": content})
    folder, found = imported(tmp_path)
    assert not found and folder.problems.render().count("a model wrote") == 2
    assert {Path(u.audio).name for u, *_ in imported(tmp_path, unchecked=True)[1]} == {*names}


def test_ctm_words_are_joined_within_their_channel(tmp_path):
    content = """;; a comment
    a A 1.0 0.5 ñuka;tag
    a B 1.2 0.5 ari
    a A * * <ALT_BEGIN>
    a A 1.5 0.5 wasi
    a A * * <ALT>
    a A 1.5 0.5 huasi
    a A * * <ALT_END>
    a A 4.0 1.0 kunan NA lex Rosa
    """
    assert rows(alone(tmp_path, "x.ctm", content).found) == [
        (1, 2, "a-A", "ñuka wasi"),
        (1.2, 1.7, "a-B", "ari"),
        (4, 5, "Rosa", "kunan"),
    ]


def test_stm_has_labels_alternatives_and_stretches_that_do_not_count(tmp_path):
    content = """a 1 Rosa 0 1 <o,f0> { ñuka / { a / b } } { eh / @ } wasi
    a 1 gap 1 2 <o,,unknown> IGNORE_TIME_SEGMENT_IN_SCORING
    a 1 gap 2 3
    b 1 Luis 3 4,5 <laugh> ari {noise}
    b 1 Luis 5 6 mana
    """
    speech = alone(tmp_path, "dev.stm", content)
    assert rows(speech.found) == [
        (0, 1, "Rosa", "ñuka (eh) wasi"),
        (3, 4.5, "Luis", "<laugh> ari {noise}"),
        (5, 6, "Luis", "mana"),
    ]
    assert [(u.start, u.end) for u in speech.unscored] == [(1, 2)] and speech.found[0].set == "dev"


@pytest.mark.parametrize(
    ("name", "line"),
    [("a.stm", "a 1 Rosa M 0 1 ari"), ("a.ctm", "a 1 0 1 two words"), ("a.ctm", "a")],
)
def test_a_line_with_fields_out_of_place_is_refused(name, line, tmp_path):
    with pytest.raises(InputError, match=rf"(?s){name}:2: .*write each line as"):
        alone(tmp_path, name, f";;\n{line}\n")
