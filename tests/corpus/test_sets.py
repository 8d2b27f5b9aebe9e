import csv
import json
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixphone.corpus.sets import read_set, source_files
from mixphone.problems import Problems


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def read(*paths, **options):
    problems = Problems()
    return read_set(paths, problems, **options), list(problems)


def clean(*paths, **options):
    utterances, problems = read(*paths, **options)
    assert problems == []
    return utterances


def places(problems):
    return sorted((p.severity, p.where.rpartition("/")[2]) for p in problems)


def manifest(folder, content):
    return write(folder, {"m.csv": content}) / "m.csv"


def test_a_kaldi_folder(tmp_path):
    files = {
        "text": "13_1\tNA\r\n\r\n007\u3000null  nan\r\n1_2 true\r\n".encode("utf-16"),
        "wav.scp": "\ufeffr   my 录音 $(x).wav \n",
        "segments": "1_2 r 1,5 2,5\n007 r 0 1\n13_1 r 3 -1\n",
        "utt2spk": "007 a\n1_2 b\n13_1 01\n",
        "utt2lang": "007 no\n1_2 en\n13_1 en\n",
    }
    found = clean(write(tmp_path, files))
    assert [(u.id, u.text, u.speaker, u.start, u.end, u.language) for u in found] == [
        ("007", "null  nan", "a", 0, 1, "no"),
        ("13_1", "NA", "01", 3, None, "en"),
        ("1_2", "true", "b", 1.5, 2.5, "en"),
    ]
    assert found[0].audio == str(tmp_path / "my 录音 $(x).wav")
    assert found[0].where == f"{tmp_path}/text:3"
    assert source_files(tmp_path) == [tmp_path / name for name in files]


@pytest.mark.parametrize("entry", ["wav/é.wav", "../../wav/é.wav", r"wav\é.wav", '"wav/é.wav"'])
def test_audio_is_found_from_the_folder_or_above(tmp_path, entry):
    write(tmp_path, {"wav/é.wav": ""})
    (found,) = clean(write(tmp_path / "data/train", {"text": "u hi", "wav.scp": f"u {entry}"}))
    assert (found.audio, found.speaker) == (str(tmp_path / "wav/é.wav"), "u")


def test_every_fault_of_a_folder_is_reported_in_one_pass(tmp_path):
    files = {
        "text": "a hi\nb hi\nc hi\nd hi\ne hi\nf\na again",
        "wav.scp": "r r.wav\nunused u.wav",
        "segments": "a r 0 1\nb gone 0 1\nd r 0 nan\ne r 0\nf r 0 1\ng r 0 1",
        "utt2spk": "b s\nc s",
    }
    found, problems = read(write(tmp_path, files))
    assert [(u.id, bool(u.audio)) for u in found] == [("a", True), ("b", False), ("c", False)]
    assert places(problems) == [
        *[("error", place) for place in ["segments:3", "segments:4", "text:7"]],
        *[("skipped", p) for p in ["segments:6", "text:2", "text:3", "text:6", "wav.scp:2"]],
        ("warning", "text:1"),
    ]
    assert problems[0].cause == f"the id a is also at {tmp_path}/text:1"


def test_unreadable_sources_are_errors(tmp_path):
    write(tmp_path, {"k/text": "u 你好".encode("gbk"), "bare.csv": "a.wav,hello"})
    found, problems = read(tmp_path / "k", tmp_path / "gone", tmp_path / "bare.csv")
    assert found == source_files(tmp_path / "gone") == []
    assert places(problems) == [("error", p) for p in ["bare.csv:1", "gone", "text:1", "wav.scp"]]
    write(tmp_path, {"k/wav.scp": "u 录.wav"})
    assert clean(tmp_path / "k", encoding="gbk")[0].text == "你好"


def test_a_duplicate_across_sources_is_named_with_both_lines(tmp_path):
    folder = write(tmp_path / "k", {"text": "a hi", "wav.scp": "a a.wav"})
    _, (problem,) = read(folder, manifest(tmp_path, "audio,text\na.wav,hi"))
    assert problem.where.endswith("m.csv:2") and problem.cause.endswith("text:1")


def test_commands_need_consent_and_run_where_their_paths_hold(tmp_path):
    root = write(tmp_path / "it's $(here)", {"a.wav": "sound"})
    folder = write(root / "data/train", {"text": "u hi", "wav.scp": "u cat a.wav |"})
    for source in folder, manifest(root, "audio,text\ncat a.wav |,hi"):
        found, (problem,) = read(source)
        assert not found and problem.severity == "error"
        assert "`allow_commands: true`" in problem.advice
        (found,) = clean(source, allow_commands=True)
        assert subprocess.check_output(found.audio.removesuffix("|"), shell=True) == b"sound"


def test_a_path_cannot_turn_into_a_command(tmp_path):
    found, problems = read(manifest(tmp_path, "audio,text\na; b |/,hi\na; b |/.,hi"))
    assert not found and places(problems) == [("error", "m.csv:2"), ("error", "m.csv:3")]


