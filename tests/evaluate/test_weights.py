import pytest

from mixphone.decode.ctc.search import NBest
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hypotheses import DecodedWord
from mixphone.evaluate.errors import Tokens
from mixphone.evaluate.tuning import choose_weights
from mixphone.lang.lexicon.lexicon import Word
from mixphone.lang.text.orthography import PLAIN


@pytest.mark.parametrize(("utterances", "weight", "errors"), [(2, 14, 2), (40, 4, 0)])
def test_only_enough_of_dev_moves_a_letter_search_far_from_the_usual_weights(
    utterances, weight, errors
):
    right, wrong = Word("si", "es"), Word("sin", "es")
    stock = [DecodedWord(word, 0, 1) for word in (right, wrong)]
    one = NBest(stock, [[0], [1]], acoustic=[0, -1], lm=[-2, 0])  # right under a weight of 7
    found = dict.fromkeys(map(str, range(utterances)), one)
    said = dict.fromkeys(found, (right,))
    chosen = choose_weights(found, said, Tokens({}, PLAIN), Weights(14))
    assert chosen == (Weights(weight, 0), errors)
