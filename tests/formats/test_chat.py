import re
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from importing import imported, texts, write
from mixphone.corpus.languages import base_code
from mixphone.formats import aligned, chat, elan, holds_true_mark, render
from mixphone.problems import FileError, Problems
from mixphone.transcript import Segment, TimedWord, Transcript

HEAD = """@UTF8
@Begin
@Languages:\tque, spa
@Participants:\tCHI Sisa Target_Child, MOT Mother,
\tAUN Ana Relative, GRA Ana Relative
@Media:\ttalk, audio
"""


def bulleted(text):
    return re.sub(r"\{(.*?)\}", "\x15\\1\x15", text)


def saved(home, body, head=HEAD, name="talk.cha"):
    write(home, {name: bulleted(f"{head}{body}@End\n"), "talk.wav": ""})
    return home / name


def turns(home, body, head=HEAD):
    return chat.read(saved(home, body, head), None, Problems()).turns


def test_main_lines_are_read_as_written_with_their_speakers(tmp_path):
    body = (
        "*CHI:\t<mi\x02\x01shki\x02\x02 tanta> [/] &=laughs {500_900}\n\tmunani . {1000_2500}\n"
        "%eng:\tI want sweet\n\tbread\n"
        "@Comment:\tshe points\n"
        '*MOT:\tari ! {%pic:"oven.jpg"} {3000_3400} [+ bch]\n'
        "*AUN:\tmana . {4000_4400}\n"
    )
    assert [(*turn[:3], turn.speaker) for turn in turns(tmp_path, body)] == [
        (0.5, 2.5, "<mishki tanta> [/] &=laughs munani .", "Sisa"),
        (3.0, 3.4, "ari ! [+ bch]", "MOT"),
        (4.0, 4.4, "mana .", "AUN"),  # two people are called Ana
    ]


@pytest.mark.parametrize(
    "line",
    [
        '*MOT:\tari .{%snd:"talk"_1200_3400}',
        "*MOT:\tari . {1200_3400-}",
        "*MOT:   ari . •1200_3400•",
        "  *MOT:\tari . 1200_3400",
        "*MOT:\tari .\n {1200_3400}",
        "*MOT:\n\nari . {1200_3400}",
    ],
)
def test_older_and_retyped_lines_read_as_the_clean_one(tmp_path, line):
    assert [turn[:3] for turn in turns(tmp_path, line + "\n")] == [(1.2, 3.4, "ari .")]


def test_a_bare_switch_is_to_the_files_other_language(tmp_path):
    body = "*MOT:\tkay mesa@s bus@s:eng . {0_900}\n*MOT:\t[- spa] mi wawa@s . {1000_1900}\n"
    saved(tmp_path, body)
    found = [entry.utterance for entry in imported(tmp_path, ["es", "qu"])[1]]
    assert [(one.text, one.language) for one in found] == [
        ("kay mesa@s:spa bus@s:eng .", "qu"),
        ("[- spa] mi wawa@s:que .", "es"),
    ]


def test_a_file_that_marks_no_switch_says_nothing_of_its_words_languages(tmp_path):
    assert turns(tmp_path, "*MOT:\tkay mesa . {0_900}\n")[0].language == ""


def test_what_cannot_be_used_is_reported_by_line(tmp_path):
    timed = "".join(f"*MOT:\tari . {{{n}000_{n}900}}\n" for n in (1, 2, 3))
    saved(tmp_path, f"*CHI:\tmana .\n*CHI:\tkay {{0_9}} wasi .\nCHI:\tshamuy .\n{timed}")
    folder, found = imported(tmp_path)
    assert texts(found) == ["ari ."] * 3
    assert sorted((Path(p.where).name, p.cause) for p in folder.problems) == [
        ("talk.cha:7", "'mana .' has no times"),
        ("talk.cha:8", "'kay wasi .' has no times"),
        ("talk.cha:9", "'CHI: shamuy .' is no line of CHAT"),
    ]


def test_a_file_with_few_bullets_is_running_text_with_speakers(tmp_path):
    saved(tmp_path, "*CHI:\tkay wasi . {0_900}\n%eng:\tthis house\n*MOT:\tari .\n*CHI:\tmana .\n")
    [found] = imported(tmp_path)[1]
    lines = [(line.speaker, line.said) for line in found.utterance.lines(None)]
    assert lines == [("Sisa", "kay wasi ."), ("MOT", "ari ."), ("Sisa", "mana .")]


