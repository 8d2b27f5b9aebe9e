import json
from pathlib import Path

import pytest

from importing import imported, write

PATHS = ["wav/Train/a.wav", "wav/validation/b.wav", "wav/test/c.wav"]
RIGHT = {"a": "train", "b": "dev", "c": "test"}


def sets_of(home):
    return {Path(entry.utterance.audio).stem: entry.set for entry in imported(home)[1]}


def listed(line, paths=PATHS):
    rows = ({"path": p, "id": Path(p).stem, "set": Path(p).parent.name} for p in paths)
    return "".join(line.format(**row) + "\n" for row in rows)


@pytest.mark.parametrize("form", ["{}/{}.wav", "wav/{1}_{0}.wav"])
@pytest.mark.parametrize("names", ["TrainSet devset held-out", "entrenamiento validación prueba"])
def test_sets_have_other_names(form, names, tmp_path):
    write(tmp_path, paths := list(map(form.format, names.split(), "abc")))
    write(tmp_path, {"all.csv": "audio,text\n" + listed("{path},ari mana", paths)})
    assert {stem[0]: name for stem, name in sets_of(tmp_path).items()} == RIGHT


def test_a_list_of_names_gives_their_set_but_a_manifest_is_no_such_list(tmp_path):
    write(tmp_path, ["wav/a.wav", "wav/b.wav", "wav/c.wav"])
    lists = {"dev.lst": "b", "testing_list.txt": "wav/c.wav"}
    texts = {"train.csv": "text,audio\nari,wav/a.wav\nari,x/a.wav", "b.txt": "a", "c.lab": "b"}
    write(tmp_path, lists | texts)
    assert sets_of(tmp_path) == RIGHT


def cuts(paths):
    for path in paths:
        source = {"type": "file", "channels": [0], "source": path}
        said = {"id": Path(path).stem, "start": 0, "duration": 1, "text": "ari mana"}
        yield {"recording": {"sources": [source]}, "supervisions": [said]}


@pytest.mark.parametrize(
    "files",
    [
        {"all.csv": "audio,text\n" + listed("{path},ari mana")},
        {"lists/all.csv": "audio,text\n" + listed("{path},ari mana")},
        {"wav.scp": listed("{id} {path}"), "text": listed("{id} ari mana")},
        {"cuts.jsonl": "\n".join(map(json.dumps, cuts(PATHS)))},
        {"said.txt": listed("{id} ari mana")},
        {"all.json": json.dumps([{"audio": path, "text": "ari mana"} for path in PATHS], indent=1)},
    ],
)
def test_the_folders_of_the_recordings_name_their_sets(files, tmp_path):
    write(home := tmp_path / "test", PATHS), write(home, files)
    assert sets_of(home) == RIGHT


@pytest.mark.parametrize(
    "files",
    [
        {"all.csv": "audio,text,Data split\n" + listed("{id}.wav,ari mana,{set}")},
        {"all.csv": "audio,text\n" + listed("D:\\test\\{set}\\{id}.wav,ari mana")},
        {"said.txt": listed("{id}\t{set}\tari mana")},
        {"said.txt": listed("{set}/{id} ari mana")},
    ],
)
def test_a_listing_alone_may_name_the_sets(files, tmp_path):
    write(tmp_path, ["a.wav", "b.wav", "c.wav"]), write(tmp_path, files)
    assert sets_of(tmp_path) == RIGHT


def test_a_cut_may_name_its_set(tmp_path):
    [cut] = cuts(["a.wav"])
    write(tmp_path, {"a.wav": "", "cuts.jsonl": json.dumps(cut | {"custom": {"split": "valid"}})})
    assert sets_of(tmp_path) == {"a": "dev"}


@pytest.mark.parametrize("name", ["dev.csv", "lists/dev/all.csv"])
def test_a_listing_of_one_set_outweighs_where_its_recordings_lie(name, tmp_path):
    write(tmp_path, PATHS), write(tmp_path, {name: "audio,text\n" + listed("{path},ari mana")})
    assert set(sets_of(tmp_path).values()) == {"dev"}


def test_recordings_outside_the_folder_name_sets_only_where_their_paths_differ(tmp_path):
    write(tmp_path / "test", paths := ["dev/a.wav", "more/b.wav"])
    write(tmp_path, {"lists/all.csv": "audio,text\n" + listed("../test/{path},ari", paths)})
    assert sets_of(tmp_path / "lists") == {"a": "dev", "b": ""}


@pytest.mark.parametrize(("other", "sets"), [("test_1", {"train", "test"}), ("bus_1", {""})])
def test_the_names_of_files_count_only_if_all_name_sets(other, sets, tmp_path):
    write(tmp_path, paths := ["train_1.wav", f"{other}.wav"])
    write(tmp_path, {"all.csv": "audio,text\n" + listed("{path},ari", paths)})
    assert set(sets_of(tmp_path).values()) == sets


def test_a_manifest_that_is_given_by_name_may_have_any_extension(tmp_path):
    write(tmp_path, PATHS), write(tmp_path, {"all.dat": "audio,text\n" + listed("{path},ari")})
    assert sets_of(tmp_path / "all.dat") == RIGHT
