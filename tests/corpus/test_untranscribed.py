from pathlib import Path

import numpy as np
import pytest
import soundfile

from mixphone.acoustic.pseudo_labels import confident
from mixphone.corpus.audio import read_audio
from mixphone.corpus.excerpts import Excerpts
from mixphone.corpus.untranscribed import read_untranscribed
from mixphone.corpus.utterance import Utterance
from mixphone.features.store import Features
from mixphone.lang.lexicon import Word
from mixphone.pipeline.jobs.untranscribed import apart, pieces
from mixphone.problems import Problems

RATE = 16000
CLIP = Path(__file__).parents[1] / "fixtures/synthetic.flac"
SPEECH = read_audio(CLIP, RATE)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("list.csv", "audio\na.wav\nb.wav\n"),
        ("list.tsv", "file\ttext\tspeaker\na.wav\tignored\trosa\nb.wav\t\t\n"),
        ("list.jsonl", '{"audio": "a.wav"}\n{"audio": "b.wav", "text": null}\n'),
        ("wav.scp", "a a.wav\nb b.wav\n"),
        ("a.mp3", "a worse format of a.wav"),
    ],
)
def test_each_kind_of_source_gives_recordings_with_no_text(name, text, tmp_path):
    for stem in "ab":
        (tmp_path / f"{stem}.wav").touch()
    (tmp_path / name).write_text(text)
    source, problems = tmp_path / name if name.startswith("list") else tmp_path, Problems()
    found = read_untranscribed([source], problems, None, False)
    assert [(one.id, Path(one.audio).name, one.text) for one in found] == [
        ("a", "a.wav", ""),
        ("b", "b.wav", ""),
    ]
    assert not list(problems)


def test_a_table_with_no_audio_column_is_refused(tmp_path):
    (tmp_path / "list.csv").write_text("a.wav\nb.wav\n")
    assert not read_untranscribed([tmp_path / "list.csv"], problems := Problems(), None, False)
    assert "no header names an audio column" in problems.render()


def test_a_long_recording_is_cut_and_a_short_one_stays_whole():
    whole, gap = Utterance("talk", "talk.wav", "", "talk", start=100), np.zeros(10 * RATE, "f4")
    assert list(pieces(whole, SPEECH, RATE)) == [whole]
    cut = list(pieces(whole, np.concatenate([gap, SPEECH, gap, SPEECH]), RATE))
    assert [one.start for one in cut] == pytest.approx([110, 120 + len(SPEECH) / RATE], abs=0.5)
    assert all(one.known_speaker is None for one in cut) and cut[0].id != cut[1].id


def test_a_clip_is_found_in_its_original_through_a_codec_but_not_in_other_speech(tmp_path):
    clip, before = Utterance("clip", str(CLIP), "words", "rosa"), np.tile(SPEECH[::-1], 2)[:-77]
    soundfile.write(tmp_path / "whole.ogg", 0.5 * np.concatenate([before, SPEECH, before]), RATE)
    excerpts, start = Excerpts([clip], RATE), len(before) / RATE
    ((found, *times),) = excerpts.inside(read_audio(tmp_path / "whole.ogg", RATE))
    assert found == clip and times == pytest.approx([start, start + len(SPEECH) / RATE], abs=0.02)
    assert not list(excerpts.inside(before)) and not list(Excerpts([], RATE).inside(before))


def test_speech_of_another_set_is_left_out_and_its_speakers_are_named():
    found = [Utterance(f"{n}", "talk.wav", "", "rosa", n, n + 5) for n in (0, 5, 10)]
    dev, problems = [Utterance("known", "talk.wav", "words", "rosa", 6, 9)], Problems()
    assert apart("more", found, "dev", dev, problems) == found[::2]
    assert "1 utterance that dev holds too" in problems.render()
    assert "speakers of dev: rosa" in problems.render()


def test_the_surest_utterances_are_kept_until_they_have_their_share_of_the_frames():
    long, short = Word("wasipi", "qu"), Word("y", "es")
    heard = {"a": [(long, 0.2), (short, 1)], "b": [(long, 0.5)], "c": [(long, 0.9)], "silent": []}
    features = Features.of({name: np.zeros((100, 1)) for name in heard})
    assert confident(heard, features, 0.6) == {"b": [long], "c": [long]}
    assert list(confident(heard, features, 1)) == ["a", "b", "c"]
    assert not confident({"silent": []}, features, 1)
