"""`mixphone switches`, from a folder to its tables and its page."""

import csv
import re
import shutil
from pathlib import Path

import pytest

from importing import eaf, write
from mixphone.cli import main
from mixphone.corpus.reading import Reading, read_speech
from mixphone.evaluate import listening
from mixphone.formats import render
from mixphone.model.model import Model
from mixphone.problems import Problems
from mixphone.review.folder import ReviewFolder
from mixphone.review.journal import StoredSegment, StoredWord
from mixphone.review.recordings import RecordingsFolder
from mixphone.transcript import Segment, TimedWord, Transcript

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODEL, AUDIO = FIXTURES / "format-3/model.mixphone", FIXTURES / "synthetic.flac"
BOTH = "--language", "qu", "--language", "es"
BY_LINE = "audio,start,end,text,language\na,0,1,я иду ok,ru\na,1,2,yes,en\na,2,3,да but нет,mixed"
CHAT = """@Begin
@Languages:\tspa, eng
@Participants:\tANA Ana Adult, LUI Luis Adult
*ANA:\tvamos &-eh al mall@s xxx con Rosa@s:spa&eng . \x150_1000\x15
*LUI:\t[- eng] I like parquear@s:eng+spa ahí@s . \x151000_2000\x15
@End
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def switches(*flags, folder="talks"):
    return main(["switches", folder, "--out", "out", "--cores", "1", *map(str, flags)])


def rows(name):
    with open(f"out/{name}.csv", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def languages():
    """Each word's language, with > before a switch."""
    words = rows("words")
    return " ".join(">" * (w["switch"] == "TRUE") + (w["language"] or "-") for w in words)


def transcript(tags):
    words = (TimedWord("ari", tag, n, n + 1, 0.8, ()) for n, tag in enumerate(tags.split()))
    return Transcript((Segment(tuple(words)),), 9.0)


@pytest.mark.parametrize(
    ("name", "text", "flags", "expected"),
    [
        ("a.txt", "kay casa@es, 15 Quito@name hello@eng kan", BOTH, "qu >es - - >en >qu"),
        ("a.txt", "kay casa@es kan", (), "untagged >es >untagged"),
        ("a.txt", "kay <es>la casa</es> escuelaman@mixed", BOTH, "qu >es es mixed"),
        ("a.txt", "Ana: kay kan\nLuis: no@es\nAna: ari\nLuis: ari", BOTH, "qu qu es qu >qu"),
        ("a.cha", CHAT, (), "es - es >en - >es - en en mixed >es"),
        (
            "a.txt",
            "мен бүгін office-ке late келдім",
            (),
            "Cyrillic Cyrillic >mixed Latin >Cyrillic",
        ),
        ("a.txt", "я сегодня late", ("--language", "ru", "--language", "en"), "ru ru >en"),
        ("a.csv", "audio,start,end,text,language\na,0,1,ari,qu\na,1,2,sí,es", (), "qu >es"),
        ("a.txt", "kay casa@es escuelaman@mixed", (), "untagged >es mixed"),
        ("a.txt", "kay a@es b@mixed", (*BOTH, "--language", "en"), "qu >es mixed"),
        ("a.txt", "kay casa@L2 si@Spanish", BOTH, "qu >l2 >es"),
        ("a.txt", "мен давай@ru ok", (), "untagged >ru >Latin"),
        ("a.txt", "мен late", ("--language", "Kazakh", "--language", "English"), "kk >en"),
        ("a.txt", "我要check一下", (), "Han Han >Latin >Han Han"),
        ("a.txt", "我们 喜欢 apple", (), "Han Han >Latin"),
        ("a.txt", "要go@en然后check@en一下", ("--language", "zh"), "zh >en >zh zh >en >zh zh"),
        ("a.txt", "شريت الpain chaud ديالي كان", (), "Arabic >mixed Latin >Arabic Arabic"),
        ("a.txt", "شريت الpain chaud", ("--language", "ar", "--language", "fr"), "ar >mixed fr"),
        ("a.csv", BY_LINE, (), "ru ru >en en >ru >en >ru"),
    ],
)
def test_a_users_own_transcript(name, text, flags, expected):
    write(Path("talks"), {name: text})
    assert switches(*flags) == 0 and languages() == expected


