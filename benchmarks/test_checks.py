"""What the checks after a fit add to its time."""

import warnings
from copy import copy

import numpy as np
import pytest
from scipy.signal import lfilter
from tables import at_most, duration
from timing import Call, alternate

import tvpfast
from tvpfast._estimation.checks.review import review
from tvpfast._estimation.methods import Estimator

TARGET = 10  # percent
SHAPES = {
    "k = 1, T = 200": (200, 1, 1),
    "k = 3, T = 200": (200, 3, 2),
    "k = 1, T = 20000": (20_000, 1, 1),
    "k = 8, T = 500": (500, 8, 2),
}
METHODS = {"fgls": {}, "ols": {}, "gls": {"H": 1.0, "Q": 1e-6}, "ml": {}, "adaptive": {}, "forgetting": {}}


@pytest.mark.parametrize("method", METHODS)
def test_share_of_a_fit(method, one_core, record):
    row, shares = {"Method": f'`"{method}"`'}, []
    for name, (T, k, lags) in SHAPES.items():
        model = tvpfast.TVVAR(lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(T, k)), axis=0), lags)
        estimator, data, options = Estimator.of(method, METHODS[method]), model._sample.data, METHODS[method]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            estimate = estimator(data)  # each call gets a copy, so that none finds what the last one cached
            calls = Call(lambda: review(copy(estimate), estimator)), Call(lambda: model.fit(method, **options))  # noqa: B023
            (checks, _), (whole, fit) = alternate(*calls)
        np.testing.assert_array_equal(fit.params, estimate.smoothed.beta)
        shares.append(100 * checks / (whole - checks))
        row[name] = f"{shares[-1]:.1f}% of {duration(whole - checks)}"
    record("checks", row | {"Target": at_most(max(shares), TARGET, "%")})
