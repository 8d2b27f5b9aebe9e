"""`align` on files and folders, in the formats that people keep."""

import json
import os
import shutil
import threading
from pathlib import Path

import pandas as pd
import pympi
import pytest
from praatio import textgrid

from mixphone.cli import main
from mixphone.corpus.reading import Reading, read_speech
from mixphone.problems import Problems

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODEL, SAID = FIXTURES / "format-1/model.mixphone", "Of course, su madre tiene un sandwich."
CUES = (
    f"1\n00:00:00,000 --> 00:00:02,800\n{SAID} (laughs)\n\n2\n00:00:02,800 --> 00:00:02,900\n♪\n\n"
)


@pytest.fixture(autouse=True)
def corpus(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("field").mkdir()
    shutil.copy(FIXTURES / "synthetic.flac", "field/talk.flac")


def align(*arguments):
    return main(["align", str(MODEL), *arguments, "--segmenter", "energy"])


def elan_file(origin=0):
    """Toolbox's layout, in which the speech refers to a tier that has the times."""
    file = pympi.Eaf()
    file.add_linked_file("file:///gone/talk.flac", "./talk.flac", "audio/*", time_origin=origin)
    file.add_linguistic_type("under", "Symbolic_Association", timealignable=False)
    for name, text, start, end in [("Ana", SAID, 0, 2700), ("Luz", "la playa", 900, 1600)]:
        file.add_tier(f"ref@{name}", part=name)
        file.add_annotation(f"ref@{name}", start, end, "001")
        for kind, value in [("tx", text), ("ft", "a translation")]:
            file.add_tier(f"{kind}@{name}", "under", f"ref@{name}", part=name)
            file.add_ref_annotation(f"{kind}@{name}", f"ref@{name}", start + 1, value)
    file.to_file("field/talk.eaf")
    return pympi.Eaf("field/talk.eaf")


def said_in(path):
    return [(u.speaker, u.text) for u in read_speech(Path(path), Reading(), Problems()).utterances]


@pytest.mark.filterwarnings("ignore")
def test_an_elan_file_keeps_its_tiers_and_gets_child_tiers():
    before = elan_file(origin=100)
    assert align("field/talk.flac", "field/talk.eaf", "--out", "out") == 0
    after = pympi.Eaf("out/talk.eaf")
    assert all(after.tiers[name] == tier for name, tier in before.tiers.items())
    assert before.timeslots.items() <= after.timeslots.items()
    assert after.get_linked_files()[0]["RELATIVE_MEDIA_URL"] == "../field/talk.flac"
    for child, parent in [("words@Ana", "ref@Ana"), ("phones@Luz", "words@Luz")]:
        keys, outer = (
            after.get_parameters_for_tier(child),
            after.get_annotation_data_for_tier(parent),
        )
        assert keys["PARENT_REF"] == parent and keys["PARTICIPANT"] == child[-3:]
        assert after.linguistic_types[keys["LINGUISTIC_TYPE_REF"]]["CONSTRAINTS"] == "Included_In"
        for start, end, _ in after.get_annotation_data_for_tier(child):
            assert any(a <= start < end <= b for a, b, _ in outer)
    assert [text for *_, text in after.get_annotation_data_for_tier("words@Ana")] == SAID.split()
    assert after.get_annotation_data_for_tier("notes@Luz")[0][2] == "placed by force"
    assert said_in("out/talk.eaf") == said_in("field/talk.eaf")

    assert align("field/talk.flac", "field/talk.eaf", "--out", "out", "--format", "textgrid") == 0
    grid = textgrid.openTextgrid("out/talk.TextGrid", False)
    assert tuple(grid.getTier("ft@Luz").entries[0]) == (1.0, 1.7, "a translation")
    in_elan = after.get_annotation_data_for_tier("words@Ana")[2][0]
    assert grid.getTier("words@Ana").entries[2].start == pytest.approx(in_elan / 1000 + 0.1)


def test_a_textgrid_keeps_its_points_and_trigraphs_and_its_own_words():
    grid = textgrid.Textgrid(0, 3)
    grid.addTier(textgrid.IntervalTier("Ana", [(0.00037, 2.8, SAID)], 0, 3))
    grid.addTier(textgrid.PointTier("tones", [(0.5, "H*")], 0, 3))
    grid.addTier(textgrid.IntervalTier("phones@Ana", [(1, 1.1, r"\ng")], 0, 3))
    grid.save("field/talk.TextGrid", "short_textgrid", True)
    assert align("field", "--out", "out") == 0
    after = textgrid.openTextgrid("out/talk.TextGrid", False)
    assert after.tiers[:3] == grid.tiers
    assert [entry.label for entry in after.getTier("words@Ana 2").entries] == SAID.split()


def test_subtitles_keep_their_cues_and_notes_get_no_times(capsys):
    Path("cues.srt").write_text(CUES, "utf-8")
    assert align("field/talk.flac", "cues.srt", "--format", "srt") == 0
    assert capsys.readouterr().out == CUES
    Path("said.txt").write_text("[door slams]\nOf course,(coughs) su madre tiene un sandwich. xxx")
    assert align("field/talk.flac", "said.txt", "--format", "json") == 0
    found = json.loads((printed := capsys.readouterr()).out)
    assert [word["text"] for word in found["words"]] == SAID.split() and "unaligned" not in found
    assert "[door slams]" in printed.err


@pytest.mark.filterwarnings("ignore")
def test_cues_that_overlap_go_on_separate_tiers():
    Path("cues.srt").write_text(f"{CUES}3\n00:00:01,000 --> 00:00:02,000\nla playa\n", "utf-8")
    assert align("field/talk.flac", "cues.srt", "--out", "out") == 0
    grid = textgrid.openTextgrid("out/talk.TextGrid", False)
    assert [len(grid.getTier(name).entries) for name in ("words", "words@2")] == [7, 2]


def test_a_folder_is_mirrored_past_bad_files_and_finished_by_a_second_run(capsys):
    Path("field/a").mkdir()
    for name in ("a/clip", "broken"):
        shutil.copy("field/talk.flac", f"field/{name}.flac")
    Path("field/silent.flac").write_bytes(b"no sound")
    for name in ("a/clip.lab", "talk.lab", "silent.lab", "broken.eaf"):
        Path("field", name).write_text(SAID)
    assert align("field", "--out", "field/out") == 2
    err = capsys.readouterr().err
    assert "broken.eaf" in err and "silent.flac" in err and "2 written, 1 failed" in err

    clip, talk = Path("field/out/a/clip.TextGrid"), Path("field/out/talk.TextGrid")
    talk.write_text(edited := talk.read_text().replace("madre", "padre"))
    assert align("field", "--out", "field/out") == 2
    assert "1 done before, 1 kept" in capsys.readouterr().err and talk.read_text() == edited
    Path("field/a/clip.lab").write_text(SAID.upper())
    assert align("field", "--out", "field/out") == 2 and "MADRE" in clip.read_text()


def test_a_manifest_gives_a_file_for_each_recording():
    Path("field/list.csv").write_text(f'audio,start,end,speaker,text\ntalk.flac,0,2.8,Ana,"{SAID}"')
    assert align("field/list.csv", "--out", "out", "--format", "eaf") == 0
    assert pympi.Eaf("out/talk.eaf").get_parameters_for_tier("words@Ana")["PARENT_REF"] == "Ana"


REGION = {"from_name": "t", "type": "textarea", "value": {"start": 0, "end": 3, "text": [SAID]}}
OTHER_FORMS = {
    "talk.trs": (
        f'<Trans><Section><Turn startTime="0" endTime="3">{SAID}<Sync time="2.9"/>'
        '<Comment desc="she nods"/></Turn></Section></Trans>',
        {"comments": ["she nods"]},
    ),
    "talk.exb": (
        '<basic-transcription><basic-body><common-timeline><tli id="a"/><tli id="b"/>'
        '</common-timeline><tier category="nn" type="t"><event start="a" end="b">a door</event>'
        f'</tier><tier speaker="A" category="v" type="t"><event start="a" end="b">{SAID}</event>'
        "</tier></basic-body></basic-transcription>",
        {"nn": ["a door"]},
    ),
    "talk.tsv": (
        f"tier\tstart\tend\ttext\ntx\t0\t2.9\t{SAID}\ngesture\t0.5\t1.5\tpoints",
        {"gesture": ["points"]},
    ),
    "export.json": (
        json.dumps([{"data": {"audio": "talk.flac"}, "annotations": [{"result": [REGION]}]}]),
        {},
    ),
}


@pytest.mark.parametrize("name", OTHER_FORMS)
def test_other_forms_give_a_textgrid_that_keeps_what_is_not_speech(name):
    content, kept = OTHER_FORMS[name]
    Path("field", name).write_text(content)
    assert align("field", "--out", "out") == 0
    grid = textgrid.openTextgrid("out/talk.TextGrid", False)
    texts = {tier.name: [entry.label for entry in tier.entries] for tier in grid.tiers}
    assert kept.items() <= texts.items() and SAID.split() in texts.values()


def test_the_recordings_of_a_dataset_stay_beside_their_alignments():
    audio = {"bytes": Path("field/talk.flac").read_bytes(), "path": "a.flac"}
    pd.DataFrame([{"audio": audio, "text": SAID}]).to_parquet("field/train.parquet")
    assert align("field", "--out", "field/out") == 0
    (grid,) = Path("field/out").glob("*.TextGrid")
    assert grid.with_suffix(".flac").read_bytes() == audio["bytes"]


def test_a_list_gives_the_line_of_the_recording(capsys):
    Path("list.txt").write_text(f"take_1 la playa\ntake_2 {SAID}\n")
    assert align(shutil.copy("field/talk.flac", "take_2.flac"), "list.txt", "--format", "text") == 0
    assert capsys.readouterr().out == f"{SAID}\n"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_a_text_may_come_through_a_pipe(capsys):
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_text, args=[SAID], daemon=True).start()
    assert align("field/talk.flac", "pipe") == 0
    assert 'text = "madre"' in capsys.readouterr().out


