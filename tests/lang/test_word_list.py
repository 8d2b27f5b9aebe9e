import numpy as np

from mixphone.lang.lm.kneser_ney import read_word_list
from mixphone.lang.lm.ngram import END, START, one_word_model


def test_read(write, problems):
    path = write("\ufeff# words\r\n<eps> 0\nＮＡ\r\n\n一个 7\nNA\nnew york\n")
    assert read_word_list(path, problems) == ["NA", "一个"]
    assert "file.txt:7: 'new york' is more than one word" in problems.render()


def test_exactly_one_word():
    model = one_word_model(["a", "b", "a"])
    assert model.vocabulary == ("<s>", "</s>", "a", "b")
    np.testing.assert_allclose(
        np.exp([model.logprob([START], w) for w in range(4)]), [0, 0, 0.5, 0.5]
    )
    assert [np.exp(model.logprob([START, 2], w)) for w in (END, 2, 3)] == [1, 0, 0]