def test_the_media_header_counts_only_if_no_recording_has_the_files_name(tmp_path):
    saved(tmp_path, "*MOT:\tari . {0_900}\n", name="other.cha")
    assert Path(imported(tmp_path)[1][0].utterance.audio).name == "talk.wav"
    write(tmp_path, ["other.wav"])
    assert Path(imported(tmp_path)[1][0].utterance.audio).name == "other.wav"


def test_bullets_of_two_recordings_are_refused(tmp_path):
    with pytest.raises(FileError, match=r"several recordings \(a, b\)"):
        turns(tmp_path, '*MOT:\tari . {%snd:"a"_0_9}\n*MOT:\tari . {%snd:"b"_0_9}\n')


def spoken(start, *words, speaker=None, line=None):
    timed = (TimedWord(*word, start + n, start + n + 1, None, ()) for n, word in enumerate(words))
    return Segment(tuple(timed), speaker, line)


TALK = Transcript(
    (
        spoken(0, ("kay", "qu"), ("mesa", "es"), ("wasi", "qu"), speaker="Ana María"),
        spoken(3, ("¿Qué?", "es"), ("[noise]", ""), speaker="Anabel", line="¿Qué? [noise] (ríe)"),
        spoken(5, ("mana", "qu"), ("<unk>", ""), speaker="S1", line="mana <unk>!"),
        Segment((), span=(8, 9)),
    ),
    10.0,
    ("tukuy",),
)


def test_what_is_written():
    assert render(TALK, "chat", Path("a, b.mp4")) == bulleted(
        "@UTF8\n@Begin\n@Languages:\tque, spa\n"
        "@Participants:\tANA Ana_María Participant, ANA1 Anabel Participant, S1 Participant, "
        "UNK Unidentified\n"
        "@ID:\tque, spa|mixphone|ANA|||||Participant||Ana María|\n"
        "@ID:\tque, spa|mixphone|ANA1|||||Participant||Anabel|\n"
        "@ID:\tque, spa|mixphone|S1|||||Participant|||\n"
        "@ID:\tque, spa|mixphone|UNK|||||Unidentified|||\n"
        '@Media:\t"a, b", video\n'
        "@Comment:\tnot found in the audio: tukuy\n"
        "*ANA:\tkay mesa@s:spa wasi . {0_3000}\n"
        "%wor:\tkay {0_1000} mesa {1000_2000} wasi {2000_3000} .\n"
        "*ANA1:\t[- spa] Qué &=noise . {3000_5000}\n"
        "%wor:\tQué {3000_4000} .\n"
        "%com:\t¿Qué? [noise] (ríe)\n"
        "*S1:\tmana xxx ! {5000_7000}\n"
        "%wor:\tmana {5000_6000} !\n"
        "%com:\tmana <unk>!\n"
        "*UNK:\txxx . {8000_9000}\n"
        "@End\n"
    )


@pytest.mark.parametrize(
    ("old", "new", "is_edit"),
    [
        ("@UTF8\n", "@UTF8\n@Font:\tArial:13:0\n@Window:\t1_2_3\n", False),
        (" wasi . ", "\n\twasi . ", False),
        ("kay mesa@s", "chay mesa@s", True),
        ("0_3000", "0_2900", True),
        ("S1 Participant", "S1 Rosa Participant", True),
        ("*S1:", "%eng:\twhat?\n*S1:", True),
    ],
)
def test_a_models_file_is_unchecked_until_a_person_edits_it(tmp_path, old, new, is_edit):
    content = render(TALK, "chat", Path("talk.wav"), unchecked=True)
    assert old in content
    write(tmp_path, {"talk.cha": content.replace(old, new), "talk.wav": ""})
    assert holds_true_mark(tmp_path / "talk.cha", None) != is_edit
    assert bool(imported(tmp_path)[1]) == is_edit


def test_an_aligned_file_keeps_its_codes_and_tiers(tmp_path):
    body = "*CHI:\t&=laughs kay\n\twasi +... {0_3000}\n%wor:\told .\n%eng:\tthis house\n"
    file, line = saved(tmp_path, body), "&=laughs kay wasi +..."
    segment = spoken(1, ("kay", "qu"), ("wasi", "qu"), speaker="Sisa", line=line)
    transcript = Transcript((replace(segment, span=(0, 3)),), 4.0)
    original, audio = aligned.Original(file, "CHAT files", None, False), Path("talk.wav")
    timed = body.replace("old .", "kay {1000_2000} wasi {2000_3000} +...")
    content = aligned.as_own_chat(transcript, original, file, audio)
    assert content.decode() == bulleted(f"{HEAD}{timed}@End\n")
    grid = aligned.with_tiers(transcript, original, "textgrid", audio, None).decode()
    assert "%eng@Sisa" in grid and "this house" in grid and "wor@" not in grid


