import numpy as np
import pytest

from mixphone.lang.lm.arpa import read_arpa, write_arpa
from mixphone.lang.lm.kneser_ney import estimate
from mixphone.lang.lm.ngram import with_rare_words
from mixphone.problems import Problems

TEXT = np.random.default_rng(0).choice(list("abcd"), (30, 4)).tolist()
HISTORIES = [[0], [0, 2], [2, 3], [5, 5]]


def test_added_words_keep_the_sum_of_one_and_the_old_odds():
    old = estimate(TEXT, list("abcd"), 3)
    new = with_rare_words(old, ["x", "a", "y"])
    assert new.vocabulary[-3:] == ("d", "x", "y")
    for history in [*HISTORIES, [2, 6]]:
        assert sum(np.exp(new.logprob(history, w)) for w in range(1, 8)) == pytest.approx(1, 1e-5)
    for history in HISTORIES:
        odds = [model.logprob(history, 2) - model.logprob(history, 4) for model in (old, new)]
        assert odds[0] == pytest.approx(odds[1], abs=1e-5)


def test_a_written_arpa_file_reads_back(tmp_path):
    write_arpa(tmp_path / "lm", model := estimate(TEXT, list("abcd"), 3))
    read = read_arpa(tmp_path / "lm", problems := Problems())
    assert read.vocabulary == model.vocabulary and not list(problems)
    for history in HISTORIES:
        assert read.logprob(history, 3) == pytest.approx(model.logprob(history, 3), abs=1e-4)
