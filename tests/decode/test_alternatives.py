import numpy as np

from mixphone.decode.ctc.search import NBest, word_ends
from mixphone.decode.hmm.lattice import Lattice, Weights
from mixphone.decode.hmm.search import LatticeHypotheses
from mixphone.decode.hypotheses import DecodedWord
from mixphone.lang.lexicon.lexicon import Word
from toys import make_lexicon

LEXICON = make_lexicon({word: ["a"] for word in ("pa", "tap", "kat", "at")})
PA, TAP, KAT, AT = (LEXICON.lookup(word)[0] for word in ("pa", "tap", "kat", "at"))
# Silence; then `pa` with either of two ends, or `tap`, or a hopeless `at`; then `kat`.
LATTICE = Lattice(
    np.array([0, 50, 70, 71, 99]),
    *np.array([[0, 1, 1, 1, 1, 2, 3], [1, 2, 3, 2, 2, 4, 4]], np.int32),
    phone=np.array([0, 2, 2, 2, 2, 2, 2]),
    word=np.array([-1, PA, PA, TAP, AT, KAT, KAT]),
    acoustic=np.log([1, 0.5, 0.2, 0.3, 1e-30, 1, 1]).astype("f4"),
    lm=np.zeros(7, "f4"),
)


def alternatives(hypotheses):
    best = hypotheses.best_with_alternatives(Weights(1.0))
    return [(one.word.spelling, *one.alternatives) for one in best]


def test_a_lattice_offers_the_words_that_nearly_won():
    assert alternatives(LatticeHypotheses(LATTICE, LEXICON, 0.01)) == [("pa", "tap"), ("kat",)]


def test_a_list_offers_what_its_other_sentences_have_in_each_place_the_likeliest_first():
    spans = [("into", 0, 2), ("it", 2, 3), ("in", 0, 1), ("to", 1, 2), ("onto", 0, 2)]
    stock = [DecodedWord(Word(text, "en"), start, end) for text, start, end in spans]
    found = NBest(stock, [[4, 1], [0, 1], [2, 3], [0]], [-3, 0, -1, -2], [0] * 4)
    assert alternatives(found) == [("into", "in to", "onto"), ("it",)]
    in_two = NBest(stock, [[2, 3], [0]], [0, -1], [0, 0])
    assert alternatives(in_two) == [("in",), ("to",)]  # since `into` would leave half behind
    assert alternatives(NBest([], [[]], [0], [0])) == []


def test_a_words_nearby_ends_are_one_hint_at_the_letters_frame_rate():
    ends = word_ends(LATTICE, Weights(1.0))
    found = dict(zip(ends.word.tolist(), np.column_stack(ends[1:]).round(3).tolist(), strict=True))
    assert found == {PA: [34, 0.7], TAP: [34, 0.3], KAT: [50, 1]}
