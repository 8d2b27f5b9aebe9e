from pathlib import Path

import numpy as np
import pytest

from mixphone.audio.samples import read_audio
from mixphone.audio.store import Features
from mixphone.corpus.sets import read_untranscribed
from mixphone.lang.lexicon.lexicon import Word
from mixphone.problems import Problems
from mixphone.training.pseudo_labels import confident
from mixphone.utterance import Utterance
from mixphone.workflow.jobs.cut import pieces, without_test_speakers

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
    assert [(utterance.id, Path(utterance.audio).name, utterance.text) for utterance in found] == [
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
    assert [utterance.start for utterance in cut] == pytest.approx(
        [110, 120 + len(SPEECH) / RATE], abs=0.5
    )
    assert all(utterance.known_speaker is None for utterance in cut) and cut[0].id != cut[1].id


def test_a_speaker_whom_only_a_test_set_has_is_left_out():
    rows = [Utterance(f"{n}", "", "", name) for n, name in enumerate(["ROSA", "juan", "nina", "3"])]
    train, test = (
        [Utterance("u", "", "", s) for s in part] for part in (["juan"], ["juan", "rosa"])
    )
    kept = without_test_speakers(rows, {"train": train}, {"test": test}, problems := Problems())
    assert kept == rows[1:] and "0 is by a held-out speaker" in problems.render()


def test_the_surest_utterances_are_kept_until_they_have_their_share_of_the_frames():
    long, short = Word("wasipi", "qu"), Word("y", "es")
    heard = {"a": [(long, 0.2), (short, 1)], "b": [(long, 0.5)], "c": [(long, 0.9)], "silent": []}
    features = Features.of({name: np.zeros((100, 1)) for name in heard})
    assert confident(heard, features, 0.6) == {"b": [long], "c": [long]}
    assert list(confident(heard, features, 1)) == ["a", "b", "c"]
    assert not confident({"silent": []}, features, 1)
