import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the neural extra")
muon = pytest.importorskip("mixphone.acoustic.muon")


@pytest.mark.parametrize("shape", [(8, 30), (30, 8)])
@pytest.mark.parametrize("size", [1e-6, 1, 1e3])
def test_the_singular_vectors_stay_and_the_values_come_near_one(shape, size):
    u, _, v = np.linalg.svd(np.random.default_rng(0).normal(size=shape), full_matrices=False)
    matrix = torch.tensor(size * u * np.geomspace(1, 0.02, 8) @ v, dtype=torch.float32)
    values = u.T @ muon.orthogonalised(matrix).numpy() @ v.T
    assert np.diag(values) == pytest.approx(np.ones(8), abs=0.35)
    np.testing.assert_allclose(values, np.diag(np.diag(values)), atol=0.02)


def test_no_slope_moves_nothing_but_by_decay():
    weights = torch.ones(3, 5)
    muon.step(0.1, weights, torch.zeros(3, 5), torch.zeros(3, 5))
    assert weights.numpy() == pytest.approx(1 - 0.1 * muon.DECAY)
