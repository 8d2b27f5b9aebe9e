import os
from pathlib import Path

import pytest

from importing import imported, ods, texts, write
from mixphone.corpus import finding
from mixphone.corpus.sets import read_set
from mixphone.corpus.split import split
from mixphone.problems import Problems

SAID = {"a_1": "'a ka:ta, nuka=mi", "a_2": "tʰa ma⁵⁵; lo˧˥", "b_1": '"ari" nin (pay) ka'}
RECORDINGS = [f"audio/{name[0]}/{name}.wav" for name in SAID]


def by_recording(found):
    return {Path(entry.utterance.audio).stem: entry.utterance.text for entry in found}


@pytest.mark.parametrize(
    ("name", "header", "line"),
    [
        ("transcriptions.txt", "", "{id}  {text}"),
        ("etc/text", "# made today\n", "{id} {text}"),
        ("index.tsv", "", "{id}.wav\t{text}"),
        ("index.tsv", "", "{id}\tx{id[0]}\t{text}"),
        ("all.csv", "", "{id},{text}"),
        ("all.tsv", "Title\ngloss\tID\ttext\n", "a long gloss\t{id}\t{text}"),
        ("metadata.csv", "", "{id}|{text}.|{text}"),
        ("list.txt", "", "C:\\old\\{id[0]}\\{id}.wav|{text}|0"),
        ("all.transcription", "", "<s> {text} </s> ({id[0]}/{id})"),
        ("txt.done.data", "", '( {id} "{text}" )'),
    ],
)
def test_a_list_gives_each_recording_its_text_as_written(name, header, line, tmp_path):
    listing = "\n".join(line.format(id=key, text=text) for key, text in SAID.items())
    write(tmp_path, RECORDINGS), write(tmp_path, {name: header + listing})
    folder, found = imported(tmp_path)
    assert by_recording(found) == SAID and not folder.problems.count("skipped")


@pytest.mark.parametrize(
    "listing",
    [
        'sep=,\nid,text,speaker\nmy 1,"a,\nb",v\nmy 2,c d\n',
        '"my 1"|"a, b"\n"my 2"|"c d"\n',
        "my 1.wav a, b\nmy 2.WAV: c d\n",
    ],
)
def test_a_list_may_have_quotes_and_names_with_spaces(listing, tmp_path):
    write(tmp_path, {"my 1.wav": "", "my 2.wav": "", "all.csv": listing})
    assert by_recording(imported(tmp_path)[1]) == {"my 1": "a, b", "my 2": "c d"}


def test_a_list_never_guesses_between_namesakes(tmp_path):
    write(tmp_path, ["x/1.wav", "y/1.wav", "x/2.wav", "y/2.wav", "x/3.wav"])
    write(tmp_path, {"text": "x/1 a b\ny/1 c d\n2 e f\n3\n"})
    folder, found = imported(tmp_path)
    assert {entry.utterance.id: entry.utterance.text for entry in found} == {
        "x-1": "a b",
        "y-1": "c d",
    }
    assert "text:3: '2' names no recording, or several" in folder.problems.render()
    assert "text:4: 3 has no transcript" in folder.problems.render()


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("durations.txt", "{} 1.5"),
        ("utt2spk", "{} v"),
        ("translations.txt", "{} not said"),
        ("parts.txt", "{0} 0 1 a b\n{0} 1 2 c d"),
    ],
)
def test_a_list_of_something_else_is_no_transcript(name, line, tmp_path):
    write(tmp_path, RECORDINGS), write(tmp_path, {name: "\n".join(map(line.format, SAID))})
    assert imported(tmp_path)[1] == []


def test_a_column_that_a_header_names_as_something_else_is_not_the_text(tmp_path):
    write(tmp_path, {"a.wav": "", "b.wav": "", "all.csv": "audio,speaker\na.wav,Ana M\nb.wav,Eva"})
    assert imported(tmp_path)[1] == []
    write(tmp_path, {"all.csv": "audio,speaker,kichwa\na.wav,Ana M,ari\nb.wav,Eva,mana"})
    said = [(found.utterance.speaker, found.utterance.text) for found in imported(tmp_path)[1]]
    assert said == [("Ana_M", "ari"), ("Eva", "mana")]


def test_row_numbers_are_not_taken_for_the_names_of_recordings(tmp_path):
    write(tmp_path, ["1.wav", "2.wav", "3.wav"])
    write(tmp_path, {"all.csv": ",text\n0,a b\n1,c d\n2,e f\n"})
    folder, found = imported(tmp_path)
    assert not found and "counts its rows from 0" in folder.problems.render()


