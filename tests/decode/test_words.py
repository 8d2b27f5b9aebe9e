import numpy as np
import pytest

from mixphone.decode.hmm.lattice import Lattice, Weights, path_words
from mixphone.decode.hmm.recogniser import Gmm
from mixphone.gmm.alignment import align, suspects
from mixphone.gmm.training_set import Speech
from mixphone.gmm.trees import monophone_tree
from toys import make_lexicon, random_model, speak

LEXICON = make_lexicon({"pa": ["p a"], "tap": ["t a p"], "kat": ["k a t"]})


def spoken(utterances):
    rng = np.random.default_rng(0)
    model = random_model(rng, monophone_tree(6), dimensions=10, most=1, spread=3)
    return model, *speak(rng, model, LEXICON, rng.integers(1, 4, (utterances, 3)).tolist())


def test_a_words_posterior_adds_up_the_paths_that_end_it_at_about_that_time():
    # Silence, then word 7 ending at frame 20 or 21, or word 8; then silence.
    source, target = np.array([[0, 1, 2, 2, 2, 3, 4], [1, 2, 3, 4, 3, 5, 5]], np.int32)
    lattice = Lattice(
        np.array([0, 5, 12, 20, 21, 30]),
        source,
        target,
        phone=np.array([0, 3, 2, 2, 4, 0, 0]),
        word=np.array([-1, -1, 7, 7, 8, -1, -1]),
        acoustic=np.log([1, 1, 0.5, 0.2, 0.3, 1, 1]).astype("f4"),
        lm=np.zeros(7, "f4"),
    )
    (found,) = path_words(lattice, Weights(1.0))
    assert (found.word, found.phones.tolist(), found.frames.tolist()) == (7, [3, 2], [5, 12, 20])
    assert found.posterior == pytest.approx(0.7)


def test_transcripts_with_extra_words_are_suspect(monkeypatch):
    monkeypatch.setattr(Gmm, "beam", lambda self: np.inf)
    model, speech, _ = spoken(20)
    longest = max(speech.transcripts, key=lambda u: len(speech.features[u]))
    extra = [1] * ((len(speech.features[longest]) - 27) // 6)
    texts = {**speech.transcripts, longest: speech.transcripts[longest] + extra, "u000": [2] * 99}
    wrong = Speech(speech.features, LEXICON, texts)
    first, second, *_ = found = Gmm(model).bad_utterances(wrong, threads=1)
    assert found == suspects([align(model, speech.features, wrong.hmms(model.tree), beam=np.inf)])
    assert first[:2] == ("u000", "could not be aligned")
    assert second.utterance == longest and "unspoken" in second.reason
