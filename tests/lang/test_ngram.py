import numpy as np

from mixphone.lang.lm.kneser_ney import estimate
from mixphone.lang.lm.ngram import NGramModel, find_rows


def test_save_and_load(tmp_path):
    model = estimate([["你好", "nan"], ["nan"]], ["你好", "nan"], 3)
    model.save(tmp_path / "lm.npz")
    loaded = NGramModel.load(tmp_path / "lm.npz")
    assert loaded.vocabulary == model.vocabulary
    np.testing.assert_equal(loaded.orders, model.orders)
    assert [path.name for path in tmp_path.iterdir()] == ["lm.npz"]


def test_rows_too_wide_for_one_integer():
    rows = np.full((3, 6), 2**16 - 1, np.int32)
    rows[:, 0] = [5, 3, 4]
    assert find_rows(rows[:2], rows[::-1]).tolist() == [-1, 1, 0]