@pytest.mark.parametrize("format", ["eaf", "textgrid"])
def test_a_models_unchecked_text_stays_unchecked(format):
    arguments = [str(MODEL), "field/talk.flac", "--format", "eaf", "--segmenter", "energy"]
    assert main(["transcribe", *arguments, "--out", "heard"]) == 0
    assert align("field/talk.flac", "heard/talk.eaf", "--out", "out", "--format", format) == 0
    (file,) = Path("out").iterdir()
    speech = read_speech(file, Reading(unchecked=True), Problems(), Path("field/talk.flac"))
    assert speech.unchecked == {file.resolve()}


@pytest.mark.parametrize("by_model", [False, True])
def test_a_folders_subtitles_are_unchecked_only_if_a_model_wrote_the_text(by_model):
    if by_model:
        flags = ["--format", "eaf", "--segmenter", "energy", "--out", "field"]
        assert main(["transcribe", str(MODEL), "field/talk.flac", *flags]) == 0
    else:
        Path("field/talk.txt").write_text(SAID)
    assert align("field", "--out", "out", "--format", "srt") == 0
    shutil.copy("field/talk.flac", "out")
    (file,) = Path("out").glob("*.srt")
    assert file.name == ("talk.unchecked.srt" if by_model else "talk.srt")
    if not by_model:
        assert [u.text for u in read_speech(Path("out"), Reading(), Problems()).utterances] == [
            SAID
        ]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["field"], "add `--out DIR`"),
        (["field", "--out", "field"], "choose another `--out`"),
        (["field/talk.flac"], "give a recording and its transcript"),
    ],
)
def test_wrong_arguments_are_explained(arguments, advice, capsys):
    assert align(*arguments) == 2 and advice in capsys.readouterr().err


def test_a_cue_of_two_speakers_keeps_their_names_and_a_cue_of_no_length_is_named(capsys):
    shared = "ANA: Of course,\nLUZ: su madre tiene un sandwich ."
    cues = f"WEBVTT\n\n00:00.000 --> 00:02.800\n{shared}\n\n00:02.800 --> 00:02.800\nANA: la\n"
    Path("cues.vtt").write_text(cues)
    with pytest.warns() as said:
        assert align("field/talk.flac", "cues.vtt", "--format", "json") == 0
    first = json.loads(capsys.readouterr().out)["segments"][0]
    assert first["text"] == shared and first["words"][-1]["text"] == "sandwich"
    assert any("words at 2.800 s" in str(one.message) for one in said)
