import json
import shutil
import subprocess
from dataclasses import replace
from html import unescape
from pathlib import Path

import av
import pympi
import pytest
from praatio import textgrid

from mixphone.formats import FORMATS, render
from mixphone.formats.annotations import Span
from mixphone.formats.subtitles import cues
from mixphone.transcript import Segment, TimedPhone, TimedWord, Transcript

AUDIO = Path("/talks/día uno.wav")
AWKWARD = '<i>"a"</i>&amp;{\\an8}-->喜'
EMPTY = Transcript((), 0.0)


def word(text, start, end, language="es", confidence=0.9):
    return TimedWord(text, language, start, end, confidence, (TimedPhone(text[0], start, end),))


def transcript(*segments, duration=3700.0):
    return Transcript(tuple(Segment(tuple(words)) for words in segments), duration)


TALK = transcript(
    [word("kay", 0.1, 0.5, "qu"), word("wasi", 0.6, 1.0, "qu", 0.25), word("verde", 1.0, 1.57)],
    [word("adios", 3661.0, 3661.5), word("hm", 3661.5, 3662.007, "")],
)
TIERS = {
    "words": [(said.start, said.end, said.text) for said in TALK.words],
    "phones": [(said.start, said.end, said.text[0]) for said in TALK.words],
    "languages": [(0.1, 1.0, "qu"), (1.0, 1.57, "es"), (3661.0, 3661.5, "es")],
    "segments": [(0.1, 1.57, "kay wasi verde"), (3661.0, 3662.007, "adios hm")],
}

CALL = Transcript(
    (
        Segment(tuple(word("kay", n, n + 1) for n in range(8)), "S1"),
        Segment((word("sí", 1.5, 2.5),), "<the guest>"),
        Segment((word("wasi", 8.25, 9),), "S1"),
    ),
    10.0,
)
LINE = "INT: Kay,wasi [laughs] verde."
ALIGNED = Transcript(
    (
        Segment(
            (word("Kay,", 0, 1), word("wasi", 1, 2), word("verde.", 8, 9, "", 0.2)), "INT", LINE
        ),
    ),
    10.0,
    ("never --> said", "nor this"),
)


@pytest.fixture
def save(tmp_path):
    def save(found, format, audio=AUDIO, **options):
        path = tmp_path / f"talk{FORMATS[format]}"
        path.write_text(render(found, format, audio, **options), "utf-8")
        return str(path)

    return save


@pytest.fixture
def sctk():
    if not shutil.which("sctk"):
        pytest.skip("NIST's scoring tools are not installed (Debian: sctk)")
    return lambda *arguments: subprocess.check_output(["sctk", *arguments], text=True)


def praat_tiers(path):
    grid = textgrid.openTextgrid(path, includeEmptyIntervals=False, reportingMode="error")
    return {tier.name: list(map(tuple, tier.entries)) for tier in grid.tiers}


def elan_tiers(path):
    eaf = pympi.Eaf(path)
    return {
        name: [(a / 1000, b / 1000, text) for a, b, text in eaf.get_annotation_data_for_tier(name)]
        for name in eaf.get_tier_names()
    }


def dialogue(decoded):
    """PyAV 13 gives a set of subtitles, where later ones give its members."""
    return (decoded if hasattr(decoded, "dialogue") else decoded[0]).dialogue.decode()


def subtitles(path):
    """Start and end in milliseconds, and the text that FFmpeg would show."""
    with av.open(path) as file:
        return [
            (packet.pts, packet.pts + packet.duration, dialogue(packet.decode()[0]))
            for packet in file.demux()
            if packet.size
        ]


def test_text_has_a_line_for_each_segment():
    assert render(TALK, "text", AUDIO) == "kay wasi verde\nadios hm\n"


def test_json_of_several_recordings_is_json_lines():
    lines = "".join(render(talk, "json", AUDIO) for talk in (TALK, EMPTY)).splitlines()
    talk, empty = map(json.loads, lines)
    assert (talk["audio"], talk["duration"], talk["text"]) == (str(AUDIO), 3700, TALK.text)
    assert talk["words"][1] == {
        **{"text": "wasi", "start": 0.6, "end": 1.0, "language": "qu", "confidence": 0.25},
        "phones": [{"symbol": "w", "start": 0.6, "end": 1.0}],
    }
    last = {"text": "adios hm", "start": 3661, "end": 3662.007, "words": talk["words"][3:]}
    assert talk["segments"][1] == last
    assert empty["words"] == empty["segments"] == []


