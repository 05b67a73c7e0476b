"""A new row and its forecast, against fitting again."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from tables import at_least, duration, figure
from timing import best_time, time_once

import tvpfast

T = 20_000


@pytest.mark.parametrize("method", ["adaptive", "ml", "fgls", "forgetting"])
def test_append_and_forecast(method, one_core, record):
    warnings.simplefilter("ignore", tvpfast.DegenerateFitWarning)
    noise = np.random.default_rng(0).normal(size=(T + 1, 3))
    data = pd.DataFrame(lfilter([1], [1, -0.5], noise, axis=0), pd.bdate_range("1940", periods=T + 1), list("abc"))

    def refit(rows=data):
        return tvpfast.TVVAR(rows, lags=2).fit(method)

    def update():
        return fit.append(data.iloc[T:]).forecast().mean

    fit = refit(data.iloc[:T])
    update()
    fit = refit(data.iloc[:T])
    first = time_once(update)[0]
    (later, forecast), (whole, expected) = best_time(update), best_time(lambda: refit().forecast().mean)
    np.testing.assert_allclose(forecast, expected, atol=0.05)  # one more row barely moves the hyperparameters
    row = {"Method": method, "Refit": duration(whole), "First row": duration(first), "Each later row": duration(later)}
    record("append", row | {"Ratio": f"{figure(whole / later)}x", "Target": at_least(whole / later, 20)})
