"""Speakers, and filling an ELAN file, with a fixture's model on synthetic speech."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve

import mixphone
from mixphone.cli import main
from mixphone.formats.elan_blanks import ElanFile

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODEL, AUDIO = FIXTURES / "format-3/model.mixphone", FIXTURES / "synthetic.flac"
SPEECH, RATE = soundfile.read(AUDIO)
SECONDS = len(SPEECH) / RATE
BLANK = "<ANNOTATION_VALUE/>"
EAF = f"""<?xml version="1.0" encoding="UTF-8"?>\r
<ANNOTATION_DOCUMENT VERSION="3.0"><!-- señal -->\r
<HEADER><MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/talk.mp4" TIME_ORIGIN="1000"/></HEADER>
<TIME_ORDER>
  <TIME_SLOT TIME_SLOT_ID="t1" TIME_VALUE="0"/><TIME_SLOT TIME_SLOT_ID="t2" TIME_VALUE="1000"/>
  <TIME_SLOT TIME_SLOT_ID="t3" TIME_VALUE="{1000 + round(1000 * SECONDS)}"/>
  <TIME_SLOT TIME_SLOT_ID="t4"/>
</TIME_ORDER>
<TIER TIER_ID='ref' LINGUISTIC_TYPE_REF="free">
  <ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="a1" TIME_SLOT_REF1="t1" TIME_SLOT_REF2="t2">
    <ANNOTATION_VALUE> </ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>
  <ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="a2" TIME_SLOT_REF1="t2" TIME_SLOT_REF2="t3">
    <ANNOTATION_VALUE>&#241;</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>
  <ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="a3" TIME_SLOT_REF1="t3" TIME_SLOT_REF2="t4">
    <ANNOTATION_VALUE></ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>
</TIER>
<TIER TIER_ID="tx" PARENT_REF="ref" LINGUISTIC_TYPE_REF="free">
  <ANNOTATION><REF_ANNOTATION ANNOTATION_ID="a4" ANNOTATION_REF="a2">
    {BLANK}</REF_ANNOTATION></ANNOTATION>