def test_ctm_fields_hold_no_spaces():
    assert render(TALK, "ctm", AUDIO).splitlines()[1] == "día_uno 1 0.600 0.400 wasi 0.250"
    aligned = transcript([word("oui !", 1, 2, confidence=None)])
    assert render(aligned, "ctm", Path(";;a.wav")) == "_;a 1 1.000 1.000 oui_!\n"


def test_nist_validates_and_scores_ctm(save, sctk, tmp_path):
    for found in (EMPTY, TALK):
        ctm = save(found, "ctm", Path("day one.wav"))
        assert "ERROR" not in sctk("ctmValidator", "-i", ctm)
    (stm := tmp_path / "said.stm").write_text("day_one 1 rosa 0 3700 kay wasi roja adios hm\n")
    scores = sctk("sclite", "-r", stm, "stm", "-h", ctm, "ctm", "-o", "pralign", "stdout")
    assert "Scores: (#C #S #D #I) 4 1 0 0" in scores


@pytest.mark.parametrize(("format", "read"), [("textgrid", praat_tiers), ("eaf", elan_tiers)])
def test_annotation_tools_read_the_tiers(save, format, read):
    assert read(save(TALK, format)) == TIERS
    assert read(save(EMPTY, format)) == {name: [] for name in TIERS}
    past_the_end = transcript([word(AWKWARD, 0, 1.01)], duration=1)
    assert read(save(past_the_end, format))["words"] == [(0, 1.01, AWKWARD)]


def test_a_textgrid_has_no_gaps(save):
    grid = pympi.TextGrid(save(TALK, "textgrid"))
    for tier in grid.get_tiers():
        starts, ends, _ = zip(*tier.get_intervals(), strict=True)
        assert (0, *ends) == (*starts, 3700)


def test_eaf_links_its_media_and_survives_control_characters(save):
    path = save(transcript([word("a\x1a", 0, 1)]), "eaf")
    assert elan_tiers(path)["words"] == [(0, 1, "a\ufffd")]
    (media,) = pympi.Eaf(path).get_linked_files()
    assert media["MEDIA_URL"] == "file:///talks/día uno.wav"
    assert (media["RELATIVE_MEDIA_URL"], media["MIME_TYPE"]) == ("./día uno.wav", "audio/x-wav")


@pytest.mark.parametrize("format", ["srt", "vtt"])
def test_ffmpeg_reads_subtitles(save, format):
    expected = [(100, 1570, "kay wasi verde"), (3661000, 3662007, "adios hm")]
    assert subtitles(save(TALK, format)) == expected


def test_markup_in_subtitles_stays_text(save):
    found = transcript([word(AWKWARD, 0, 1)])
    ((_, _, shown),) = subtitles(save(found, "srt"))
    assert shown.translate(str.maketrans("｛｝", "{}", "\N{WORD JOINER}")) == AWKWARD
    cue = render(found, "vtt", AUDIO).splitlines()[3]
    assert unescape(cue) == AWKWARD and not set(cue) & set("<>")


def test_empty_subtitles():
    assert (render(EMPTY, "srt", AUDIO), render(EMPTY, "vtt", AUDIO)) == ("", "WEBVTT\n\n")


@pytest.mark.parametrize(("text", "letters"), [("a", 42), ("palabra", 42), ("喜欢苹果", 23)])
def test_cues_are_short_and_lose_no_word(text, letters):
    found = cues(transcript([word(text, i / 4, (i + 1) / 4) for i in range(200)]))
    assert " ".join(cue.text for cue in found).split() == [text] * 200
    for cue in found:
        lines = cue.text.split("\n")
        assert 1 <= cue.end - cue.start <= 7 and len(lines) <= 2 and max(map(len, lines)) <= letters


def test_cues_end_at_punctuation_and_keep_a_long_word_whole():
    spoken = [word(text, i, i + 1) for i, text in enumerate(["a", "b", "c,", *"defgh"])]
    found = cues(transcript(spoken, [word("x" * 99, 10, 20)]))
    assert [cue.text for cue in found] == ["a b c,", "d e f g h", "x" * 99]


@pytest.mark.parametrize("format", ["json", "ctm", "eaf"])
def test_a_file_name_that_is_not_unicode_can_be_saved(format):
    assert b"d?a" in render(TALK, format, Path("d\udceda.wav")).encode()


