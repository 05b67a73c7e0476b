import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="module")
def series():
    rng = np.random.default_rng(0)
    y = np.zeros((130, 2))
    for t in range(1, 130):
        y[t] = [1.0, -2.0] + y[t - 1] @ np.array([[0.5, 0.1], [0.0, 0.3]]) + rng.standard_normal(2)
    return pd.DataFrame(y, pd.period_range("1980Q1", periods=130, freq="Q"), ["a", "b"])
