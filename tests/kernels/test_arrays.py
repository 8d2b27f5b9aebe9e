import numba
import numpy as np

from mixphone.kernels.jit import log_add


def test_log_add_is_numpys():
    add = numba.njit(lambda a, b: log_add(a, b))
    values = [-np.inf, -1e6, 0.0, *np.random.default_rng(0).uniform(-25, 5, 60)]
    found = [[add(a, b) for b in values] for a in values]
    np.testing.assert_allclose(found, np.logaddexp.outer(values, values), rtol=0, atol=1e-7)
