from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

from mixphone.gmm.alignment import Occupancy
from mixphone.gmm.statistics import gather
from mixphone.gmm.trees import monophone_tree
from toys import plain_components, plain_scores, random_model


@pytest.mark.parametrize(("frames", "dimensions"), [(1, 1), (15, 3), (16, 39), (50, 40), (530, 2)])
def test_scores_match_scipy(frames, dimensions):
    rng = np.random.default_rng(frames)
    model = random_model(rng, monophone_tree(6), dimensions, most=11)
    features = rng.normal(0, 2, (frames, dimensions)).astype(np.float32)
    np.testing.assert_allclose(
        model.score(features), plain_scores(model, features), rtol=2e-6, atol=2e-6
    )


def test_a_frame_far_from_every_gaussian_scores_finitely():
    rng = np.random.default_rng(0)
    model = random_model(rng, monophone_tree(3), most=6)
    features = np.full((2, 3), 1e4, np.float32)
    np.testing.assert_allclose(model.score(features), plain_scores(model, features), rtol=1e-5)


def test_states_may_share_gaussians():
    rng = np.random.default_rng(1)
    model = random_model(rng, monophone_tree(4), most=6)
    model = replace(model, gaussian=rng.integers(0, 5, len(model.gaussian), np.int32))
    features = rng.normal(size=(20, 3)).astype(np.float32)
    np.testing.assert_allclose(model.score(features), plain_scores(model, features), rtol=1e-5)


def test_features_of_another_width_are_refused():
    model = random_model(np.random.default_rng(0), monophone_tree(3))
    with pytest.raises(ValueError, match=r"expected \(frames, 3\)"):
        model.score(np.zeros((4, 5)))


def test_statistics_match_a_plain_sum_whatever_the_threads():
    rng = np.random.default_rng(2)
    model = random_model(rng, monophone_tree(7), most=6)
    features = rng.normal(size=(300, 3)).astype(np.float32)
    weight = rng.random(900, np.float32)
    frame, state = rng.integers(0, 300, 900, np.int32), rng.integers(1, model.states, 900)
    occupancy = Occupancy(frame, state, weight, weight / 2)

    expected, components = np.zeros((len(model.gaussian), 7)), plain_components(model, features)
    for t, s, w in zip(frame, state, weight, strict=True):
        own = slice(model.first[s], model.first[s + 1])
        expected[own] += np.outer(
            w * softmax(components[t, own]), [1, *features[t], *features[t] ** 2]
        )
    one, three = (gather(model, features, occupancy, threads) for threads in (1, 3))
    np.testing.assert_allclose(one.moments, expected, atol=1e-4)
    assert one.log_likelihood == pytest.approx(weight @ plain_scores(model, features)[frame, state])
    assert one.stays.sum() == pytest.approx(weight.sum() / 2)
    assert (one.moments == three.moments).all() and one.log_likelihood == three.log_likelihood

    halves = [Occupancy(*(x[part] for x in occupancy)) for part in (slice(400), slice(400, None))]
    added = gather(model, features, halves[0]) + gather(model, features, halves[1])
    np.testing.assert_allclose(added.moments, one.moments, atol=1e-9)