def test_a_tier_of_languages_and_one_of_words():
    words = [(0, 1, "kay"), (1, 2, "casa"), (2, 3, "kan")]
    tiers = {"tx": [(0, 3, "Kay casa kan."), (4, 6, "muy bien")], "words": words}
    eaf(Path("talks/a.eaf"), tiers | {"language": [(1, 2, "Spanish"), (4, 6, "spa")]})
    assert switches(*BOTH, "--tier", "tx") == 0 and languages() == "qu >es >qu >es es"
    assert [row["start"] for row in rows("words")] == ["0.0", "1.0", "2.0", "4.0", "4.0"]


def test_a_few_tags_are_all_that_there_are_if_no_languages_are_named():
    write(Path("talks"), {"a.txt": "kay casa@es kan", "b.txt": "ñuka wasi " * 110})
    assert switches() == 0 and rows("summary")[0]["switches"] == "2"


def test_a_language_that_cannot_be_found_is_named_and_gets_no_range(capsys):
    write(Path("talks"), {"a.txt": "мен бардым"})
    assert switches("--language", "kk", "--language", "hy") == 0
    printed = capsys.readouterr()
    assert "No word was found to be hy" in printed.err and "the truth" not in printed.out


def test_a_word_that_was_corrected_after_its_tiers_leaves_the_others_their_languages():
    words = [(0, 1, "мен"), (1, 2, "давай"), (2, 3, "лет"), (3, 4, "бар")]
    tiers = {"tx": [(0, 4, "мен давай late бар")], "words": words}
    tags = [(0, 1, "Kazakh"), (1, 3, "Russian"), (3, 4, "Kazakh")]
    eaf(Path("talks/a.eaf"), tiers | {"language": tags})
    assert switches("--tier", "tx") == 0 and languages() == "kk >ru >Latin >kk"


def test_a_models_tier_of_languages_serves_if_none_are_named(capsys):
    text = render(transcript("qu es qu"), "eaf", Path("a.wav"), unchecked=True)
    write(Path("talks"), {"a.eaf": text})
    assert switches() == 0 and languages() == "qu >es >qu"
    assert "No range allows for the wrong words" in capsys.readouterr().out


def test_the_languages_that_were_given_to_init_hold():
    recipe = "languages: {qu: {}, es: {guest: true, words: es.txt}}\nword_languages: table.tsv\n"
    recipe += "data: {train: a, dev: b, test: c}\n"
    files = {"recipe.yaml": recipe, "table.tsv": "word\tlanguage\ncasa\tqu", "es.txt": "ya"}
    write(Path("talks"), files | {"a.txt": "casa ya", "a.wav": ""})
    assert switches() == 0 and languages() == "qu >es"


def test_a_sorted_table_of_untimed_words_counts_as_its_transcript_does():
    text = "A: شريت الpain chaud\nB: oui\nA: ديالي كان كان\nB: لا"
    write(Path("talks"), {"a.txt": text, "b.txt": text})
    assert switches() == 0 and {row["name"] for row in rows("summary")} > {"a-A", "b-A"}
    counted, (header, *words) = rows("summary"), Path("out/words.csv").read_bytes().splitlines()
    Path("mine.csv").write_bytes(b"\n".join([header, *sorted(words)]))
    assert switches(folder="mine.csv") == 0 and rows("summary") == counted


def test_its_tables_are_never_read_as_the_folders_speech():
    write(Path("talks"), {"a.txt": "kay casa@es kan", "a.wav": ""})
    assert main(["switches", "talks", "--out", "talks/counts"]) == 0
    speech = read_speech(Path("talks"), Reading(), problems := Problems())
    assert [one.text for one in speech.utterances] == ["kay casa@es kan"] and not list(problems)


