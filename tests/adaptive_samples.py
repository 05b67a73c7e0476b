"""Small samples for the adaptive estimator's tests."""

import numpy as np
import pandas as pd


def var_sample(T=120, k=3, seed=0):
    """A stable VAR(1) about a mean, with correlated Student errors whose size doubles half way."""
    rng = np.random.default_rng(seed)
    errors = (rng.standard_t(6, (T, k)) + 0.7 * rng.normal(size=(T, 1))) * (1 + (np.arange(T) > T / 2))[:, None]
    A, y = 0.5 * np.eye(k) + rng.normal(0, 0.2 / np.sqrt(k), (k, k)), np.zeros((T, k))
    for t in range(1, T):
        y[t] = 1 + A @ y[t - 1] + errors[t]
    return pd.DataFrame(y, pd.period_range("1990-01", periods=T, freq="M"), [f"s{i}" for i in range(k)])


def exog_sample(data, columns=2, seed=1):
    values = np.random.default_rng(seed).normal(1, 2, (len(data), columns))
    return pd.DataFrame(values, data.index, [f"x{j}" for j in range(columns)])


def with_gaps(data):
    """A late start, a hole and a ragged end."""
    data = data.copy()
    data.iloc[:7, 0] = data.iloc[len(data) // 3, 1] = data.iloc[-1, -1] = np.nan
    return data
