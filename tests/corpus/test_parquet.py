import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import soundfile

from importing import imported, texts, write
from mixphone import limits
from mixphone.corpus.sets import read_set
from mixphone.problems import Problems


def shard(path, rows, **features):
    path.parent.mkdir(parents=True, exist_ok=True)
    noted = {"huggingface": json.dumps({"info": {"features": features}})} if features else None
    pq.write_table(pa.Table.from_pylist(rows, metadata=noted), path)


def clip(text, name="a.wav", **more):
    return {"audio": {"bytes": text.encode(), "path": name}, "text": text} | more


def read(home, **options):
    folder, found = imported(home, unpacked=home / "mixphone-data", **options)
    return found, folder.problems.render()


def test_shards_give_their_own_recordings_in_their_sets(tmp_path):
    shards = {"train-00000-of-00002": "train", "train-00001-of-00002": "train"}
    shards |= {"validation.clean/0000": "dev", "default/partial-test/0000": "test"}
    for name in [*shards, "invalidated-00000-of-00001"]:
        shard(tmp_path / f"{name}.parquet", [clip(name, path="/gone/a.wav")])
    found, told = read(tmp_path)
    assert {entry.utterance.text: entry.set for entry in found} == shards
    assert all(Path(u.audio).read_text() == u.text for u, *_ in found)
    assert told.count("\n") == 1 and "not validated" in told


@pytest.mark.parametrize("form", ["{}-00000-of-00001.parquet", "partial-{}/0000.parquet"])
def test_validated_clips_join_train_unless_their_speaker_or_sentence_is_held_out(form, tmp_path):
    train, test = clip("ari", "1.mp3", client_id="a"), clip("mana", "2.mp3", client_id="b")
    more = [clip("shuk", client_id="a"), clip("ishkay", client_id="b"), clip("mana", "3.mp3")]
    splits = {"train": [train], "test": [test], "validated": [train, test, *more]}
    for name, rows in (splits | {"other": [clip("kimsa")]}).items():
        shard(tmp_path / form.format(name), rows)
    found = sorted((entry.utterance.text, entry.set) for entry in read(tmp_path)[0])
    assert found == [("ari", "train"), ("mana", "test"), ("shuk", "")]


def test_columns_of_classes_give_their_names_and_audio_may_have_any_name(tmp_path):
    rows = [{"voice": {"bytes": b"x", "path": None}, "Sentence": "NA", "speaker_id": 0, "split": 1}]
    classes = {"speaker_id": {"names": ["Rosa"]}, "split": {"names": ["train", "test"]}}
    shard(tmp_path / "all.parquet", rows, voice={"_type": "Audio"}, **classes)
    [(utterance, name, *_)], _ = read(tmp_path)
    assert (utterance.text, utterance.speaker, name) == ("NA", "Rosa", "test")


def test_a_column_of_files_is_the_audio_whatever_its_name(tmp_path):
    shard(tmp_path / "a.parquet", [{"path": "x.wav", "speech": {"bytes": b"x"}, "raw_text": "a"}])
    assert Path(read(tmp_path)[0][0].utterance.audio).read_bytes() == b"x"


@pytest.mark.parametrize("audio", ["test/a.wav", {"bytes": None, "path": "test/a.wav"}])
def test_a_table_may_only_name_its_recordings(audio, tmp_path):
    write(tmp_path, ["test/a.wav"])
    shard(tmp_path / "metadata.parquet", [{"file_name": audio, "text": "ari", "start": 1.5}])
    [(utterance, name, *_)], _ = read(tmp_path)
    assert (Path(utterance.audio), utterance.start, name) == (tmp_path / "test/a.wav", 1.5, "test")


def test_decoded_audio_is_saved_as_sound(tmp_path):
    audio = {"array": [0.0, 0.5, -0.25], "sampling_rate": 8000, "path": "a.mp3"}
    shard(tmp_path / "a.parquet", [{"audio": audio, "text": "ari"}])
    samples, rate = soundfile.read(read(tmp_path)[0][0].utterance.audio)
    assert (list(samples), rate) == (audio["array"], 8000)