def test_a_persons_text_comes_before_a_models_which_has_an_error_to_expect(capsys):
    files = {
        f"{n}.json": render(transcript("qu es"), "json", Path(f"{n}.wav"), unchecked=True)
        for n in "ab"
    }
    write(Path("talks"), files | {"a.wav": "", "b.wav": "", "a.txt": "ari ari sí@es"})
    assert switches(*BOTH) == 0 and languages() == "qu qu >es qu >es"
    assert [row["checked"] for row in rows("words")] == ["TRUE"] * 3 + ["FALSE"] * 2
    errors = {
        row["name"]: float(row["percent_es_high"]) - float(row["percent_es"])
        for row in rows("summary")
    }
    assert errors["a"] == 0 < errors["b"] and "errors to expect" in capsys.readouterr().out


def test_a_corrected_table_is_counted_and_never_replaced(capsys):
    write(Path("talks"), {"a.srt": "1\n00:00:00,000 --> 00:00:02,000\nkay casa@es kan\n"})
    assert switches(*BOTH) == switches(*BOTH) == 0
    (table := Path("out/words.csv")).write_bytes(table.read_bytes().replace(b"kan,qu", b"kan,es"))
    assert switches(*BOTH) == 2 and "words.csv: it has been edited" in capsys.readouterr().err
    table.rename("mine.csv")
    assert switches(folder="mine.csv") == 0 and languages() == "qu >es es"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"talks/a.txt": "kay casa kan"}, "--language qu --language es"),
        ({"talks/a.wav": ""}, "add `--model`"),
        ({"talks/a.txt": "sí@es", "out/switches.html": "mine"}, "mixphone did not write it"),
        ({}, "no such file or folder"),
    ],
)
def test_what_cannot_be_counted_is_explained(files, message, capsys):
    write(Path(), files)
    assert switches() == 2 and message in capsys.readouterr().err


@pytest.mark.parametrize("is_inside", [False, True])
def test_a_review_counts_its_drafts_too(is_inside):
    review, key = ReviewFolder(Path("talks")), "a-0123456789ab"
    if is_inside:
        Path("talks").mkdir()
        shutil.copy(AUDIO, "talks")
        (review := RecordingsFolder(Path("talks"))).scan()
        (key,) = review.recordings
    words = tuple(map(StoredWord.of, transcript("qu es").words))
    segments = [StoredSegment(0, 0, 2, words, "Ana", checked=True), StoredSegment(1, 2, 4, words)]
    review.begin(key, segments, 4)
    assert switches() == 0 and languages() == "qu >es qu >es"
    assert [row["confidence"] for row in rows("words")] == ["", "", "0.8", "0.8"]


def test_a_word_that_was_typed_in_a_review_may_be_mixed():
    words = StoredWord("мен", "kk", 0, 1), StoredWord("officeке,", "en", 1, 2)
    ReviewFolder(Path("talks")).begin("a-01", [StoredSegment(0, 0, 2, words, checked=True)], 2)
    assert switches() == 0 and [row["parts"] for row in rows("words")] == ["", "office|ке"]


def test_recordings_are_transcribed_once(capsys, monkeypatch):
    monkeypatch.setattr(Model, "__init__", lambda *_: None)
    monkeypatch.setattr(Model, "transcribe", lambda *_, **__: transcript("es en"))
    Path("talks").mkdir()
    shutil.copy(AUDIO, "talks")
    assert switches("--model", MODEL) == switches("--model", MODEL) == 0
    assert "1 done before" in capsys.readouterr().err
    assert languages() == "es >en" and rows("words")[0]["checked"] == "FALSE"


@pytest.mark.parametrize(("budget", "source"), [(10**6, "#0"), (0, "../talks/a%20%23.flac")])
def test_the_page_plays_each_switch_and_keeps_text_as_text(budget, source, monkeypatch):
    monkeypatch.setattr(listening, "BUDGET", budget)
    manifest = "audio,start,end,speaker,text\na #.flac,0.2,1,<script>,kay casa@es kan"
    write(Path("talks"), {"list.csv": manifest})
    shutil.copy(AUDIO, "talks/a #.flac")
    assert switches(*BOTH) == 0
    page = Path("out/switches.html").read_text("utf-8")
    assert re.findall(r'class="switch".*?data-source="(.*?)"', page) == [source] * 2
    assert ("data:audio/mpeg" in page) == bool(budget) and "<bdi>&lt;script&gt;" in page
