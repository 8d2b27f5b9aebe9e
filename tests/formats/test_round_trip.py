"""Whatever mixphone writes, it reads again with its text, its speakers and its times."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import regex
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from mixphone.corpus.reading import Reading, read_speech
from mixphone.formats import FORMATS, file_content
from mixphone.problems import Problems
from mixphone.transcript import Segment, TimedPhone, TimedWord, Transcript

WORDS = ["ñuka", "wasi", "NA", "1984", "don't", "дом", "بيت", "घर", "你好", "บ้าน", "ŋʷa", "𞤢𞤣"]
HOSTILE = [
    "<i>a</i>",
    '"a"',
    "R&amp;B",
    "=1+a",
    "a-->b",
    "a\\b",
    "a;b",
    "]]>a",
    "$(a)",
    "%a",
    "a*b",
]
ODD_NAMES = ["words", "O'Neil & <b>"]
NAMES = ["S1", "Rosa María", "Иван", "王明", "Notes", *ODD_NAMES]

# What a format cannot hold. docs/formats.md states each limit.
NO_SPEAKERS = ("ctm",)
NO_TIMES = ("text",)
NO_MARKS = ("chat",)  # whose punctuation is codes
LABELLED = ("text", "srt")  # a speaker is only a label, which must look like a name


@st.composite
def transcripts(draw):
    """Each speaker has two to four segments. Those of different speakers overlap freely."""
    names = st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True)
    said = st.lists(st.sampled_from(WORDS + HOSTILE), min_size=1, max_size=4)
    segments = []
    for speaker in draw(names | st.just([None])):
        time = draw(st.sampled_from([0, 3_599_000]))  # milliseconds
        for texts in draw(st.lists(said, min_size=2, max_size=4)):
            time += draw(st.integers(0, 2000))
            segments.append(segment(texts, time, speaker))
            time += 400 * len(texts)
    segments.sort(key=lambda segment: segment.start)
    return Transcript(tuple(segments), max(segment.end for segment in segments) + 1)


def segment(texts, milliseconds, speaker):
    def word(n, text):
        start, end = ((milliseconds + 400 * k) / 1000 for k in (n, n + 1))
        return TimedWord(text, "qu", start, end, 0.9, (TimedPhone("a", start, end),))

    return Segment(tuple(word(*numbered) for numbered in enumerate(texts)), speaker)


def read_back(transcript, format):
    with TemporaryDirectory() as home:
        file, audio = Path(home, f"día uno{FORMATS[format]}"), Path(home, "día uno.wav")
        file.write_bytes(file_content(transcript, format, audio, unchecked=True))
        reading = Reading(unchecked=True, needs_audio=False, joins_words=False)
        found = read_speech(file, reading, Problems()).found
        if format in NO_TIMES:
            return [(0, 0, turn.said, turn.speaker) for turn in found[0].utterance.lines(None)]
        return [(*entry.span[:3], entry.span.speaker) for entry in found]


AT_ONCE = Transcript(tuple(segment(WORDS[:3], t, s) for t in (0, 2000) for s in NAMES[:2]), 4.0)


@pytest.mark.parametrize("format", sorted(FORMATS.keys() - {"rttm"}))
@settings(max_examples=8, derandomize=True, database=None, deadline=None)
@given(transcripts())
@example(AT_ONCE)
def test_text_speakers_and_times_come_back(format, transcript):
    def row(start, end, text, speaker):
        times = () if format in NO_TIMES else (round(start, 3), round(end, 3))
        text = text.replace("\N{WORD JOINER}", "")  # which breaks up markup in SRT
        words = regex.findall(r"[\p{L}\p{M}\p{N}']+", text) if format in NO_MARKS else text.split()
        return *times, words, "" if format in NO_SPEAKERS else speaker or ""

    if format in LABELLED:
        assume(all(segment.speaker not in ODD_NAMES for segment in transcript.segments))
    if format == "ctm":  # whose words are told apart only by their times
        written = {w.start: row(w.start, w.end, w.text, "") for w in transcript.words}.values()
        assume(len(written) == len(transcript.words))
    else:
        written = [row(s.start, s.end, s.text, s.speaker) for s in transcript.segments]
    assert sorted(row(*turn) for turn in read_back(transcript, format)) == sorted(written)
