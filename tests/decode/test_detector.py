"""The language detector of a CTC network, and its boost in the search over letters."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.special import log_softmax

from mixphone.audio.store import Features
from mixphone.decode.ctc.recogniser import Ctc
from mixphone.decode.ctc.search import NBest, WordEnds, build_grammar, hints_of
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.recogniser import DecodeInput, Search
from mixphone.gmm.training_set import Speech
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.kernels.ctc_search import prefix_search
from mixphone.lang.lexicon.lexicon import FIRST, UNK, Alphabet, Lexicon, Word
from mixphone.lang.lm.kneser_ney import Text
from mixphone.recipe.schema import Decode
from mixphone.training.detector import with_detector

ALPHABET = Alphabet((*FIRST, "a", "b", "β"))
LEXICON = Lexicon(("aa", "el"), (), (UNK, Word("ab", "aa"), Word("βa", "el"), Word("ba", "aa")), ())
NGRAMS = Text(LEXICON, [[1, 3], [3, 3, 1], [3, 1], [2]], keep="all").ngrams(2)


@dataclass(frozen=True)
class Reading(Ctc):
    """Its features are its labels' scores, and then an accent."""

    def log_posteriors(self, features):
        return log_softmax(features[::2, :5], axis=1)


def said(words, seed=0):
    """Return features in which `b` and `β` sound alike, and a guest's word has an accent."""
    rows = []
    for word in (LEXICON.words[n] for n in words):
        for label in (*ALPHABET.word(LEXICON, word), 1):
            peak = [[label], [3, 4]][label > 2]
            rows += [[*(12 * np.isin(range(5), peak)), *[3 * (word.language == "el")] * 20]] * 12
    return np.random.default_rng(seed).normal(rows, 0.1).astype(np.float32)


def trained(sentences):
    transcripts = {str(n): words for n, words in enumerate(sentences)}
    features = Features.of({name: said(words, int(name)) for name, words in transcripts.items()})
    return with_detector(Reading(ALPHABET, None), Speech(features, LEXICON, transcripts))


def test_the_boost_finds_a_guest_that_the_letters_leave_open():
    ctc = trained([[1, 2, 3], [2, 3, 3], [3, 1, 2]] * 100)
    search = Search(LEXICON, NGRAMS, DecoderOptions(**Decode().model_dump()), 0.01)

    def best(ctc):
        found = dict(ctc.decoder(search)({"u": DecodeInput(said([3, 2, 1]))}))
        return NBest.unpack(NBest.pack(found), LEXICON, 0.01)["u"].best(Weights(14.0))

    assert best(replace(ctc, detector=None))[1].word.spelling == "ba"
    assert [w.word.spelling for w in best(ctc)] == ["ba", "βa", "ab"]
    assert best(ctc)[1].sound[1] > max(0, best(ctc)[0].sound[1])
    assert ctc.detector.is_sound(25, 5, 2) and not ctc.detector.is_sound(25, 5, 3)


@pytest.mark.parametrize("sentences", [[[1, 3]] * 20, [[1, 3]] * 20 + [[2], [0], []]])
def test_there_is_no_detector_without_enough_of_a_guest(sentences):
    assert trained([words for words in sentences if words]).detector is None


@pytest.mark.parametrize(("labels", "gain"), [([4, 0, 0, 2], 6.0), ([3, 0, 0, 2], 0.0)])
def test_a_guests_word_gains_the_boost_between_its_first_and_last_letters(labels, gain):
    grammar = build_grammar(ALPHABET, LEXICON, NGRAMS)._replace(listed=1 - 1e-9)
    logprobs = np.log(np.eye(5, dtype="f4")[[0, *labels, 0]] + np.float32(1e-9))

    def score(boost):
        hints = hints_of(WordEnds(), grammar, boost * np.arange(7.0))
        return prefix_search(logprobs, grammar, hints, 1.0, 0.0, 12.0, 8)[3][0]

    assert score(2.0) - score(0.0) == pytest.approx(gain, abs=1e-3)
