import numpy as np

from mixphone.evaluate.errors import Tokens, score
from mixphone.evaluate.results import precision_and_recall, switch_errors
from mixphone.evaluate.tuning import Sweep
from mixphone.lang.lexicon.lexicon import Word


def words(text):
    return {"u": [Word(one, "es" if one.isupper() else "qu") for one in text.split()]}


def test_tokens_on_both_sides_of_a_switch_count_once():
    scored = score("s", "test", words("a b C d e F G H"), words("x b X d F G X"), Tokens())
    assert switch_errors(scored, "es") == (5, 40.0)
    assert switch_errors(scored, "en")[0] == 0


def test_precision_and_recall():
    assert precision_and_recall(np.array([1, 1, 0, 0, 0]) > 0, np.array([0, 1, 1, 1, 1]) > 0) == (
        0.5,
        0.25,
    )


def test_a_sweep_weighs_languages_equally_and_prefers_zero():
    hypotheses = {-1.0: "a b c x", 0.0: "a b c x", 1.0: "x y c D", 2.0: "x y c D", 3.0: "x y z D"}
    sweep = Sweep.of(
        "ω", {value: words(text) for value, text in hypotheses.items()}, words("a b c D"), Tokens()
    )
    assert sweep.languages.tolist() == ["es", "qu"] and sweep.mean[1] == 50 and sweep.best == 1
    assert Sweep("ω", np.array([-1.0, 0, 1]), np.array(["es"]), np.ones((3, 1))).best == 0
