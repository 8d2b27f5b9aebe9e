from mixphone.corpus.reading import Reading, read_speech
from mixphone.problems import Problems


def cues(home, *texts, **options):
    """Each utterance of subtitles with these texts, as `speaker=text`."""
    blocks = (f"00:{n:02}.000 --> 00:{n:02}.900\n{text}\n\n" for n, text in enumerate(texts))
    (home / "talk.vtt").write_text("WEBVTT\n\n" + "".join(blocks), "utf-8")
    (home / "talk.wav").touch()
    speech = read_speech(home, Reading(**options), Problems())
    return [f"{u.speaker}={u.text}" for u in speech.utterances]


def test_a_name_in_a_cue_is_its_speaker_until_another_is_named(tmp_path):
    found = cues(tmp_path, "Ana Mar: a", "b", "Speaker 2: c:\nd", "Ana Mar: e", "Speaker 2: f")
    ana, other = "Ana_Mar", "talk-Speaker_2"
    assert found == [f"{ana}=a", f"{ana}=b", f"{other}=c: d", f"{ana}=e", f"{other}=f"]


def test_a_films_subtitles_name_few_speakers_and_may_share_a_cue(tmp_path):
    texts = ["a", "MAN: b", "c", "- d\n-e", "- MAN: f\n- g", "h. - i", "-5 j", "he said: k"]
    assert cues(tmp_path, *texts) == [
        *("=a", "MAN=b", "=c", "=d e", "MAN=f g", "=h. i", "=-5 j", "=he said: k")
    ]


def test_a_voice_is_not_said_again_as_a_label(tmp_path):
    found = cues(tmp_path, "<v Ana>Ana: a", "<v Luis>NATO: b", "<v Ana>c</v>")
    assert found == ["Ana=a", "Luis=NATO: b", "Ana=c"]


def test_a_shared_cue_goes_to_the_speaker_who_says_most_of_it(tmp_path):
    labelled = cues(tmp_path, "Ana: a", "Luis: b", "Ana: c c\nLuis: d", "e")
    assert labelled == ["Ana=a", "Luis=b", "Ana=c c d", "Luis=e"]
    assert cues(tmp_path, "<v Ana>a</v>\n<v Luis>b b</v>") == ["Luis=a b b"]


def test_the_user_may_say_which_labels_are_names(tmp_path):
    found = cues(tmp_path, "a", "NATO: b", "Ana: c", labels={"NATO": False, "Ana": True})
    assert found == ["=a", "=NATO: b", "Ana=c"]


def test_clips_are_judged_together(tmp_path):
    for n, name in enumerate(["Ana", "Luis", "Ana", "Luis"]):
        (tmp_path / f"{n}.txt").write_text(f"{name}: kay wasi [00:00:0{n}]\n")
        (tmp_path / f"{n}.wav").touch()
    speech = read_speech(tmp_path, Reading(), Problems())
    assert [(u.speaker, u.text) for u in speech.utterances[:2]] == [
        *(("Ana", "kay wasi"), ("Luis", "kay wasi"))
    ]
    assert speech.utterances[0].lines(None)[0].said == "kay wasi"
    assert any(line.endswith(": Ana, Luis") for line in speech.decisions)
