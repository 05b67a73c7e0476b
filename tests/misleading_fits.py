"""Samples of each kind that misleads, and sound ones: for the tests and for benchmarks/studies/warning_rules.py.

Each function takes a generator and returns a model.
"""

import numpy as np
from scipy.signal import lfilter

from tvpfast import TVVAR, TVRegression


def market_beta(rng, T=1500):
    market = 0.01 * rng.normal(size=T)
    return TVRegression(np.linspace(0.5, 1.5, T) * market + 0.01 * rng.normal(size=T), market)


def errors(rng, T, k, dof=None, correlation=0.3, sd=1.0):
    """With a common `correlation`; it and `sd` may be given by date."""
    share = np.reshape(correlation, (-1, 1))
    e = np.sqrt(1 - share) * rng.normal(size=(T, k)) + np.sqrt(share) * rng.normal(size=(T, 1))
    return e * np.reshape(sd, (-1, 1)) * (1 if dof is None else np.sqrt(dof / rng.chisquare(dof, (T, 1))))


def var_series(rng, T=200, k=3, own=0.5, **options):
    return lfilter([1], [1, -own], errors(rng, T, k, **options), axis=0)


def constant_var(rng, lags=1, **options):
    return TVVAR(var_series(rng, **options), lags)


def regression(rng, T=200, dummy=0, drift=0.0, persistence=0.0):
    """On a constant, one regressor whose slope may drift, and perhaps a dummy for some dates in succession."""
    x = lfilter([1], [1, -persistence], rng.normal(size=T))
    y = 1 + (0.5 + drift * rng.normal(size=T).cumsum()) * x + rng.normal(size=T)
    dates = np.arange(T) - rng.integers(T - dummy)
    return TVRegression(y, np.column_stack([x, (dates >= 0) & (dates < dummy)]) if dummy else x)


def pair(rng, T=1000, persistence=0.9, drift=0.0):
    """Two log prices, whose spread at the ratio 1.3 is an autoregression."""
    x = 4 + np.cumsum(0.015 * rng.normal(size=T))
    y = 1.3 * x + lfilter([1], [1, -persistence], 0.01 * rng.normal(size=T))
    return y + x * drift * rng.normal(size=T).cumsum(), x


def hedge(rng, intercept="none", **options):
    return TVRegression(*pair(rng, **options), intercept=intercept)


def hedge_with_lags(rng, **options):
    y, x = pair(rng, **options)
    return TVRegression(y[1:], np.column_stack([x[1:], y[:-1], x[:-1]]), intercept="none")


def local_level(rng, T=200, drift=0.3):
    return TVRegression(drift * rng.normal(size=T).cumsum() + rng.normal(size=T))


def halves(T, before, after):
    return np.where(np.arange(T) < T // 2, before, after)


def with_gaps(rng, lags, T=700, share=None):
    """Blank weekends, or a `share` of the entries missing at random."""
    y = var_series(rng, T, 2)
    y[np.arange(T) % 7 >= 5 if share is None else rng.random(y.shape) < share] = np.nan
    return TVVAR(y, lags)