@pytest.mark.parametrize(("format", "read"), [("textgrid", praat_tiers), ("eaf", elan_tiers)])
def test_speakers_who_overlap_have_tiers_of_their_own(save, format, read):
    found = read(save(CALL, format))
    assert list(found)[:4] == ["S1", "words@S1", "phones@S1", "languages@S1"] and len(found) == 8
    assert found["<the guest>"] == found["words@<the guest>"] == [(1.5, 2.5, "sí")]
    clash = replace(TALK, segments=(TALK.segments[0], replace(TALK.segments[1], speaker="words")))
    assert len(read(save(clash, format))) == 8


def test_speakers_are_named_in_order_of_time(save):
    assert pympi.Eaf(save(CALL, "eaf")).get_parameters_for_tier("words@S1")["PARTICIPANT"] == "S1"
    assert render(CALL, "text", AUDIO).splitlines()[1:] == ["<the guest>: sí", "S1: wasi"]
    assert json.loads(render(CALL, "json", AUDIO))["segments"][2]["speaker"] == "S1"
    starts = [float(line.split()[2]) for line in render(CALL, "ctm", AUDIO).splitlines()]
    assert starts == sorted(starts)
    shown = [(start, text[:4]) for start, _, text in subtitles(save(CALL, "vtt"))]
    assert shown == [(0, "S1: "), (1500, "<the"), (4000, "S1: "), (8250, "S1: ")]
    assert "<v &lt;the guest&gt;>" in render(CALL, "vtt", AUDIO)


def test_rttm_joins_a_turn_over_short_pauses():
    assert render(CALL, "rttm", AUDIO).splitlines() == [
        "SPEAKER día_uno 1 0.000 9.000 <NA> <NA> S1 <NA> <NA>",
        "SPEAKER día_uno 1 1.500 1.000 <NA> <NA> <the_guest> <NA> <NA>",
    ]
    assert len(render(TALK, "rttm", AUDIO).splitlines()) == 2


def test_subtitles_keep_all_of_an_aligned_line():
    assert [cue.text for cue in cues(ALIGNED)] == ["INT: Kay,wasi [laughs]", "verde."]
    rewritten = Transcript((replace(ALIGNED.segments[0], line="other words"),), 10.0)
    assert cues(rewritten) == [Span(0, 9, "INT: other words", speaker="INT")]


def test_what_was_not_aligned_is_shown(save):
    tiers = praat_tiers(save(ALIGNED, "textgrid"))
    assert (tiers["INT"], tiers["confidence@INT"][2]) == ([(0, 9, LINE)], (8, 9, "0.20"))
    assert tiers["notes"][0][2].endswith("never --> said | not found in the audio: nor this")
    assert json.loads(render(ALIGNED, "json", AUDIO))["unaligned"] == list(ALIGNED.unaligned)
    assert render(ALIGNED, "text", AUDIO).splitlines()[::2] == [
        LINE,
        "[not found in the audio: nor this]",
    ]
    assert all("nor this" in render(ALIGNED, format, AUDIO) for format in ("ctm", "vtt"))
    assert len(subtitles(save(ALIGNED, "vtt"))) == 2


GAP = Transcript((*CALL.segments, Segment((), "S2", span=(9.25, 10.0))), 10.0)


def test_speech_with_no_words_keeps_its_times_and_speaker(save):
    assert elan_tiers(save(GAP, "eaf"))["S2"] == [(9.25, 10, "")]
    assert praat_tiers(save(GAP, "textgrid"))["S2"] == [(9.25, 10, "...")]
    assert render(GAP, "rttm", AUDIO).endswith(" 9.250 0.750 <NA> <NA> S2 <NA> <NA>\n")
    last = json.loads(render(GAP, "json", AUDIO))["segments"][-1]
    assert last == {"text": "", "start": 9.25, "end": 10, "speaker": "S2", "words": []}
    for format in ("text", "ctm", "srt", "vtt"):
        assert render(GAP, format, AUDIO) == render(CALL, format, AUDIO)


def test_a_mark_leaves_what_other_tools_read(save):
    def marked(format):
        return save(TALK, format, unchecked=True)

    assert elan_tiers(marked("eaf")) == TIERS
    *tiers, (name, intervals) = praat_tiers(marked("textgrid")).items()
    assert dict(tiers) == TIERS and name.startswith("mixphone-unchecked-") and not intervals
    assert subtitles(marked("vtt")) == subtitles(save(TALK, "srt"))
    for format in ("text", "ctm", "rttm", "srt"):
        assert render(TALK, format, AUDIO, unchecked=True) == render(TALK, format, AUDIO)