@pytest.mark.parametrize(
    "content",
    [
        'id,audio,text,speaker,start,end,language\n007,a.wav,"NA, null",1.10,1.5,2.25,no\n',
        "My corpus\n\nID;Path;Sentence;Spk;Start (s);End (s);Lang\n"
        "007;a.wav;NA, null;1.10;1,5;2,25;no\n;;;;;;\n",
        "utt_id\twav\ttranscript\tspk_id\tbegin\tstop\tlocale\n"
        "007\ta.wav\tNA, null\t1.10\t0:01.5\t00:00:02,250\tno\n",
        "id, file, text, speaker, start_ms, duration_ms, lang\n"
        '"007" , a.wav, "NA, null" , 1.10, 1500, 750, no,\n',
        'id,file,text,spk,onset,offset,lang\n007,a.wav,"NA,\nnull",1.10,1.5,2.25,no',
        '{"id": "007", "audio_filepath": "a.wav", "text": "NA, null", "speaker": 1.10, '
        '"offset": 1.5, "duration": 0.75, "lang": "no", "more": [1]}\n',
    ],
)
def test_manifests_as_people_write_them(tmp_path, content):
    (u,) = clean(manifest(tmp_path, content))
    assert (u.id, u.audio, u.text) == ("007", str(tmp_path / "a.wav"), "NA, null")
    assert (u.speaker, u.start, u.end, u.language) == ("1.10", 1.5, 2.25, "no")


def test_common_voice_keeps_its_quotation_marks(tmp_path):
    texts = ['"Well', "then", 'so be it"', '"No" he said']
    rows = "".join(f"s\t{i}.mp3\t{text}\n" for i, text in enumerate(texts))
    write(tmp_path, {"clips/0.mp3": ""})
    found = clean(manifest(tmp_path, f"client_id\tpath\tsentence\n{rows}"))
    assert [u.text for u in found] == texts
    assert found[0].audio == str(tmp_path / "clips/0.mp3")


def test_ids_default_from_file_names_in_any_order(tmp_path):
    rows = ["x/1.wav,a,", "y/1.wav,b,", "x/my talk.wav,c,", "long.wav,d,0", "long.wav,e,2.5"]
    for order in rows, rows[::-1]:
        found = clean(manifest(tmp_path, "\n".join(["audio,text,start", *order])))
        assert [u.id for u in found] == ["long-00000000", "long-00002500", "my_talk", "x-1", "y-1"]


def test_a_duration_without_a_start_cuts_nothing(tmp_path):
    assert clean(manifest(tmp_path, "audio,text,duration\na.wav,hi,3"))[0].end is None


def test_every_fault_of_a_table_is_reported_in_one_pass(tmp_path):
    rows = ["a.wav,one, two,0,1", "b.wav,hi,soon,1", "c.wav,hi,,1", "d.wav,,0,1", ",hi", "f.wav,hi"]
    found, problems = read(manifest(tmp_path, "\n".join(["audio,text,start,end", *rows])))
    assert [(u.id, bool(u.audio)) for u in found] == [("f", True), ("m.csv:6", False)]
    assert places(problems) == [
        *[("error", f"m.csv:{line}") for line in (2, 3, 4)],
        *[("skipped", f"m.csv:{line}") for line in (5, 6)],
    ]


def test_every_fault_of_json_lines_is_reported_in_one_pass(tmp_path):
    lines = [
        '{"audio": {"path": "a.wav"}, "text": true}',
        '{"audio": "b.wav", "text": "cut',
        "[1]",
        '{"audio": "d.wav", "text": ["hi"]}',
        r'{"audio": "e\u0000.wav", "text": "hi"}',
        '{"audio": "f.wav", "text": null}',
    ]
    found, problems = read(manifest(tmp_path, "\n".join(lines)))
    assert [(u.id, u.text) for u in found] == [("a", "true")]
    assert places(problems) == [
        *[("error", f"m.csv:{line}") for line in (2, 3, 4, 5)],
        ("skipped", "m.csv:6"),
    ]


def test_two_columns_for_one_field_warn(tmp_path):
    (found,), (problem,) = read(manifest(tmp_path, "audio,sentence,text\na.wav,Hi!,hi"))
    assert found.text == "hi" and "not column 2 (sentence)" in problem.cause


@given(st.lists(st.text("a我 ,;\t\"'=<|#", min_size=1).filter(str.strip)), st.sampled_from(",;\t{"))
def test_what_a_program_writes_is_read_back(tmp_path_factory, texts, delimiter):
    path = tmp_path_factory.getbasetemp() / "written"
    rows = [(f"{i:03}.wav", text.strip()) for i, text in enumerate(["first", *texts])]
    with path.open("w", encoding="utf-8", newline="") as file:
        if delimiter == "{":
            file.writelines(json.dumps({"audio": a, "text": text}) + "\n" for a, text in rows)
        else:
            csv.writer(file, delimiter=delimiter).writerows([("audio", "text"), *rows])
    assert [u.text for u in clean(path)] == [text for _, text in rows]


@given(st.sampled_from([b"", b"audio,text,start\n", b'{"audio": "']), st.binary())
def test_no_content_raises(tmp_path_factory, head, tail):
    files = dict.fromkeys(["text", "wav.scp", "segments"], head + tail)
    folder = write(tmp_path_factory.getbasetemp() / "noise", files)
    read(folder, folder / "text")


def test_the_readers_import_nothing_heavy():
    code = "import sys, mixphone.corpus.sets; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("name", "size"), [("an4/train", 848), ("killkan/test", 738), ("zh-en-words/train_zh", 1164)]
)
def test_real_corpora(shared, name, size):
    assert len(clean(shared / "corpora" / name)) == size


@pytest.mark.parametrize(
    "mark", ["IGNORE_TIME_SEGMENT_IN_SCORING", "<o,,unknown> (inter_segment_gap)", "%ignore%"]
)
def test_a_stretch_that_is_marked_as_ignored_is_listed_and_is_no_loss(tmp_path, mark):
    table = f"audio\ttext\na.wav\t{mark}\nb.wav\tignore the excluded region\n"
    utterances, problems = read(manifest(tmp_path, table))
    assert [utterance.id for utterance in utterances] == ["b"]
    assert [(p.severity, p.lacks, mark in p.cause) for p in problems] == [("skipped", "", True)]
