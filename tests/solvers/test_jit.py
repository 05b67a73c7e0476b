import numpy as np
import pytest
from numba import njit
from random_problems import random_problem

from tvpfast import jit, reference


@njit
def from_a_users_kernel(y, x, H, Q, b0):
    return jit.smooth(y, x, H, Q, b0, True)


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_the_oracle(seed):
    p = random_problem(
        seed, T=150, design="kron", H="matrix", Q="matrix", start="known", gaps="entries", intercept=False
    )
    p["b0"] = np.ones(len(p["Q"]))
    beta, var, loglike, status = from_a_users_kernel(p["y"], p["design"], p["H"], p["Q"], p["b0"])
    expected = reference.kalman(**p)
    assert status == 0
    np.testing.assert_allclose(beta, expected.beta, atol=1e-9)
    np.testing.assert_allclose(var, expected.var, rtol=1e-9)
    assert loglike == pytest.approx(expected.loglike, rel=1e-10)


def test_the_status_tells_of_trouble():
    y, one, start = np.arange(9.0)[:, None], np.ones((1, 1)), np.zeros(1)
    assert from_a_users_kernel(y, np.ones((9, 1)), 1e-14 * one, one, start)[3] == 1
    beta, _, loglike, status = from_a_users_kernel(y, np.zeros((9, 1)), 0 * one, one, start)
    assert status == 2 and np.isnan(beta).all() and np.isnan(loglike)
    with pytest.raises(ValueError, match="shapes"):
        from_a_users_kernel(y, np.ones((9, 2)), one, one, start)
