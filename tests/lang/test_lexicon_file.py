import gzip

import pytest

from mixphone.lang.lexicon.entries import read_ipa_map, read_lexicon

CLEAN = "año a ɲ o\npa pʰ a\n"


@pytest.fixture
def read(write, problems):
    return lambda content, **options: read_lexicon(write(content), problems, **options)


@pytest.mark.parametrize(
    "content",
    [
        "\ufeffaño\ta ɲ o  \r\n\r\npa    pʰ\ta\r\n",
        CLEAN.encode("utf-16"),
        gzip.compress(CLEAN.encode()),
        "an\u0303o\u3000a\xa0ɲ o\nｐａ pʰ a",
        ";;; header\n# note\naño(2) a ɲ o # Spanish\n// more\npa pʰ a",
        "año 1.0 a ɲ o\npa 1 pʰ a",
        "año 1 a ɲ o\npa 1 pʰ a",
        "año\t1,0\ta ɲ o\npa\t1,0\tpʰ a",
        "año\t1.0\t0.2\t1.1\t0.9\ta ɲ o\npa\tpʰ a",
        "Word,Pronunciation\naño,a ɲ o\n,\npa,pʰ a",
        "año;1,0;a ɲ o\npa;1;pʰ a",
        '"año"\t"a ɲ o"\n"pa"\t"pʰ a"',
        "año ˈa . ɲ o\npa ˈ pʰ a",
        "<UNK> SPN\n!SIL SIL\n<s> SIL\n" + CLEAN,
    ],
)
def test_forms_of_one_lexicon(read, problems, content):
    assert [entry[:3] for entry in read(content)] == [
        ("año", ("a", "ɲ", "o"), 1.0),
        ("pa", ("pʰ", "a"), 1.0),
    ]
    assert not list(problems)


def test_code_page(read):
    assert read("你好 n i".encode("gbk"), encoding="gbk") == [("你好", ("n", "i"), 1.0, 1)]


def test_stress_goes_but_tones_and_sampa_digits_stay(read):
    assert read("ABOUT AH0 B AW1 T")[0].symbols == ("AH", "B", "AW", "T")
    assert read("ABOUT AH0 B AW1 T", mapped={"AH0"})[0].symbols == ("AH0", "B", "AW", "T")
    assert [e.symbols for e in read("猫 M AO1\n马 M A3")] == [("M", "AO1"), ("M", "A3")]
    assert [e.symbols for e in read("oeuf 9 f\nou u")] == [("9", "f"), ("u",)]


def test_words_that_look_like_values(read):
    words = ["NA", "null", "nan", "true", "007"]
    assert [entry.spelling for entry in read("".join(f"{w} a\n" for w in words))] == words


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a a\nbee\n", "file.txt:2: 'bee' has no phones"),
        ("a 1.0 a\nbee 0.5\n", "file.txt:2: 'bee' has no phones"),
        ("a 1.0 a\nbee -0.7 b\n", "file.txt:2: 'bee' has the probability -0.7"),
        ("a\ta\nnew york\tn u\n", "file.txt:2: 'new york' is more than one word"),
    ],
)
def test_bad_entries_are_named_and_the_rest_read(read, problems, content, message):
    assert [entry[:3] for entry in read(content)] == [("a", ("a",), 1.0)]
    assert message in problems.render()


@pytest.mark.parametrize(
    ("content", "message"),
    [("hello həloʊ", "single phone"), ("# only\n", "no entries"), (b"\1\2\3", "not plain text")],
)
def test_bad_files_are_named(read, problems, content, message):
    read(content)
    assert message in problems.render()


def test_ipa_map(write, problems):
    ipa = read_ipa_map(write("P pʰ\nAY a ɪ\nP pʰ\nP b\nX\n"), problems)
    assert ipa == {"P": "pʰ", "AY": "aɪ"}
    assert [p.cause for p in problems] == ["'P' is b here and pʰ on line 1", "'X' has no IPA"]
