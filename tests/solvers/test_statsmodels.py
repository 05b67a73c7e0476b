"""An outside check on the smoother and the filter."""

import numpy as np
import pytest
from random_problems import random_problem
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import tvpfast


def outside(y, design, H, Q, b0, P0, intercept=False):
    k, m = y.shape[1], len(Q)
    model = KalmanSmoother(k, m, m)
    model.bind(np.ascontiguousarray(y))
    model["design"] = np.stack([np.kron(x, np.eye(k)) for x in np.nan_to_num(design)], axis=-1)
    model["obs_cov"] = np.diag(H) if H.ndim == 1 else H
    model["state_cov"], model["transition"], model["selection"] = Q, np.eye(m), np.eye(m)
    if isinstance(P0, str):
        model.initialize_diffuse()
    else:
        model.initialize_known(np.zeros(m) if b0 is None else b0, Q if P0 is None else Q + P0)
    return model.smooth()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("start", ["known", "matrix", "diffuse"])
def test_smoother_and_filter(seed, start):
    H = "vector" if start == "diffuse" else "matrix"
    problem = random_problem(seed, design="kron", H=H, Q="matrix", start=start, gaps="entries", intercept=False)
    theirs, ours = outside(**problem), tvpfast.smooth(**problem, mse="full")
    del problem["intercept"]
    filtered, first = tvpfast.filtered(**problem), theirs.nobs_diffuse
    np.testing.assert_allclose(ours.beta, theirs.smoothed_state.T, atol=1e-8)
    np.testing.assert_allclose(ours.cov[first:], theirs.smoothed_state_cov.T[first:], atol=1e-8)
    assert ours.loglike == pytest.approx(theirs.llf, rel=1e-9)
    np.testing.assert_allclose(filtered.loglike_obs, theirs.llf_obs, atol=1e-8)
    np.testing.assert_allclose(filtered.beta[first:], theirs.filtered_state.T[first:], atol=1e-8)
    np.testing.assert_allclose(filtered.predicted[first:], theirs.predicted_state.T[first:-1], atol=1e-8)
    if start != "diffuse":
        np.testing.assert_allclose(filtered.innovations, theirs.forecasts_error.T, atol=1e-9)
        np.testing.assert_allclose(filtered.innovation_cov, theirs.forecasts_error_cov.T, atol=1e-9)
