import itertools

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from mixphone.gmm.em import Trainer
from mixphone.gmm.trees import monophone_tree
from mixphone.kernels.statistics import bhattacharyya, merge_pair, reduce_mixtures
from mixphone.multilingual.distances import (
    PhoneTokens,
    even_sample,
    juang_rabiner,
    single_gaussians,
    spaced,
    symmetric_kl,
)
from toys import make_lexicon, plain_scores, random_model, speak

MEAN, VARIANCE = np.array([[0.0, 1], [1, -0.5], [0, 1]]), np.array([[1.0, 0.5], [2, 1.5], [1, 0.5]])


def draw(row, count=200_000):
    return np.random.default_rng(row).normal(MEAN[row], np.sqrt(VARIANCE[row]), (count, 2))


def log_ratio(x, i, j):
    return np.subtract(*(norm.logpdf(x, MEAN[k], np.sqrt(VARIANCE[k])).sum(axis=1) for k in (i, j)))


def test_kl_matches_monte_carlo():
    distances = symmetric_kl(MEAN, VARIANCE)
    estimate = log_ratio(draw(0), 0, 1).mean() + log_ratio(draw(1), 1, 0).mean()
    assert distances[0, 1] == distances[1, 0] == pytest.approx(estimate, rel=0.01)
    assert distances[0, 2] == pytest.approx(0, abs=1e-12)


def test_bhattacharyya_matches_monte_carlo():
    estimate = -np.log(np.exp(log_ratio(draw(1), 0, 1) / 2).mean())
    assert bhattacharyya(MEAN, VARIANCE, 0, 1) == pytest.approx(estimate, rel=0.01)
    assert bhattacharyya(MEAN, VARIANCE, 0, 2) == 0


def test_a_merged_pair_has_the_moments_of_its_mixture():
    weight, mean, variance = np.array([0.1, 0.3, 0.6]), MEAN.copy(), VARIANCE.copy()
    merge_pair(weight, mean, variance, 0, 1)
    mixed = np.vstack([draw(0, 100_000), draw(1, 300_000)])
    assert weight.tolist() == [0.4, 0, 0.6]
    np.testing.assert_allclose([mean[0], variance[0]], [mixed.mean(0), mixed.var(0)], atol=0.02)


def test_reducing_a_mixture_matches_a_plain_search():
    rng = np.random.default_rng(0)
    fast = rng.uniform(0.1, 1, 14), rng.normal(size=(14, 3)), rng.uniform(0.5, 2, (14, 3))
    weight, mean, variance = (x.copy() for x in fast)
    reduce_mixtures(np.array([0, 2, 14], np.int32), *fast, 3)
    while len(alive := 2 + np.flatnonzero(weight[2:])) > 3:
        pair = min(
            itertools.combinations(alive, 2), key=lambda p: bhattacharyya(mean, variance, *p)
        )
        merge_pair(weight, mean, variance, *pair)
    for found, expected in zip(fast, (weight, mean, variance), strict=True):
        np.testing.assert_allclose(found, expected)


def aligned(sentences):
    rng, lexicon = np.random.default_rng(0), make_lexicon({"pa": ["p a"], "tak": ["t a k"]})
    model = random_model(rng, monophone_tree(6), dimensions=8, most=1, spread=2)
    speech, _ = speak(rng, model, lexicon, sentences)
    return model, speech.features.matrix, Trainer(speech)


def test_the_likelihood_distance_matches_a_sum_over_paths():
    model, matrix, trainer = aligned([[1, 2]] * 3)
    tokens, scores = PhoneTokens.of(trainer.align(model), 6), plain_scores(model, matrix)
    assert tokens.phone[tokens.phone > 0].tolist() == [3, 2, 4, 2, 5] * 3
    assert tokens.length.sum() == len(matrix)

    def likelihood(z, phone):
        states, totals = 3 * phone + np.arange(3), []
        for cuts in itertools.combinations(range(1, tokens.length[z]), 2):
            stays = np.diff([0, *cuts, tokens.length[z]])
            moves = (stays - 1) @ np.log(model.stay[states]) + np.log1p(-model.stay[states]).sum()
            rows = tokens.start[z] + np.arange(tokens.length[z])
            totals.append(scores[rows, np.repeat(states, stays)].sum() + moves)
        return logsumexp(totals)

    def one_way(i, j):
        own = np.flatnonzero(tokens.phone == i)
        return sum(likelihood(z, i) - likelihood(z, j) for z in own) / tokens.length[own].sum()

    distances = juang_rabiner(model, matrix, tokens)
    for i, j in itertools.combinations(range(2, 6), 2):
        assert distances[i, j] == pytest.approx((one_way(i, j) + one_way(j, i)) / 2, rel=1e-4)


def test_a_sample_read_by_blocks_is_that_of_all_the_speech():
    model, _, trainer = aligned([[1, 2], [2]] * 20)
    paths = trainer.align(model)

    def rows(block):
        return np.c_[block.contexts[:, 1], block.occupancy.frame]

    sample, seen = even_sample(paths, rows, 6, 7)
    every = np.concatenate([rows(paths.load(n)) for n in range(paths.blocks)])
    assert paths.blocks > 1 and seen.tolist() == np.bincount(every[:, 0]).tolist()
    for phone in np.flatnonzero(seen):
        expected = every[every[:, 0] == phone][spaced(seen[phone], 7)]
        np.testing.assert_array_equal(sample[sample[:, 0] == phone], expected)


def test_the_kl_distance_between_phones_is_that_of_their_true_states():
    model, matrix, trainer = aligned([[1, 2]] * 400)
    found = symmetric_kl(*single_gaussians(trainer.align(model), matrix, 6, np.full(8, 1e-3)))
    true = symmetric_kl(model.mean, model.variance)
    assert found[3, 4] == pytest.approx(sum(true[9 + k, 12 + k] for k in range(3)), rel=0.1)
