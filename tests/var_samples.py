"""Small samples and fits for the tests of the analyses."""

import numpy as np
import pandas as pd

import tvpfast


def var_sample(T=120, k=3, seed=0):
    """A stable VAR(2) with correlated errors and unequal scales, by quarter."""
    rng = np.random.default_rng(seed)
    A1, A2 = 0.4 * np.eye(k) + rng.normal(size=(k, k)) * 0.3 / k, rng.normal(size=(k, k)) * 0.3 / k
    y = rng.normal(size=(T + 20, k)) @ (np.eye(k) + np.triu(rng.uniform(0.2, 0.6, (k, k)), 1)) + 0.5
    for t in range(2, len(y)):
        y[t] += A1 @ y[t - 1] + A2 @ y[t - 2]
    index = pd.period_range("1990Q1", periods=T, freq="Q")
    return pd.DataFrame(y[20:] * np.arange(1, k + 1), index, list("abcdefghijklmnopqrstuvwxyz"[:k]))


def cointegrated_sample(T=120, seed=0):
    """Three series that share one random walk."""
    noise = var_sample(T, 3, seed)
    return noise + np.random.default_rng(seed + 1).normal(size=(T, 1)).cumsum(axis=0) * [2, 3, 4]


def drifting_fit(data=None, lags=2, H=None, Q=2e-4, **model):
    """A TV-VAR with known covariances and a diffuse start."""
    data = var_sample() if data is None else data
    H = data.cov().to_numpy() / 2 if H is None else H
    return tvpfast.TVVAR(data, lags, **model).fit(method="gls", H=H, Q=Q, P0="diffuse")


def constant_pair(data, lags, exog=None, intercept="varying"):
    """statsmodels' VAR, and our fit with Q = 0 at its H."""
    from statsmodels.tsa.api import VAR

    theirs = VAR(data.to_numpy(), None if exog is None else np.asarray(exog))
    theirs = theirs.fit(lags, trend="n" if intercept == "none" else "c")
    return theirs, drifting_fit(data, lags, theirs.sigma_u, 0.0, exog=exog, intercept=intercept)


def vec_pair(lags):
    """statsmodels' VECM, and our fit with Q = 0 at its H."""
    from statsmodels.tsa.vector_ar.vecm import VECM

    data = cointegrated_sample()
    theirs = VECM(data.to_numpy(), k_ar_diff=lags, coint_rank=2, deterministic="co").fit()
    return theirs, tvpfast.TVVEC(data, lags, 2).fit(method="gls", H=theirs.sigma_u, Q=0.0, P0="diffuse")
