"""Tests that a series of errors is white, of constant variance and normal."""

import numpy as np

from ..._types import Array
from ..common.constant import triangular_factor

TESTS = ("ljung_box", "arch", "jarque_bera")
LEAST_ERRORS = 10  # for two lags by the usual rule
_MOST_LAGS = 10


def usual_lags(count: int) -> int:
    """Hyndman's rule, which is also statsmodels' default."""
    return min(_MOST_LAGS, count // 5)


def tests(errors: Array, lags: int) -> Array:
    """The statistic and p-value (3, 2) of each of `TESTS`, for errors with no NaN that are not all equal."""
    from scipy.special import chdtrc

    z = errors - errors.mean()
    z /= np.sqrt(np.square(z).mean())
    statistics = _ljung_box(z, lags), _arch(np.square(errors / np.abs(errors).max()), lags), _jarque_bera(z)
    return np.column_stack([statistics, chdtrc([lags, lags, 2], statistics)])


def _ljung_box(z: Array, lags: int) -> float:
    n = len(z)
    return (n + 2) / n * sum(float(z[lag:] @ z[:-lag]) ** 2 / (n - lag) for lag in range(1, lags + 1))


def _arch(squares: Array, lags: int) -> float:
    """Engle's: the count times the R² of the squares on their lags."""
    windows = np.lib.stride_tricks.sliding_window_view(squares, lags + 1)
    parts = np.square(triangular_factor(windows[:, :-1], windows[:, -1:], ones=True)[1:, -1])
    return len(windows) * float(parts[:-1].sum() / parts.sum()) if parts.any() else 0.0


def _jarque_bera(z: Array) -> float:
    squares = np.square(z)
    skewness, kurtosis = float(squares @ z) / len(z), float(squares @ squares) / len(z)
    return len(z) / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
