import numpy as np
import pytest

from mixphone.nn import optimisers


@pytest.mark.parametrize("shape", [(8, 30), (30, 8)])
@pytest.mark.parametrize("size", [1e-6, 1, 1e3])
def test_the_singular_vectors_stay_and_the_values_come_near_one(shape, size):
    u, _, v = np.linalg.svd(np.random.default_rng(0).normal(size=shape), full_matrices=False)
    found = optimisers.orthogonalised((size * u * np.geomspace(1, 0.02, 8) @ v).astype("f4"))
    values = u.T @ found @ v.T
    assert found.dtype == np.float32
    assert np.diag(values) == pytest.approx(np.ones(8), abs=0.35)
    np.testing.assert_allclose(values, np.diag(np.diag(values)), atol=0.02)


def test_no_slope_moves_nothing_but_by_decay():
    weights = np.ones((3, 5))
    optimisers.muon(0.1, weights, np.zeros((3, 5)), np.zeros((3, 5)))
    assert weights == pytest.approx(1 - 0.1 * optimisers.MUON_DECAY)


def test_under_a_steady_slope_adam_moves_each_weight_by_the_rate_from_its_first_step():
    weights, momentum, energy = np.zeros((3, 2))
    for number in (1, 2, 3):
        optimisers.adam(1e-4, number, weights, momentum, energy, np.array([50, -0.01]))
        assert weights == pytest.approx([-1e-4 * number, 1e-4 * number], rel=1e-3)