def test_unread_files_are_named(tmp_path):
    write(tmp_path, RECORDINGS)
    write(tmp_path, {name.replace("wav", "xyz"): "ari" for name in RECORDINGS} | {"t.csv": "a,b"})
    folder, _ = imported(tmp_path)
    assert "(a_1.xyz was not read)" in folder.problems.render()
    assert finding.suspects(folder)[1:] == [
        f"  {Path('audio/a/a_1.xyz')} and 2 more .xyz files; it begins 'ari'",
        "  t.csv; it begins 'a,b'",
    ]


@pytest.mark.parametrize(
    ("path", "speaker", "how"),
    [
        ("Spk{s}/{s}_{n}", "Spk0", "by speaker"),
        ("corpus/1{s}/7{n}/1{s}-7{n}-0", "10", "by speaker"),
        ("v{s}/wavs/{n}", "v0", "by folder"),
        ("{s}/{n}", "0", "by folder"),
        ("Chapter{s}/{n}/{n}", "", "by recording"),
        ("2024-01-0{s}/{n}", "", "by recording"),
        ("x{s}{n}/a", "", "by recording"),
    ],
)
def test_speakers_are_claimed_only_on_evidence(path, speaker, how, tmp_path):
    names = [path.format(s=s, n=n) for s in range(8) for n in range(3)]
    write(tmp_path, {name + suffix: "ari" for name in names for suffix in (".wav", ".txt")})
    folder, found = imported(tmp_path)
    assert found[0].utterance.speaker == speaker
    assert any("guessed" in heading for heading in folder.notes) == bool(speaker)
    assert split(found, {entry.utterance.id: 1 for entry in found})[1] == how


def test_speaker_1_of_each_recording_is_no_known_speaker(tmp_path):
    cues = "WEBVTT\n\n0:01 --> 0:02\n<v Speaker 1>ari\n\n0:03 --> 0:04\n<v Speaker 2>mana\n"
    write(tmp_path, {f"{n}{suffix}": cues for n in range(8) for suffix in (".wav", ".vtt")})
    _, found = imported(tmp_path)
    sets, how = split(found, {entry.utterance.id: 1 for entry in found})
    assert how == "by recording" and len({utterance.audio for utterance in sets["test"]}) == 1


def test_a_workbook_is_read_by_init_and_by_a_recipe(tmp_path):
    header = ["Archivo", "id", "Inicio", "Fin", "Transcripción"]
    sheets = {
        "train": [["Field notes"], header, ["a.wav", 7, 0.5, (1, 2.5), "=ka:ta"]],
        "test": [header, [""], ["b.wav", "007", (0, 1), 2, 12]],
        "people": [["name", "age"]],
    }
    write(tmp_path, ["a.wav", "b.wav"])
    read = read_set([ods(tmp_path / "all.ods", sheets)], problems := Problems())
    expected = [("007", 1, 2, "12"), ("7", 0.5, 62.5, "=ka:ta")]
    assert [
        (utterance.id, utterance.start, utterance.end, utterance.text) for utterance in read
    ] == expected
    assert read[1].where.endswith("all.ods[train]:3")
    assert "all.ods[people]: this sheet is not read" in problems.render()
    assert {entry.utterance.id: entry.set for entry in imported(tmp_path)[1]} == {
        "7": "train",
        "007": "test",
    }


def test_a_workbook_may_be_a_bare_list_and_a_damaged_one_is_named(tmp_path):
    write(tmp_path, RECORDINGS)
    book = ods(tmp_path / "all.ods", {"one": list(SAID.items())})
    assert by_recording(imported(tmp_path)[1]) == SAID
    book.write_bytes(book.read_bytes()[:200])
    assert "error: " + f"{book}: not a workbook" in imported(tmp_path)[0].problems.render()


CLIPS = [("p", "a", "train"), ("q", "b", "dev"), ("r", "c", "test")]
CLIPS += [("p", "a", ""), ("s", "d", ""), ("q", "e", ""), ("s", "c", "")]


