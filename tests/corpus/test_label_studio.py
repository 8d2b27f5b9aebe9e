import csv
import io
import json
from pathlib import Path

import pytest

from importing import imported, texts, write
from mixphone.corpus.reading import Reading, read_speech
from mixphone.problems import Problems

TURNS = [(0.5, 2.0, "Rosa", "ñuka wasi"), (2.5, 3.0, "Noise", ""), (4.0, 6.0, "Luis", "[a] ari")]
SAID = [(start, end, who, text) for start, end, who, text in TURNS if text]


def typed(text, name="transcription", origin="manual", **times):
    value = {"text": [text], **times}
    return {"from_name": name, "type": "textarea", "value": value, "origin": origin}


def regions(turns):
    for start, end, label, text in turns:
        value = {"start": start, "end": end, "labels": [label]}
        yield {"from_name": "labels", "type": "labels", "value": value}
        yield from [typed(text, start=start, end=end)] * bool(text)


def task(*annotations, audio="/data/upload/2/9f00c1aa-a.wav", data=(), **more):
    made = [a if isinstance(a, dict) else {"result": list(a)} for a in annotations]
    return {"id": 7, "data": {"audio": audio, **dict(data)}, "annotations": made, **more}


def short(audio="a.wav", data=(), **fields):
    ending = {"annotator": 1, "annotation_id": 3, "lead_time": 2.5}
    return {"audio": audio, **dict(data), "id": 7} | fields | ending


def exported(home, *tasks, recordings=("a.wav",), form="json", **options):
    content = io.StringIO()
    if form == "json":
        json.dump(tasks, content)
    else:
        (table := csv.DictWriter(content, sorted(tasks[0]), lineterminator="\n")).writeheader()
        for row in tasks:
            table.writerow({k: json.dumps(v) if isinstance(v, list) else v for k, v in row.items()})
    write(home, recordings), write(home, {f"project.{form}": content.getvalue()})
    folder, found = imported(home, **options)
    return found, folder.problems.render()


def timed(found):
    return [(u.start, u.end, u.speaker, u.text) for u, *_ in found]


def test_regions_have_their_times_and_speakers_and_those_without_text_are_listed(tmp_path):
    found, told = exported(tmp_path, task(regions([*TURNS, (7, 8, "Rosa", "")])))
    assert timed(found) == SAID and told.count("skipped") == 1 and "at 7.00 s has no" in told


def test_a_label_may_be_a_language_or_no_one(tmp_path):
    turns = [(0, 1, "Spanish", "la casa"), (1, 2, "Speech", "ari"), (2, 3, "Music", "a flute")]
    found, _ = exported(tmp_path, task(regions(turns)), languages=("qu", "es"))
    assert [(u.language, u.speaker) for u, *_ in found] == [("es", ""), (None, "")]


@pytest.mark.parametrize("form", ["json", "csv"])
def test_the_short_forms_pair_texts_with_regions_only_if_the_numbers_fit(form, tmp_path):
    labels = [{"start": start, "end": end, "labels": [who]} for start, end, who, _ in TURNS]
    whole = short(labels=labels, transcription=[turn[3] for turn in SAID])
    part = short("b.wav", labels=labels, transcription="ari")
    found, told = exported(tmp_path, whole, part, recordings=["a.wav", "b.wav"], form=form)
    assert timed(found) == SAID and "export the project as JSON instead" in told


@pytest.mark.parametrize("form", ["json", "csv"])
def test_the_short_forms_do_not_take_a_draft_that_came_with_the_task(form, tmp_path):
    data = {"text": "ari mana nin", "speaker": "Rosa", "split": "test"}
    done = short(data=data, transcription="ari mana", quality="Good")
    waiting = done | {"audio": "b.wav", "annotation_id": None}
    [found], _ = exported(tmp_path, done, waiting, recordings=["a.wav", "b.wav"], form=form)
    assert timed([found]) == [(0, None, "Rosa", "ari mana")] and found.set == "test"


