import pytest

from mixphone.evaluate.report.anonymous import Anonymiser
from mixphone.utterance import Utterance

SPEAKERS = ["José_de_la_Cruz", "Li", "Will", "Tran", "张伟", "Ана", "7", "v0", "spk103", "qvi-Cruz"]


@pytest.fixture(scope="module")
def anonymiser():
    labels = [*SPEAKERS, "0add1face2" * 8]
    return Anonymiser([Utterance("u", "/a/Tamia_1.wav", "", label) for label in labels], ["qvi"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/home/ana maria/exp/results.tsv lists them", "….tsv lists them"),
        ("in /home/o'brien/a, b (old)/train.tsv:3, line 3", "in train.tsv:3, line 3"),
        ("see /home/ana; then stop", "see …; then stop"),
        ("('/a/b/Dr.Ana Paz 1.wav'): bad", "('….… … 1.wav'): bad"),
        ("/home/ana/1.wav: as in /home/eva/2.wav", "1.wav: as in 2.wav"),
        (r"C:\Users\Ana Paz\1.wav", "1.wav"),
        (r"'C:\\Users\\Ana\\1.wav'", "'1.wav'"),
        ("d:/Users/Ana/1.wav", "1.wav"),
        (r"\\?\UNC\server\ana\1.wav", "1.wav"),
        ("//server/ana/1.wav", "1.wav"),
        ("file:///home/ana/1.wav", "1.wav"),
        ("model=~/ana/1.wav", "model=1.wav"),
        ("JOSE, adapt_jose2, JoséPaz", "[speaker 1], adapt_[speaker 1]2, [speaker 1]Paz"),
        ("Josepak and Cruz", "[speaker 1] and [a speaker]"),
        ("Li, Will, Tran", "[speaker 2], [speaker 3], [speaker 4]"),
        ("我是张伟 Анамен", "[speaker 5] [speaker 6]"),
    ],
)
def test_paths_and_names_are_hidden(anonymiser, text, expected):
    assert anonymiser.text(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "add 7 lines to the transcript, and it will train on qvi",
        "de la",
        "see docs/neural.md and/or https://example.org/a/b",
        "sub / del",
    ],
)
def test_other_text_is_kept(anonymiser, text):
    assert anonymiser.text(text) == text


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("/a/v0/v0_007.wav", "v0_007.wav"),
        ("/a/ZOOM0001.MP3", "ZOOM0001.MP3"),
        ("/a/spk103-7.flac", "[speaker 9]-7.flac"),
        ("/a/李娜 Wu_li_2.m4a", "… …_[speaker 2]_2.m4a"),
    ],
)
def test_a_file_keeps_what_cannot_be_a_name(anonymiser, path, expected):
    assert anonymiser.file(path) == expected


def test_a_word_of_a_files_name_may_be_a_persons(anonymiser):
    tokens = ["tamia", "josé's", "wasi", "a", ""]
    assert list(filter(anonymiser.may_be_name, tokens)) == ["tamia", "josé's"]
