"""Scoring forecasts, and testing whether one set of them is better than another."""

import math
from typing import NamedTuple

import numpy as np

from .._estimation.common import densities
from .._types import Array


class Scored(NamedTuple):
    """Forecasts by (origin, horizon, series), and the log of each one's own density at the data."""

    mean: Array
    logscore: Array


def log_density(errors: Array, sd: Array, dof: Array | None = None) -> Array:
    """Of the normal or, with `dof`, of Student's t, at that standard deviation."""
    with np.errstate(divide="ignore", invalid="ignore"):  # no variance gives no density
        return densities.log_density(np.square(errors / sd), dof) - np.log(sd)


def diebold_mariano(gains: Array, horizon: int) -> float:
    """The two-sided p-value that differences in loss have mean zero; NaN for too few, or for equal forecasts.

    The variance is Newey and West's, with the larger of ``horizon - 1`` and the cube root of the dates as lags. The
    correction for small samples is that of Harvey, Leybourne and Newbold (1997).
    """
    from scipy.special import stdtr

    n = len(gains)
    if n <= max(horizon, 2) or not np.isfinite(gains).all():
        return math.nan
    lags, centred = max(horizon - 1, math.ceil(n ** (1 / 3))), gains - gains.mean()
    products = sum((1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1))
    variance = (centred @ centred + 2 * products) / n**2
    if not variance > 0:
        return math.nan
    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    return float(2 * stdtr(n - 1, -abs(gains.mean()) * math.sqrt(correction / variance)))
