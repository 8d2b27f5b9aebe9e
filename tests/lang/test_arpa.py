import gzip
import math

import numpy as np
import pytest

from mixphone.lang.lm.arpa import read_arpa
from mixphone.lang.lm.ngram import END, START

CLEAN = """\\data\\
ngram 1=4
ngram 2=2

\\1-grams:
-0.5\tnull\t-0.25
-99\t<s>\t-0.1
-0.7\t</s>
-0.6\taño

\\2-grams:
-0.2\t<s> null
-0.3\tnull año

\\end\\
"""


@pytest.fixture
def read(write, problems):
    return lambda content: read_arpa(write(content), problems)


def log10(model, text):
    *history, word = map(model.vocabulary.index, text.split())
    return pytest.approx(model.logprob(history, word) / math.log(10))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "Starts at \\data\\\nngram 1=nr\n\\1-grams:\np wd\n" + CLEAN,
        CLEAN.replace("ngram 1=", "ngram  1=   ").replace("\n", "  \r\n"),
        CLEAN.replace("\t", "  ").encode("utf-16"),
        gzip.compress(CLEAN.encode()),
        CLEAN.replace("2=2", "2=2\nngram 3=0").replace("\\end", "\\3-grams:\n\\end"),
        CLEAN.replace("null año", "ｎｕｌｌ an\u0303o").replace("s>", "S>"),
        CLEAN.replace("-99", "-inf").replace("\\end\\", ""),
    ],
)
def test_forms_of_one_model(read, problems, content):
    model = read(content)
    assert model.vocabulary == ("<s>", "</s>", "null", "año") and len(model.orders) == 2
    assert log10(model, "<s> null") == -0.2
    assert log10(model, "<s> null año") == -0.3
    assert log10(model, "null </s>") == -0.95
    assert log10(model, "año null") == -0.5
    assert log10(model, "<s>") == -math.inf
    assert not list(problems)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2=2", "2=5", "file.txt:3: 5 2-grams are announced, but the file has 2"),
        ("-0.3\tnull año", "-0.1 <s> null", "repeat another, such as '<s> null'"),
        ("null año", "null new", "have no unigram: new"),
    ],
)
def test_warnings(read, problems, old, new, message):
    model = read(CLEAN.replace(old, new))
    assert sorted(model.orders[0].words[:, 0]) == list(range(len(model.vocabulary)))
    assert message in problems.render() and not problems.count("error")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("hello", "no \\data\\"),
        ("\\data\\\nngram 1=3", "\\1-grams"),
        (CLEAN[: CLEAN.index("-0.3")], "cut short"),
        (CLEAN.replace("-0.3", "0.3"), "file.txt:13: "),
        (CLEAN.replace("-0.3", "nan"), "file.txt:13: "),
        (CLEAN.replace("null año", "null"), "file.txt:13: "),
        (CLEAN.replace("\\2-", "\\1-"), "out of place"),
        (CLEAN.replace("</s>", "x"), "no sentence can end"),
        (gzip.compress(CLEAN.encode())[:30], "damaged"),
    ],
)
def test_errors(read, problems, content, message):
    assert read(content) is None
    assert problems.count("error") == 1 and message in problems.render()


def test_missing_prefixes_are_supplied(read):
    model = read(CLEAN.replace("\\end", "\\4-grams:\n-0.1 <s> año null año\n\\end"))
    assert [len(grams.words) for grams in model.orders] == [4, 3, 1, 1]
    assert log10(model, "<s> año") == -0.7
    assert log10(model, "<s> año null") == -0.5
    assert log10(model, "<s> año null año") == -0.1


def test_an4(shared, problems):
    model = read_arpa(shared / "corpora/an4/an4.lm", problems)
    assert not list(problems) and len(model.vocabulary) == 107
    assert model.logprob([START], END) == 0
    assert model.logprob([END], END) == -np.inf
    assert log10(model, "<s> YES") == -2.0253
