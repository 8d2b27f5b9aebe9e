"""`score` on transcripts in different forms."""

import os
import threading
from pathlib import Path

import pytest

from mixphone import formats
from mixphone.cli import main
from mixphone.evaluate.files import score_files
from mixphone.problems import InputError
from mixphone.transcript import Segment, TimedWord, Transcript

SAID = ["hoy vamos al mercado", "mañana compramos papas", "vamos temprano mañana"]
HEARD = ["hoy vamos al mercado", "mañana compramos patas", "vamos temprano mañana"]
ONE_ERROR = [10, 1, 0, 0]


@pytest.fixture
def score(tmp_path, capsys, monkeypatch):
    """Write the files, whose paths begin with ref or hyp. Gives [tokens, sub, del, ins]."""
    monkeypatch.setattr("mixphone.evaluate.results.REPLICATES", 10)

    def run(files):
        for name, content in files.items():
            (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        sides = dict.fromkeys(tmp_path / Path(name).parts[0] for name in files)
        run.table, run.problems = score_files(*sides), capsys.readouterr().err
        return list(run.table.iloc[0, 1:5])

    return run


def listed(form, lines):
    return "\n".join(form.format(n=n, line=line) for n, line in enumerate(lines)) + "\n"


def backwards(text):
    return "\n".join(text.splitlines()[::-1])


def written(format, segments, name="talk.wav"):
    """A file of `transcribe`, from (start, text[, speaker]). Each word lasts half a second."""

    def segment(start, text, speaker=None):
        words = enumerate(text.split())
        timed = (TimedWord(w, "", start + n / 2, start + n / 2 + 0.5, 0.9, ()) for n, w in words)
        return Segment(tuple(timed), speaker)

    transcript = Transcript(tuple(segment(*parts) for parts in segments), 60)
    return formats.file_content(transcript, format, Path(name))


TIMED = [(4 * n, line) for n, line in enumerate(SAID)]
RECUT = [(0, "hoy vamos"), (1.2, "al mercado mañana"), (5, "compramos patas vamos temprano mañana")]
FORMS = [
    "s{n} {line}",
    "{line} (s{n})",
    "<s> {line} </s> (s{n} -812)",
    "s{n}|{line}",
    "s{n},{line}",
]


@pytest.mark.parametrize("form", FORMS)
def test_lines_are_paired_by_their_ids_in_any_form(score, form):
    files = {"ref.trn": listed(FORMS[1], SAID), "hyp.txt": backwards(listed(form, HEARD))}
    assert score(files) == ONE_ERROR


@pytest.mark.parametrize(
    "form",
    ["s{n}|{line}|{line}", "s{n}\tspk{n}\t{line}", "s{n} Ana: {line}", "s{n} [00:01:0{n}] {line}"],
)
def test_only_the_speech_of_a_list_counts(score, form):
    assert score({"ref": listed(form, SAID), "hyp": listed(FORMS[0], HEARD)}) == ONE_ERROR


def test_chat_without_times_is_no_list_and_gives_its_words_their_languages(score):
    lines = listed("*ANA:\t{line} ok@s .\n%com:\tnods", SAID)
    heard = listed("{line} ok", HEARD) + "pues"
    assert score({"ref.cha": f"@Languages:\tspa, eng\n{lines}", "hyp": heard}) == [13, 1, 0, 1]
    assert list(score.table["language"]) == ["all", "eng", "spa"]
    assert "ref.cha: its lines have no ids" not in score.problems


def test_a_table_is_read_by_its_header(score):
    table = "A title\nText,note,ID\n" + listed('"{line}",checked,s{n}', SAID)
    heard = "id,hypothesis\n" + listed("s{n},{line}", HEARD)
    assert score({"ref.csv": table, "hyp.csv": heard}) == ONE_ERROR


@pytest.mark.parametrize("order", [str, backwards])
def test_ids_that_look_like_words_show_by_being_on_both_sides(score, order):
    names = ["alfa", "bravo", "delta"]
    said, heard = ("\n".join(map("{} {}".format, names, lines)) for lines in (SAID, HEARD))
    assert score({"ref": said, "hyp": order(heard)}) == ONE_ERROR
    assert "taken as ids: alfa" in score.problems


@pytest.mark.parametrize(
    ("said", "heard", "counts"),
    [
        ("\n".join(SAID), "\n".join(HEARD), ONE_ERROR),
        ("\n".join(SAID), " ".join(HEARD), ONE_ERROR),
        ("Buenos días.\nHasta luego.", "Buenos días.\nHasta luego.", [4, 0, 0, 0]),
        ("uno dos tres\ncuatro cinco", "uno\ndos tres cuatro cinco", [5, 0, 0, 0]),
        ("sí\nno\ntal", "sí\nyo\ntal", [3, 1, 0, 0]),
        ("ma3 ni2 ko1\nni2 ko1 ma3", "ma3 ni2 ko1\nni2 ko1 ma2", [6, 1, 0, 0]),
        ("Ana: hola\nLuis: buenas\nAna: adiós\nLuis: chao", "hola buenas adiós", [4, 0, 1, 0]),
        ("[00:01] hola Ana\n[00:05] buenas", "[00:01] hola Ana\n[00:05] buenas", [3, 0, 0, 0]),
        (listed(FORMS[0], SAID), "\n".join(HEARD), ONE_ERROR),
        ("\n".join(SAID), "", [10, 0, 10, 0]),
    ],
)
def test_no_first_word_is_taken_for_an_id(score, said, heard, counts):
    assert score({"ref.txt": said, "hyp.txt": heard}) == counts


def test_a_line_that_lacks_its_id_is_named(score):
    with pytest.raises(InputError, match=r"ref.trn:4: this line has no id"):
        score({"ref.trn": listed(FORMS[1], SAID) + "y ya", "hyp": listed(FORMS[1], HEARD)})


@pytest.mark.parametrize("format", sorted(formats.FORMATS.keys() - {"rttm"}))
def test_whatever_transcribe_writes_is_scored_although_it_is_cut_otherwise(score, format):
    hypothesis = {f"hyp{formats.FORMATS[format]}": written(format, RECUT)}
    assert score({"ref.eaf": written("eaf", TIMED), **hypothesis}) == ONE_ERROR
    assert score.table["CER"][0] == round(100 / len(" ".join(SAID)), 2)


def test_folders_are_paired_by_the_ends_of_their_paths(score):
    files = {
        "ref/all/ana/1.srt": written("srt", TIMED),
        "ref/all/luis/1.srt": written("srt", [(0, "buenas tardes")]),
        "ref/all/My talk.txt": "hasta luego",
        "ref/all/lost.txt": "nadie",
        "hyp/luis/1.unchecked.txt": "buenas tardes",
        "hyp/ana/1.vtt": written("vtt", RECUT),
        "hyp/more.ctm": written("ctm", [(0, "hasta luego")], "my talk.wav"),
    }
    assert score(files) == [15, 1, 1, 0]
    assert "1 missing, and counted as deletions: lost" in score.problems


@pytest.mark.parametrize("first", ["y", "3", "ma3"])
def test_a_short_text_in_a_folder_keeps_its_first_word(score, first):
    assert score({"ref/a.txt": f"{first} gatos", "hyp/a.txt": f"{first} patos"}) == [2, 1, 0, 0]


def test_a_list_is_paired_with_files_by_their_names(score):
    files = {f"hyp/s{n}.txt": line for n, line in enumerate(HEARD)}
    assert score({"ref": listed(FORMS[0], SAID), **files}) == ONE_ERROR


def test_a_kaldi_folder_is_paired_with_a_decoders_by_its_ids(score):
    files = {
        "ref/text": listed(FORMS[0], SAID),
        "ref/segments": listed("s{n} talk {n}0 {n}5", SAID),
        "ref/wav.scp": "talk talk.wav",
        "hyp/text": listed(FORMS[0], HEARD),
    }
    assert score(files) == ONE_ERROR


OVERLAP = [
    (0, "sí fuimos al río y sí volvimos", "Ana"),
    (1.2, "sí claro", "Luis"),
    (9, "y", "Ana"),
]


@pytest.mark.parametrize(
    ("format", "heard"),
    [
        ("ctm", OVERLAP),
        ("text", [(0, "sí fuimos sí al claro río y sí volvimos y")]),
        ("json", [(0, "sí claro", "B"), (0.2, "sí fuimos al río y sí volvimos y", "A")]),
    ],
)
def test_words_that_are_said_at_once_may_come_in_any_order(score, format, heard):
    hypothesis = {f"hyp{formats.FORMATS[format]}": written(format, heard)}
    assert score({"ref.eaf": written("eaf", OVERLAP), **hypothesis}) == [10, 0, 0, 0]


def test_nothing_counts_where_the_reference_says_so(score):
    stm = "talk 1 ana 0 2 hola (eh) amigos\ntalk 1 gap 2 9 ignore_time_segment_in_scoring\n"
    ctm = written("ctm", [(0, "hola amigos"), (4, "ruido de radio")])
    assert score({"ref.stm": stm, "hyp.ctm": ctm})[1:] == [0, 0, 0]
    lines = {"ref": "u1 hola\nu2 IGNORE_TIME_SEGMENT_IN_SCORING", "hyp": "u1 hola\nu2 radio"}
    assert score(lines) == [1, 0, 0, 0]


def test_each_channel_is_scored_against_its_own_speaker(score):
    stm = "c A ana 0 2 hola\nc A ana 2 9 ignore_time_segment_in_scoring\nc B luis 0 9 qué tal\n"
    ctm = "c A 0 1 hola\nc A 4 1 radio\nc B 3 1 qué\nc B 5 1 tal\n"
    assert score({"ref.stm": stm, "hyp.ctm": ctm}) == [3, 0, 0, 0]


def test_two_codes_of_a_language_are_one_row(score):
    assert score({"ref": "u1 hola@es ok@en", "hyp": "u1 hola@spa ok@eng so@eng"}) == [2, 0, 0, 1]
    assert list(score.table["language"]) == ["all", "en", "es"]


def test_a_reference_of_part_of_a_recording_earns_a_warning(score):
    heard = written("srt", [*RECUT, (40, "y luego mucho más")])
    assert score({"ref.srt": written("srt", TIMED), "hyp.srt": heard}) == [10, 1, 0, 4]
    assert "4 words before or after" in score.problems


def test_notes_are_no_errors_on_either_side(score):
    said = "u1 hola (risas) amigos\nu2 [noise] buenas tardes"
    assert score({"ref": said, "hyp": "u1 hola amigos [music]\nu2 Buenas tardes."}) == [4, 0, 0, 0]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_a_hypothesis_may_come_through_a_pipe(tmp_path, capsys):
    (tmp_path / "ref").write_text("u1 ab cd")
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=["u1 abcd"], daemon=True).start()
    assert main(["score", str(tmp_path / "ref"), str(pipe)]) == 0
    assert capsys.readouterr().out.split()[-1] == "20.0"  # one space in five characters
