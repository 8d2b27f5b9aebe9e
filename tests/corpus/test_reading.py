import pytest

from importing import eaf, lines, timed, write
from mixphone.corpus.reading import Reading, read_speech
from mixphone.problems import InputError, Problems

SAID = lines("ñuka wasipi mikuni shamunki allku yakuta rikuni tantata puñun kunan chakra urku")
CUE = "1\n00:00:01,000 --> 00:00:02,500\nari mana\n"


def read(path, audio=None, **options):
    return read_speech(path, Reading(**options), Problems(), audio)


def test_a_file_is_read_without_its_neighbours(tmp_path):
    eaf(tmp_path / "a.eaf", {"tx": (timed(SAID), {"part": "Speaker 1"}), "ft": timed(SAID[::-1])})
    write(tmp_path, {"a.srt": CUE, "b.txt": "kunan", "b.wav": ""})
    found = read(tmp_path / "a.eaf").found
    assert [(f.span[:3], f.span.speaker, f.span.tier) for f in found] == [
        (span, "Speaker 1", "tx") for span in timed(SAID)
    ]
    assert [u.text for u in read(tmp_path / "a.srt").utterances] == ["ari mana"]
    assert len(read(tmp_path).by_recording()) == 2


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x.srt", CUE),
        ("x.txt", "ari mana"),
        ("notes", "ari mana"),
        ("x.csv", "audio,text\nother.wav,kunan\nari.mp3,ari mana\n"),
    ],
)
def test_a_given_recording_need_not_have_the_transcripts_name(name, content, tmp_path):
    write(tmp_path, {name: content, "sound/ari.wav": "", "x.wav": ""})
    (utterance,) = read(tmp_path / name, audio := tmp_path / "sound/ari.wav").utterances
    assert (utterance.audio, utterance.text) == (str(audio), "ari mana")


def test_audio_is_needed_only_if_the_command_says_so(tmp_path):
    write(tmp_path, {"a.srt": CUE, "b.txt": "kunan", "all.csv": "audio,text\nc.wav,urku\n"})
    texts = [u.text for u in read(tmp_path, needs_audio=False).utterances]
    assert texts == ["ari mana", "kunan", "urku"]
    with pytest.raises(InputError, match="no recording goes with it"):
        read(tmp_path / "a.srt")


@pytest.mark.parametrize("name", ["t.txt", "t.xyz"])
@pytest.mark.parametrize(
    "content",
    [
        '<?xml version="1.0"?><a>ari</a>',
        "<TEI>\n<u>ari</u>\n</TEI>\n",
        '[\n {"said": "ari"}]',
        r"{\rtf1\ansi ari}",
        "%PDF-1.4 ari",
        "\0\1\2ari",
    ],
)
def test_markup_is_never_read_as_words(name, content, tmp_path):
    write(tmp_path, {name: content, "a.wav": ""})
    with pytest.raises(InputError, match=rf"(?s){name}.*not plain text.*->"):
        read(tmp_path / name, tmp_path / "a.wav")


@pytest.mark.parametrize("text", ["<en> yes </en>", "<s> <sil> ari </s>", "{noise} ari", "[ari]"])
def test_speech_may_begin_with_a_bracket(text, tmp_path):
    write(tmp_path, {"a.txt": text, "a.wav": ""})
    assert read(tmp_path / "a.txt").utterances[0].text == text


def test_a_batch_goes_on_past_broken_and_doubtful_files_and_skips_its_output(tmp_path):
    eaf(tmp_path / "a.eaf", {"x": timed(SAID), "y": timed([line[::-1] for line in SAID])})
    write(tmp_path, {"b.eaf": "<", "c.unchecked.srt": CUE, "out/d.srt": CUE})
    write(tmp_path, ["b.wav", "c.unchecked.wav", "d.wav"])
    reading = Reading(unchecked=True, goes_on=True, ignored=tmp_path / "out")
    speech = read_speech(tmp_path, reading, problems := Problems())
    assert {found.file for found in speech.found} == speech.unchecked != set()
    assert problems.count("error") == 2 and "--tier" in problems.render()
