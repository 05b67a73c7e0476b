import numpy as np
import pytest
from random_problems import random_covariance, random_problem

from tvpfast import reference
from tvpfast._solvers.engines.woodbury.disturbances import disturbances
from tvpfast._solvers.inputs.problem import make_problem


@pytest.mark.parametrize("seed", range(20))
def test_the_gradient_is_that_of_the_oracles_likelihood(seed):
    problem, rng, h = random_problem(seed, H="matrix", Q="matrix"), np.random.default_rng(seed), 1e-6
    d = disturbances(make_problem(**problem))
    assert d.loglike == pytest.approx(reference.dense(**problem).loglike, rel=1e-10)
    np.testing.assert_allclose(d.N.sum(axis=0), d.N_sum.diagonal(), atol=1e-9)
    for name, gradient in ("H", d.u.T @ d.u - d.D.sum(axis=0)), ("Q", d.r.T @ d.r - d.N_sum):
        move = random_covariance(rng, len(gradient))
        up, down = (reference.dense(**{**problem, name: problem[name] + s * move}).loglike for s in (h, -h))
        assert (gradient * move).sum() / 2 == pytest.approx((up - down) / (2 * h), rel=1e-5, abs=1e-5)