</TIER>
<TIER TIER_ID="mood" LINGUISTIC_TYPE_REF="listed"/>
<LINGUISTIC_TYPE LINGUISTIC_TYPE_ID="listed" CONTROLLED_VOCABULARY_REF="moods"/>
</ANNOTATION_DOCUMENT>"""

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def model():
    return mixphone.load(MODEL)


@pytest.fixture(scope="module")
def said(model):
    return " ".join(model.transcribe(AUDIO).text.split())


def by_speaker(transcript):
    texts = {}
    for segment in transcript.segments:
        texts[segment.speaker] = f"{texts.get(segment.speaker, '')} {segment.text}".strip()
    return texts


def test_two_channels_may_speak_at_once(model):
    call = np.stack([np.pad(SPEECH, (0, RATE)), np.pad(SPEECH, (RATE, 0)) / 10], 1)
    found = model.transcribe(call, RATE, speakers="channels")
    alone = [" ".join(model.transcribe(channel, RATE).text.split()) for channel in call.T]
    assert by_speaker(found) == {"channel1": alone[0], "channel2": alone[1]}


@pytest.mark.parametrize("gain", [1, 0.1])
def test_what_a_microphone_overhears_is_not_written_twice(model, gain):
    random, pause = np.random.default_rng(0), len(SPEECH) + RATE
    room = np.r_[np.zeros(60), 0.1, random.normal(0, 0.004, 2000) * np.exp(-np.arange(2000) / 600)]
    own = np.stack([np.pad(SPEECH, (0, pause)), np.pad(SPEECH, (pause, 0))])
    heard = own + fftconvolve(own[::-1], room[None])[:, : own.shape[1]]
    heard = (heard + random.normal(0, 1e-4, own.shape)) * [[1], [gain]]
    found = model.transcribe(heard, RATE, speakers="channels")
    sides = {(one.speaker, one.start > SECONDS) for one in found.segments}
    assert sides == {("channel1", False), ("channel2", True)}


def test_channels_that_are_no_speakers_are_pointed_out(model):
    with pytest.warns(match="two channels hold the same sound"):
        model.transcribe(np.stack([SPEECH, SPEECH], 1), RATE, speakers="channels")
    with pytest.raises(mixphone.InputError, match="only one channel"):
        model.transcribe(AUDIO, speakers="channels")


def test_one_voice_is_one_speaker_and_silence_none(model, said):
    assert by_speaker(model.transcribe(AUDIO, speakers="auto")) == {"S1": said}
    for samples in (1, RATE):
        for speakers in (2, "channels"):
            assert not model.transcribe(
                np.zeros((samples + 1, 2)), RATE, speakers=speakers
            ).segments
    with pytest.warns(match="of 9 speakers were found"):
        model.transcribe(AUDIO, speakers=9)
    for speakers in (0, True, "two"):
        with pytest.raises(mixphone.InputError, match="give 'auto', 'channels' or a number"):
            model.transcribe(AUDIO, speakers=speakers)


def test_a_dependent_tier_is_filled_on_the_files_clock(model, said, tmp_path):
    soundfile.write(audio := tmp_path / "talk.wav", np.pad(SPEECH, (2 * RATE, 0)), RATE)
    (eaf := tmp_path / "talk.eaf").write_bytes(EAF.encode())
    command = ["transcribe", *map(str, [MODEL, audio, "--into", eaf, "--tier", "tx"])]
    assert main(command) == main([*command, "--out", str(tmp_path)]) == 2
    assert main([*command, "--out", str(tmp_path / "out")]) == 0
    expected = EAF.replace(BLANK, f"<ANNOTATION_VALUE>{said}</ANNOTATION_VALUE>")
    mark = rb'<PROPERTY NAME="mixphone">mixphone-filled-\w+</PROPERTY>(?=</HEADER>)'
    assert re.subn(mark, b"", (tmp_path / "out/talk.eaf").read_bytes()) == (expected.encode(), 1)
    with pytest.warns() as warned:
        assert model.fill(AUDIO, eaf, "tx") != model.fill(audio, eaf, "ref") == EAF.encode()
    causes = ["links another recording", "no times of their own", "no words heard"]
    assert all(cause in str(one.message) for cause, one in zip(causes, warned, strict=True))


@pytest.mark.parametrize(
    ("codec", "declared"), [("utf-8-sig", "UTF-8"), ("utf-16", "UTF-16"), ("latin-1", "ISO-8859-1")]
)
def test_a_filled_file_keeps_its_encoding(codec, declared, tmp_path):
    (path := tmp_path / "a.eaf").write_bytes(
        content := EAF.replace("UTF-8", declared).encode(codec)
    )
    file = ElanFile(path)
    assert file.filled({}) == content
    path.write_bytes(file.filled({file.blanks("ref")[0][0].value: "<ŋ> & é"}))
    found = ElementTree.parse(path).findall(".//ANNOTATION_VALUE")
    assert [one.text for one in found] == ["<ŋ> & é", "ñ", None, None]


def test_of_two_annotations_for_one_time_only_the_first_is_filled(tmp_path):
    (path := tmp_path / "a.eaf").write_bytes(
        EAF.replace('"t3" TIME_SLOT_REF2="t4"', '"t1" TIME_SLOT_REF2="t3"').encode()
    )
    (blank,), left = ElanFile(path).blanks("ref")
    assert (blank.start, blank.end, left) == (0, 1, 1)


@pytest.mark.parametrize(
    ("content", "tier", "message"),
    [
        (EAF, "TX", "no tier 'TX'; choose from"),
        (EAF, "mood", "controlled vocabulary"),
        (EAF[:400], "tx", "not readable as an ELAN file"),
        ("<!DOCTYPE a><a/>", "tx", "DOCTYPE"),
        ("<a/>", "tx", "another kind of XML"),
    ],
)
def test_what_cannot_be_filled_is_refused(model, content, tier, message, tmp_path):
    (path := tmp_path / "a.eaf").write_bytes(content.encode())
    with pytest.raises(mixphone.InputError, match=message):
        model.fill(AUDIO, path, tier)
