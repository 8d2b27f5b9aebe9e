import itertools
from dataclasses import replace

import numpy as np
import pytest

from mixphone import records
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hmm.recogniser import Gmm
from mixphone.decode.recogniser import DecodeInput, Search
from mixphone.gmm.model import states_below
from mixphone.gmm.training_set import phone_languages
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.lang.lm.kneser_ney import estimate
from mixphone.lang.lm.ngram import one_word_model
from mixphone.multilingual.bias import Bias, join
from mixphone.multilingual.boost import LanguageBoost
from toys import all_paths, random_model, random_tree, two_languages

UNLIMITED, WEIGHTS = DecoderOptions(2.0, np.inf, np.inf, np.inf, 10**9), Weights(2.0)
GUEST = np.array([False, False, True])


def case(seed, frames=40):
    rng = np.random.default_rng(seed)
    lexicon, model = two_languages(rng), random_model(rng, random_tree(rng, 8))
    ngrams = estimate([], [word.spelling for word in lexicon.words[1:]], 1)
    clips = {str(n): DecodeInput(rng.normal(0, 2, (frames, 3)).astype("f4")) for n in range(6)}
    return rng, lexicon, model, ngrams, clips


def decode(system, lexicon, ngrams, clips):
    return [
        one.lattice for _, one in system.decoder(Search(lexicon, ngrams, UNLIMITED, 0.01))(clips)
    ]


def best_score(lattice):
    return lattice.scores(WEIGHTS)[lattice.best_path(WEIGHTS)].sum()


def test_a_zero_weight_or_boost_changes_nothing(tmp_path):
    _, lexicon, model, ngrams, clips = case(0)
    plain = decode(Gmm(model), lexicon, ngrams, clips)
    records.save(
        tmp_path / "s.npz",
        Gmm(model, bias=Bias.none(2), boost=LanguageBoost("first_pass", GUEST, 0)),
    )
    steered = records.load(tmp_path / "s.npz", Gmm)
    for a, b in zip(plain, decode(steered, lexicon, ngrams, clips), strict=True):
        np.testing.assert_equal(vars(a), vars(b))
    strong = replace(steered, boost=replace(steered.boost, alpha=1))
    assert sum(map(best_score, decode(strong, lexicon, ngrams, clips))) > sum(
        map(best_score, plain)
    )


@pytest.mark.parametrize("seed", range(5))
def test_weights_and_the_boost_agree_with_brute_force(seed):
    rng, lexicon, model, ngrams, clips = case(seed, frames=10)
    bias, truth = Bias(np.array([0, -0.5, 0.7]), np.array([0, 1.0, 2.0])), rng.integers(8, size=10)
    clip, language = clips["0"]._replace(phones=truth), phone_languages(lexicon)
    system = Gmm(model, bias=bias, boost=LanguageBoost("oracle", GUEST, alpha=0.3))
    scores = model.score(clip.features)
    for n in (1, 2):
        extra = bias.frame[n] + 0.3 * np.log(99) * (language[truth] == 2) * (n == 2)
        scores[:, states_below(model.tree, model.tree.root[language == n])] += extra[:, None]
    each = ngrams.logprob([], 2)
    best = max(
        acoustic + 2 * (ngrams.logprob([], 1) + sum(each + bias.word[1 + (w > 3)] for w in words))
        for length in range(4)
        for words in itertools.product(range(1, 7), repeat=length)
        for acoustic, *_ in all_paths(model, lexicon, words, scores)
    )
    assert best_score(*decode(system, lexicon, ngrams, {"u": clip})) == pytest.approx(
        best, abs=1e-3
    )


@pytest.mark.parametrize("seed", range(4))
def test_joined_models_compete_as_if_each_had_decoded_alone(seed):
    """Ma, Guan and Li's equations 4 and 6: each language's weight covers its own silence."""
    rng, lexicon, host, _, clips = case(seed)
    models, words = (
        [host, random_model(rng, random_tree(rng, 8))],
        one_word_model([w.spelling for w in lexicon.words[1:]]),
    )
    joined, omega = join(models, np.array([0] * 5 + [1] * 3), True), np.array([0, 0, 0.25])
    alone = [
        decode(
            Gmm(model),
            lexicon,
            words,
            {u: c._replace(languages=frozenset([code])) for u, c in clips.items()},
        )
        for model, code in zip(models, lexicon.languages, strict=True)
    ]
    expected = np.max(
        [
            [best_score(one) + 40 * w for one in own]
            for own, w in zip(alone, omega[1:], strict=True)
        ],
        axis=0,
    )
    found = decode(Gmm(joined, bias=Bias(omega, 0 * omega)), lexicon, words, clips)
    np.testing.assert_allclose(list(map(best_score, found)), expected, atol=1e-2)
