from itertools import product

import numpy as np

from mixphone.decode.hmm.graph import build_graph
from mixphone.decode.hmm.lattice import Weights, whole_words
from mixphone.decode.hmm.search import LatticeDecoder
from mixphone.gmm.model import states_below
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.lang.lexicon.lexicon import JOINER, Word
from mixphone.lang.lm.kneser_ney import Text
from mixphone.lang.lm.subwords import align_letters, cut_into_pieces
from toys import make_lexicon, random_model, random_tree, speak

STEMS, ENDINGS = ["wasi", "chaki", "runa", "hampi", "mishki"], ["kuna", "manta", "wan", "pash"]
SOUNDS = {"ch": "C", "sh": "S", "h": ""}
WORDS = [stem + ending for stem, ending in product(STEMS, ["", *ENDINGS])]


def pronounced(word):
    for letters, phone in SOUNDS.items():
        word = word.replace(letters, phone)
    return " ".join(word)


LEXICON = make_lexicon({word: [pronounced(word)] for word in WORDS}, "aiukmnprstwCS")
UNSEEN = LEXICON.index(Word("chakimanta", "xx"))
TEXT = [[word] for word in range(1, len(LEXICON.words)) if word != UNSEEN]


def test_letters_find_their_phones():
    entries = [
        (w.spelling, p[0].phones)
        for w, p in zip(LEXICON.words, LEXICON.pronunciations, strict=True)
    ][1:]
    cuts = dict(zip(WORDS, align_letters(entries), strict=True))
    assert cuts["hampiwan"] == [0, 0, 1, 2, 3, 4, 5, 6, 7]
    assert cuts["chakikuna"][2:] == list(range(1, 9))
    assert align_letters([("x", (1, 2, 3, 4)), ("eaux", (5,))])[0] == [0, 4]


def test_pieces_spell_and_say_the_words_that_they_came_from():
    lexicon, sentences, *_ = cut_into_pieces(Text(LEXICON, [*TEXT, [0]]), 30)
    assert sentences[-1] == [0] and max(map(len, sentences)) > 1
    for (word,), pieces in zip(TEXT, sentences, strict=False):
        assert lexicon.joined(pieces) == [LEXICON.words[word]]
        phones = sum((lexicon.pronunciations[piece][0].phones for piece in pieces), ())
        assert phones == LEXICON.pronunciations[word][0].phones


def test_an_unseen_word_is_decoded_from_pieces_in_the_states_of_the_whole_word():
    rng, weights = np.random.default_rng(0), Weights(1.0)
    model = random_model(rng, random_tree(rng, len(LEXICON.phones)), 12, most=1, spread=3)
    assert 4 in model.tree.column and len(states_below(model.tree, model.tree.root)) > 100
    text = cut_into_pieces(Text(LEXICON, TEXT), 30)
    lexicon, ngrams = text.lexicon, text.ngrams(2)
    assert "chakimanta" not in ngrams.vocabulary and JOINER in "".join(ngrams.vocabulary)
    scores = model.score(speak(rng, model, LEXICON, [[UNSEEN, 1, UNSEEN]])[0].features.matrix)
    graphs = (
        build_graph(model.tree, lexicon, ngrams),
        build_graph(model.tree, LEXICON, Text(LEXICON, TEXT).ngrams(1)),
    )
    options = DecoderOptions(1.0, 200.0, 200.0, 9.0, 9000)
    pieces, whole = (
        LatticeDecoder(g, model.transitions, options).decode(scores)[0] for g in graphs
    )
    words, paths = whole_words(pieces, weights, lexicon)
    assert [word.spelling for word in words] == ["chakimanta", "wasi", "chakimanta"]
    for found, expected in zip(paths, whole_words(whole, weights, LEXICON)[1], strict=True):
        np.testing.assert_equal(found[1:3], expected[1:3])
    totals = [one.acoustic[one.best_path(weights)].sum() for one in (pieces, whole)]
    np.testing.assert_allclose(*totals, rtol=1e-5)