def test_times_count_only_where_rows_share_a_recording(tmp_path):
    rows = [clip(text, begin_time=n + 60, end_time=n + 61) for n, text in enumerate(["a", "b"])]
    shard(tmp_path / "a.parquet", rows)
    assert [u.end for u, *_ in read(tmp_path)[0]] == [None, None]
    shard(tmp_path / "a.parquet", [row | {"audio": rows[0]["audio"]} for row in rows])
    assert [u.end for u, *_ in read(tmp_path)[0]] == [61, 62]


@pytest.mark.parametrize(
    ("languages", "used"),
    [(("qu", "es"), {"es_419", "qu", "qu-en", "clean"}), (("qaa", "es"), None)],
)
def test_configurations_of_other_languages_are_left_out(languages, used, tmp_path):
    for name in (names := {"es_419", "qu", "qu-en", "clean", "fr", "german"}):
        shard(tmp_path / name / "dev" / "0000.parquet", [clip(name)])
    assert set(texts(read(tmp_path, languages=languages)[0])) == (used or names)


@pytest.mark.parametrize("name", ["../../b.wav", "..\\b.wav", "CON.exe", "x|", "ñ" * 999, ".."])
def test_a_recording_is_saved_in_the_folder_for_them_whatever_its_name(name, tmp_path):
    shard((home := tmp_path / "x" / "y") / "a.parquet", [clip("ari", name)])
    audio = Path(read(home)[0][0].utterance.audio)
    assert audio.parent == home / "mixphone-data" and audio.suffix in (".wav", ".audio")
    assert {file for file in tmp_path.rglob("*") if file.is_file()} == {audio, home / "a.parquet"}


def test_a_recording_is_written_once_and_a_changed_one_gets_another_file(tmp_path):
    shard(tmp_path / "a.parquet", [clip("ari"), clip("mana", "b.wav")])
    same, old = (Path(entry.utterance.audio) for entry in read(tmp_path)[0])
    written = same.stat().st_ino, same.stat().st_mtime_ns
    shard(tmp_path / "a.parquet", [clip("shuk", "b.wav"), clip("ari")])
    new, kept = (Path(entry.utterance.audio) for entry in read(tmp_path)[0])
    assert (kept, kept.stat().st_ino, kept.stat().st_mtime_ns) == (same, *written)
    assert (old.read_text(), new.read_text()) == ("mana", "shuk")


def test_nothing_is_written_if_only_the_text_is_needed(tmp_path):
    shard(tmp_path / "a.parquet", [clip("ari")])
    assert texts(read(tmp_path, needs_audio=False)[0]) == ["ari"]
    assert not (tmp_path / "mixphone-data").exists()


def test_every_fault_is_reported_in_one_pass(tmp_path, monkeypatch):
    write(tmp_path, {"a.parquet": "version https://git-lfs.github.com/spec/v1\n"})
    shard(tmp_path / "b.parquet", [{"doc": "x", "text": "ari"}])
    shard(tmp_path / "c.parquet", [clip("ari") | {"audio": None}, clip("mana") | {"text": None}])
    shard(tmp_path / "d.parquet", [clip("ari")] * 300)
    monkeypatch.setattr(limits, "unpacked", lambda _: 100_000)
    found, told = read(tmp_path)
    causes = "git lfs pull", "audio column among doc, text", "but no audio", "has no transcript"
    assert not found and all(cause in told for cause in (*causes, "d.parquet: it unpacks"))


def test_a_recipe_that_names_a_table_is_sent_to_init(tmp_path):
    shard(tmp_path / "a.parquet", [clip("ari")])
    assert not read_set([tmp_path / "a.parquet"], problems := Problems())
    assert "mixphone init" in problems.render()