@pytest.mark.parametrize("spontaneous", [False, True])
def test_common_voice_trains_on_all_that_spoils_no_test(spontaneous, tmp_path):
    rows = [
        f"{who}\t{n}.mp3\t{text}\tKichwa\t{name}\n" for n, (who, text, name) in enumerate(CLIPS)
    ]
    if spontaneous:
        header = "client_id\taudio_file\ttranscription\tlanguage\tsplit\n"
        tables = {"ss-corpus-qu.tsv": header + "".join(rows)}
    else:
        header = "client_id\tpath\tsentence\tlocale\tsegment\n"
        parts = {"train": rows[:1], "dev": rows[1:2], "test": rows[2:3], "validated": rows}
        tables = {f"{name}.tsv": header + "".join(part) for name, part in parts.items()}
    write(tmp_path, tables)
    write(tmp_path, [f"{'audios' if spontaneous else 'clips'}/{n}.mp3" for n in range(7)])
    folder, found = imported(tmp_path)
    sets, _ = split(found, {entry.utterance.id: 1 for entry in found})
    assert [[utterance.id for utterance in part] for part in sets.values()] == [
        ["0", "3", "4"],
        ["1"],
        ["2"],
    ]
    assert not list(folder.problems) and not any(entry.utterance.language for entry in found)


def subtitles(home, suffix, cues):
    blocks = (
        f"{n}\n00:00:{a:06.3f} --> 00:00:{b:06.3f}\n{x}\n" for n, (a, b, x) in enumerate(cues)
    )
    write(
        home, {"a.wav": "", f"a{suffix}": "\n".join(["WEBVTT\n"] * (suffix == ".vtt") + [*blocks])}
    )
    return [(utterance.start, utterance.end, utterance.text) for utterance, *_ in imported(home)[1]]


@pytest.mark.parametrize("suffix", [".srt", ".vtt"])
@pytest.mark.parametrize("pause", [0, 0.01])
def test_rolling_captions_give_each_line_as_often_as_it_was_said(suffix, pause, tmp_path):
    said, cues = ["a b", "c", "c", "c", "d e"], []
    for n, line in enumerate(said):
        cues.append((n, n + 1 - pause, f"{said[n - 1] if n else ' '}\n<c>{line}</c>"))
        cues += [(n + 1 - pause, n + 1, f"{line}\n ")] * bool(pause)  # as YouTube writes them
    expected = [(n, n + 1 - pause, line) for n, line in enumerate(said)]
    assert subtitles(tmp_path, suffix, cues) == expected


def test_ordinary_subtitles_keep_their_repeats(tmp_path):
    cues = [(n, n + 1, text) for n, text in enumerate(["a", "a", "a", "b\nc", "c\nd", "e"])]
    assert [text for *_, text in subtitles(tmp_path, ".srt", cues)] == [*"aaa", "b c", "c d", "e"]


def test_commands_need_consent(tmp_path):
    write(tmp_path, {"a.wav": "", "text": "u ari", "wav.scp": "u cat a.wav |"})
    folder, found = imported(tmp_path)
    assert not found and "--allow-commands" in folder.problems.render()
    folder, found = imported(tmp_path, allow_commands=True)
    assert found[0].utterance.audio.endswith("cat a.wav |") and not list(folder.problems)


def test_a_disk_that_ignores_case_gives_each_recording_once(tmp_path, monkeypatch):
    write(tmp_path, {"clips/a.wav": "", "clips/a.txt": "mana"})
    write(tmp_path, {"all.csv": "audio,text\nClips/A.WAV,ari\nclips/A.wav,ari\n"})
    top, stat = str(tmp_path), os.stat

    def ignoring_case(path, **options):
        head, found, rest = str(path).partition(top)
        return stat(head + found + rest.lower(), **options)

    monkeypatch.setattr(os, "stat", ignoring_case)
    _, found = imported(tmp_path)
    assert texts(found) == ["ari"] and found[0].utterance.audio == str(tmp_path / "clips/a.wav")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("list.txt", "a ñuka\nb él\n"),
        ("export.txt", "text\taudio\nñuka\ta.wav\nél\tb.wav\n"),
        ("all.csv", "audio;text\na.wav;ñuka\nb.wav;él\n"),
    ],
)
def test_a_list_in_a_code_page_is_an_error_until_that_is_stated(name, content, tmp_path):
    write(tmp_path, ["a.wav", "b.wav"])
    (tmp_path / name).write_text(content, "cp1252")
    (tmp_path / "README.txt").write_text("Grabado en Otavalo.\nEdición única.", "cp1252")
    (error,) = (p for p in imported(tmp_path)[0].problems if p.severity == "error")
    assert name in error.where and "--encoding" in error.advice
    assert texts(imported(tmp_path, encoding="cp1252")[1]) == ["él", "ñuka"]


def test_the_output_of_a_run_is_not_searched(tmp_path):
    write(tmp_path, {"a.wav": "", "trial/a.txt": "wrong words", "trial/.snakemake/log": ""})
    assert imported(tmp_path)[1] == []
