from pathlib import Path

import pytest

from mixphone.cli import main
from mixphone.corpus.reading import Reading
from mixphone.evaluate.files import score_files
from mixphone.problems import InputError


@pytest.fixture
def counts(tmp_path):
    """language -> [tokens, sub, del, ins]"""

    def run(reference, hypothesis, saved_as="utf-8", encoding=None):
        (tmp_path / "ref").write_bytes(reference.encode(saved_as))
        (tmp_path / "hyp").write_bytes(hypothesis.encode())
        table = score_files(tmp_path / "ref", tmp_path / "hyp", Reading(encoding))
        assert " ".join(table) == "language tokens sub del ins error_rate low high CER"
        return {row[0]: list(row[1:5]) for row in table.itertuples(index=False)}

    return run


def test_han_is_scored_by_character_and_counted_apart(counts):
    assert counts("u 我喜欢apple", "u 我 喜欢 apples") == {
        "all": [4, 1, 0, 0],
        "han": [3, 0, 0, 0],
        "other": [1, 1, 0, 0],
    }


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_untidy_file_scores_as_the_tidy_one(counts, saved_as):
    untidy = "007\tDon’t,\u00a0ＧＯ!\r\n\r\n\u200b\r\n7\u3000Cafe\u0301\r\n"
    assert counts(untidy, "7 café\n007 don't go", saved_as) == {"all": [3, 0, 0, 0]}


def test_words_of_two_scripts_have_their_own_row(counts):
    assert counts("u ഒരു fundിൽ fund θa", "u ഒരു fund fund θa") == {
        "all": [4, 1, 0, 0],
        "mixed": [1, 1, 0, 0],
        "other": [3, 0, 0, 0],
    }


def test_an_english_capital_i_beside_turkish(counts):
    assert counts("u Irmak It ırmak kır", "u ırmak it ırmak kir") == {"all": [4, 1, 0, 0]}


def test_a_model_gives_its_spelling_and_languages(tmp_path, capsys):
    (tmp_path / "ref").write_text("u Su 'madre, of course:", "utf-8")
    (tmp_path / "hyp").write_text("u su madre of course:", "utf-8")
    model = Path(__file__).parents[1] / "fixtures/format-3/model.mixphone"
    assert main(["score", str(tmp_path / "ref"), str(tmp_path / "hyp"), "--model", str(model)]) == 0
    rows = [line.split()[:3] for line in capsys.readouterr().out.splitlines()[1:]]
    assert rows == [["all", "4", "1"], ["en", "2", "0"], ["es", "2", "1"]]


def test_a_code_page_can_be_named(counts):
    assert counts("u да", "u да", "cp1251", "cp1251") == {"all": [1, 0, 0, 0]}


def test_tags_give_languages_and_a_hypothesis_needs_none(counts):
    assert counts("a ñuka casa@es\nb mana", "a ñuka casa\nb casa mana ok@en") == {
        "all": [3, 0, 0, 2],
        "en": [0, 0, 0, 1],
        "es": [1, 0, 0, 1],
        "other": [2, 0, 0, 0],
    }


def test_unmatched_utterances_are_warned_of(counts, capsys):
    assert counts("a x\nb y z\nc x", "a x\nc\nd y") == {"all": [4, 0, 3, 0]}
    said = capsys.readouterr().err
    assert "counted as deletions: b\n" in said and "not scored: d\n" in said


def test_duplicates_in_both_files_are_named_with_both_lines(counts):
    with pytest.raises(InputError, match=r"ref:3: utterance a .* line 1\n.*hyp:2: .* line 1"):
        counts("a x\nb y\na z", "b y\nb y\na x")


@pytest.mark.parametrize(
    ("reference", "cause"), [("", "no words"), ("u1\nu2", "no words"), ("z x", "in common")]
)
def test_files_that_cannot_be_meant_are_refused(counts, reference, cause):
    with pytest.raises(InputError, match=cause):
        counts(reference, "a x")
