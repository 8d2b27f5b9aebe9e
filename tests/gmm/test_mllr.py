import numpy as np

from mixphone.gmm.adaptation import mllr, regression_classes
from mixphone.gmm.statistics import Statistics
from mixphone.gmm.trees import monophone_tree
from toys import random_model


def observed(model, mean, count):
    moments = count[:, None] * np.column_stack([np.ones(len(mean)), mean, mean**2 + model.variance])
    return Statistics(moments, np.zeros(model.states), 0.0)


def test_a_planted_transform_is_recovered_for_unseen_gaussians_too():
    rng = np.random.default_rng(0)
    model = random_model(rng, monophone_tree(20), dimensions=5, spread=2)
    moved = model.mean @ (np.eye(5) + rng.normal(0, 0.3, (5, 5))) + rng.normal(size=5)
    count = 500.0 * (np.arange(model.gaussians) % 2)
    np.testing.assert_allclose(
        mllr(model, observed(model, moved, count), 1e9).mean, moved, atol=0.01
    )


def test_each_class_with_enough_frames_gets_its_own_transform():
    model = random_model(np.random.default_rng(1), monophone_tree(20), dimensions=3)
    side = np.where(np.arange(model.gaussians) % 2, 1, -1)[:, None]
    model.mean[:, :1] += 20 * side
    moved, count = model.mean * [1, 0, 1] + model.mean * [0, 1, 0] * side, np.full(len(side), 1e3)
    assert len(regression_classes(model.mean, count, count.sum() * 0.4)) == 2
    adapted = mllr(model, observed(model, moved, count), count.sum() * 0.4)
    np.testing.assert_allclose(adapted.mean, moved, atol=0.02)