def test_aligning_adds_the_bullets_and_the_media_that_a_file_lacks(tmp_path):
    head = "@Begin\n@Participants:\tMOT Mother\n"
    file = saved(tmp_path, "*MOT:\tmana .\n*MOT:\tari ? [+ bch]\n", head)
    transcript = Transcript((spoken(2, ("ari", "qu"), line="ari ? [+ bch]"),), 4.0)
    original = aligned.Original(file, "CHAT files", None, False)
    assert aligned.as_own_chat(transcript, original, file, Path("talk.wav")).decode() == bulleted(
        f"{head}@Media:\ttalk, audio\n*MOT:\tmana .\n*MOT:\tari ? [+ bch] {{2000_3000}}\n"
        "%wor:\tari {2000_3000} ?\n@End\n"
    )


def test_the_tiers_below_untimed_lines_get_their_times_and_are_no_speech(tmp_path):
    file = saved(tmp_path, "*MOT:\tkay wasi .\n%mor:\tdem|kay n|wasi .\n")
    segment = spoken(2, ("kay", "qu"), ("wasi", "qu"), speaker="MOT", line="kay wasi .")
    original, audio = aligned.Original(file, "CHAT files", None, False), tmp_path / "talk.wav"
    content = aligned.with_tiers(Transcript((segment,), 5.0), original, "eaf", audio, None)
    (eaf := file.with_suffix(".eaf")).write_bytes(content)
    below = elan.read(eaf, None, Problems()).tiers[-1]
    assert (below.name, *below.spans[0][:3]) == ("%mor@MOT", 2, 4, "dem|kay n|wasi .")
    assert texts(imported(tmp_path)[1]) == ["kay wasi ."]


def test_aligning_a_models_file_leaves_it_unchecked(tmp_path):
    write(tmp_path, {"talk.cha": render(TALK, "chat", Path("talk.wav"), unchecked=True)})
    segment = spoken(1, ("kay", "qu"), line="kay mesa@s:spa wasi .")
    transcript, file = Transcript((replace(segment, span=(0, 3)),), 10.0), tmp_path / "talk.cha"
    original = aligned.Original(file, "CHAT files", None, True)
    file.write_bytes(aligned.as_own_chat(transcript, original, file, Path("talk.wav")))
    assert "kay \x151000_" in file.read_text("utf-8") and holds_true_mark(file, None)


NAMES = st.sampled_from([None, "UNK", "S1", "ANA", "Ana", "ana_b", "Ana, B.", "Ana B", "李", "*:"])
WORDS = st.tuples(
    st.sampled_from(["a", "Ñuka", "tsa'", "ch'aki", "ma:dre", "wasi-pi", "好", "กิน", "ka3", "a_b"]),
    st.sampled_from(["qu", "es", "zh", "qaa"]),
)
SEGMENTS = st.tuples(st.integers(0, 9999), NAMES, st.lists(WORDS, min_size=1, max_size=4))


@given(st.lists(SEGMENTS, max_size=6))
def test_text_speakers_languages_and_times_come_back(tmp_path_factory, drawn):
    segments = [
        spoken(20 * n + delay / 1000, *words, speaker=name)
        for n, (delay, name, words) in enumerate(drawn)
    ]
    file = tmp_path_factory.getbasetemp() / "talk.cha"
    file.write_text(render(Transcript(tuple(segments), 200.0), "chat", Path("talk.wav")), "utf-8")
    read = chat.read(file, None, problems := Problems()).turns
    assert not list(problems)
    for turn, segment in zip(read, segments, strict=True):
        assert turn[:2] == pytest.approx((segment.start, segment.end))
        assert turn.speaker == (segment.speaker or "")
        usual = turn.language or re.search(r"@Languages:\t(\w+)", file.read_text("utf-8"))[1]
        words = [w.partition("@s:") for w in re.sub(r"^\[- \w+\]|\.$", "", turn.text).split()]
        said = [(word, base_code(code or usual)) for word, _, code in words]
        assert said == [(word.text, word.language) for word in segment.words]
