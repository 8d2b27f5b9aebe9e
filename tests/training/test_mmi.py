from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from mixphone.decode.hmm.graph import build_graph
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hmm.search import LatticeDecoder
from mixphone.gmm.alignment import align
from mixphone.gmm.em import Trainer
from mixphone.gmm.schedules import Pass
from mixphone.gmm.trees import monophone_tree
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.kernels.paths import state_boundaries
from mixphone.lang.lm.kneser_ney import Text
from mixphone.training.mmi import boosted_mmi, denominator_lattice, extended_baum_welch
from toys import make_lexicon, random_model, speak

LEXICON = make_lexicon({"ap": ["a p"], "at": ["a t"], "ka": ["k a"], "t": ["t"]})
LIMITS = DecoderOptions(2.0, 60.0, 60.0, 25.0, 3000)


def case(utterances):
    rng = np.random.default_rng(0)
    model = random_model(rng, monophone_tree(6), most=2, spread=0.8)
    return rng, model, speak(rng, model, LEXICON, rng.integers(1, 5, (utterances, 2)).tolist())[0]


def test_state_boundaries_agree_with_brute_force():
    rng, model, _ = case(1)
    scores, moves = rng.normal(0, 2, (12, 18)).astype("f4"), model.transitions
    states, start = rng.integers(18, size=(40, 3), dtype="i4"), rng.integers(4, size=40, dtype="i4")
    end = start + rng.integers(3, 9, 40, dtype="i4")
    for own, bounds in zip(
        states, state_boundaries(scores, moves, states, start, end), strict=True
    ):

        def score(cuts, own=own, first=bounds[0], last=bounds[3]):
            path = np.repeat(own, np.diff([first, *cuts, last]))
            return scores[np.arange(first, last), path].sum() + moves.stay[path].sum()

        best = max(map(score, combinations(range(bounds[0] + 1, bounds[3]), 2)))
        assert score(bounds[1:3]) == pytest.approx(best, abs=1e-4)


def test_pairs_have_the_posteriors_of_the_lattices_links():
    _, model, speech = case(1)
    alignment, x = align(model, speech.features, speech.hmms(model.tree)), speech.features["u000"]
    decoder = LatticeDecoder(
        build_graph(model.tree, LEXICON, Text(LEXICON, []).ngrams(1)), model.transitions, LIMITS
    )
    truth = alignment.occupancy().state, alignment.phones("u000")
    found = denominator_lattice(decoder, model.score(x), *truth, boost=0)
    lattice, _ = decoder.decode(model.score(x))
    expected = np.eye(6)[truth[1]]
    for link, posterior in enumerate(lattice.posteriors(Weights(2.0))):
        expected[
            slice(*lattice.frame[[lattice.source[link], lattice.target[link]]]), lattice.phone[link]
        ] -= posterior
    by_phone = np.zeros_like(expected)
    np.add.at(by_phone, (found.frame, found.state // 3), found.difference(model, x, 1 / 2))
    kept = by_phone.any(axis=1)
    assert kept.mean() > 0.8
    np.testing.assert_allclose(by_phone[kept], expected[kept], atol=1e-3)
    boosted = denominator_lattice(decoder, model.score(x), *truth, boost=0.5)
    assert (
        boosted.difference(model, x, 1 / 2).clip(0).sum()
        > found.difference(model, x, 1 / 2).clip(0).sum()
    )


def test_strong_rivals_push_a_gaussian_away_and_leave_its_variance_positive():
    _, model, _ = case(1)
    rival = 500 * replace(model, mean=model.mean + 3).moments
    updated = extended_baum_welch(model, 0 * rival, rival, prior=1, floor=np.full(3, -1.0))
    assert (updated.mean < model.mean).all() and (updated.variance > 0).all()
    np.testing.assert_allclose(
        extended_baum_welch(model, rival, rival, 1, np.zeros(3)).mean, model.mean
    )


def test_each_update_makes_the_true_states_likelier():
    _, model, speech = case(150)
    trainer = Trainer(speech)
    boosted_mmi(trainer, trainer.run(model, [Pass()] * 2), 4, 0.1, 50, LIMITS)
    assert (np.diff([one.log_likelihood for one in trainer.reports[2:]]) > 0).all()
