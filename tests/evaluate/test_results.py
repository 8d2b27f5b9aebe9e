import math

import numpy as np
import pytest

from mixphone.evaluate.errors import Tokens, score
from mixphone.evaluate.results import (
    COUNTS,
    breakdown,
    comparisons,
    confusions,
    format_results,
    results_table,
    worst_utterances,
)
from mixphone.lang.lexicon.lexicon import Word


def scored(references, hypotheses, system="tri", set="dev"):
    """Words in capitals are Spanish, and the others Kichwa."""

    def tagged(lines):
        return {
            f"u{i}": [Word(w, "es" if w.isupper() else "qu") for w in line.split()]
            for i, line in enumerate(lines)
        }

    return score(system, set, tagged(references), tagged(hypotheses), Tokens())


MIXED = scored(["a B c", "a b", "a B", "c", "a"], ["a x c", "a X b", "x", "c", "x"])


def test_errors_are_charged_to_languages_that_add_up():
    table = results_table([MIXED], {"tri": 7})
    assert (
        " ".join(table) == "system set language tokens sub del ins error_rate parameters low high"
    )
    assert table.iloc[:, :9].to_numpy().tolist() == [
        ["tri", "dev", "all", 9, 3, 1, 1, 55.56, 7],
        ["tri", "dev", "es", 2, 2, 0, 1, 150.0, 7],
        ["tri", "dev", "qu", 7, 1, 1, 0, 28.57, 7],
    ]
    assert table[COUNTS][1:].sum().tolist() == table[COUNTS].iloc[0].tolist()
    assert table["error_rate"].between(table["low"], table["high"]).all()


def test_the_order_of_utterances_changes_nothing():
    backwards = type(MIXED)("tri", "dev", dict(reversed(MIXED.alignments.items())))
    assert results_table([backwards], {}).equals(results_table([MIXED], {}))


def test_a_language_that_is_only_inserted_has_no_rate():
    table = results_table([scored(["a"], ["a B"])], {})
    spanish = table.set_index("language").loc["es"]
    assert spanish["ins"] == 1
    assert spanish[["error_rate", "low", "high"]].isna().all()
    assert format_results(table.assign(character_error_rate=12.5)).splitlines() == [
        "system  set   WER %      95% interval  CER %  es    qu",
        "tri     dev  100.00  [100.00, 100.00]  12.50   -  0.00",
    ]


@pytest.mark.parametrize("lines", [[], [""]])
def test_a_set_without_words(lines):
    empty = scored(lines, lines)
    assert np.isnan(results_table([empty], {})["error_rate"]).all()
    assert comparisons([empty, empty])["p_value"].tolist() == [1]
    assert confusions(empty).empty
    assert worst_utterances(empty).empty


def test_pairing_finds_a_small_steady_gain_that_separate_intervals_hide():
    references = ["a b c d"] * 200
    mono = scored(references, [""] * 100 + ["a b c"] * 20 + references[:80], "mono")
    tri = scored(references, [""] * 100 + references[:100], "tri")
    overall = results_table([mono, tri], {}).query("language == 'all'")
    assert overall["low"].max() < overall["high"].min()

    (row,) = comparisons([mono, tri, scored(references, references, set="test")]).itertuples()
    assert (row.set, row.system, row.baseline, row.difference) == ("dev", "tri", "mono", -2.5)
    assert row.low < row.difference < row.high < 0
    assert row.p_value < 0.001


def test_mcnemar_and_binomial_count_whole_utterances():
    references = ["a b c"] * 20
    mono, tri = scored(references, [""] * 20, "mono"), scored(references, references, "tri")
    nearly = scored(references, ["a b c d"] * 20, "nearly")
    rows = comparisons([mono, nearly, tri]).set_index(["system", "baseline"])
    tests = ["p_value", "mcnemar_p", "binomial_p"]
    assert rows.loc[("nearly", "mono"), tests].tolist() == [0.0002, 1, 1]
    expected = [0.0002, 2 / 2**20, math.erfc(math.sqrt(20))]
    assert rows.loc[("tri", "mono"), tests].tolist() == pytest.approx(expected, rel=1e-3)


def test_systems_may_have_different_sets():
    alone = scored(["A"], ["B"], "alone", "dev.es")
    assert comparisons([MIXED, alone]).empty
    last = format_results(results_table([MIXED, alone], {})).splitlines()[-1]
    assert " ".join(last.split()) == "alone dev.es 100.00 [100.00, 100.00] - 100.00 -"


def test_errors_are_split_by_seen_words_and_by_speaker():
    table = breakdown(MIXED, {"a", "c"}, {"u0": "ana", "u1": "luis", "u2": "luis"})
    assert table.iloc[:, :3].to_numpy().tolist() == [
        ["words seen in training", 6, 2],
        ["words not seen in training", 3, 3],
        ["speaker luis", 4, 3],
        ["speaker ana", 3, 1],
    ]


def test_rankings():
    assert confusions(MIXED).iloc[0].tolist() == ["sub", "b", "es", "x", "qu", 2]
    assert confusions(MIXED)["count"].sum() == 5
    assert worst_utterances(MIXED)["utterance"].tolist() == ["u2", "u4", "u1", "u0"]