@pytest.mark.parametrize(
    ("address", "file"),
    [
        ("/data/upload/12/00ab12cd-día_1_b.mp3", "raw/Día 1 (b).mp3"),
        ("/data/upload/12/00ab12cd-a.wav", "media/00ab12cd-a.wav"),
        ("/data/local-files/?d=home%5Cy%5Cmy%20a.wav", "y/my a.wav"),
        ("s3://bucket/y/my a.wav", "y/my a.wav"),
        ("https://example.invalid/y/my%20a.wav?Signature=x%2Fb.wav", "y/my a.flac"),
    ],
)
def test_an_address_stands_for_a_local_file(address, file, tmp_path):
    recordings = [file, "x/my a.wav"]
    [found], _ = exported(tmp_path, task([typed("ari")], audio=address), recordings=recordings)
    assert Path(found.utterance.audio) == tmp_path / file


def test_no_recording_is_guessed(tmp_path):
    tasks = (task([typed("ari")], audio=f"gs://b/{name}.wav") for name in ("x/a", "y/a", "c"))
    found, told = exported(tmp_path, *tasks)
    assert not found and "may all mean a.wav" in told and "'c.wav' names no recording" in told


@pytest.mark.parametrize(
    ("later", "used"),
    [({}, "mana"), ({"was_cancelled": True}, "ari"), ({"last_action": "rejected"}, "ari")],
)
def test_the_latest_annotation_that_stands_is_used_unless_one_is_the_truth(later, used, tmp_path):
    first = {"result": [typed("ari")], "updated_at": "2025-01-02T10:00:00Z"}
    second = {"result": [typed("mana")], "updated_at": "2025-03-01T09:00:00Z"} | later
    assert texts(exported(tmp_path, task(second, first))[0]) == [used]
    assert texts(exported(tmp_path, task(first | {"ground_truth": True}, second))[0]) == ["ari"]


@pytest.mark.parametrize(
    ("annotations", "predictions", "used"),
    [
        ([], [{"result": [typed("ari")]}], []),
        ([[typed("ari", origin="prediction")]], [4], []),
        ([{"result": [typed("ari")], "parent_prediction": 4}], [{"result": [typed("ari")]}], []),
        ([[typed("mana", origin="prediction")]], [{"result": [typed("ari")]}], ["mana"]),
        ([[typed("mana", origin="prediction-changed")]], [4], ["mana"]),
        ([[typed("ari")]], [{"result": [typed("ari")]}], ["ari"]),
    ],
)
def test_a_prediction_is_not_trained_on_until_it_is_edited(
    annotations, predictions, used, tmp_path
):
    found, told = exported(tmp_path, task(*annotations, predictions=predictions))
    assert texts(found) == used and ("a model wrote" in told) == (not used)


def test_several_text_fields_are_chosen_as_tiers_are(tmp_path):
    both = task([typed("my house is here", "translation"), typed("ñuka wasi")])
    assert texts(exported(tmp_path, both)[0]) == ["ñuka wasi"]
    assert texts(exported(tmp_path, both, tiers=["transl*"])[0]) == ["my house is here"]


def test_an_export_is_read_alone_with_no_recording_or_with_a_given_one(tmp_path):
    exported(tmp_path, task(regions(TURNS)), recordings=["other.wav"])
    export, audio = tmp_path / "project.json", tmp_path / "other.wav"
    assert timed(read_speech(export, Reading(needs_audio=False), Problems()).found) == SAID
    assert timed(read_speech(export, Reading(), Problems(), audio).found) == SAID


def test_a_malformed_task_and_a_truncated_export_are_errors(tmp_path):
    _, told = exported(tmp_path, task([typed("ari", start=None, end=1)]), task([typed("a\0")]))
    assert "task 7: the task is malformed" in told and "is not text" in told
    write(tmp_path, {"project.json": json.dumps([task([typed("ari")])])[:-9]})
    assert "project.json: the file is not JSON" in imported(tmp_path)[0].problems.render()


def test_a_stretch_that_is_marked_as_ignored_is_left_out(tmp_path):
    found, told = exported(tmp_path, task([typed("Ignore_Time_Segment_In_Scoring")]))
    assert not found and "its text is Ignore_Time" in told


def test_a_manifest_with_annotators_is_no_export(tmp_path):
    rows = ({"audio_filepath": f"{name}.wav", "text": name, "annotator": 1} for name in "ab")
    write(tmp_path, {"a.wav": "", "b.wav": "", "manifest.json": "\n".join(map(json.dumps, rows))})
    assert texts(imported(tmp_path)[1]) == ["a", "b"]
