"""The sizes of the data, which make the prior independent of its units."""

from typing import NamedTuple

import numpy as np

from ..._types import Array, Mask
from ..common.regression import Regression

_FEWEST_DATES = 3
_COLLINEAR = 1e-13  # an eigenvalue of X'X this small beside the largest is rounding
_EXACT = 1e-12  # residuals this small beside the series are rounding


class Scales(NamedTuple):
    """Variances are about the mean if the model has an intercept, and otherwise about zero."""

    noise: Array  # (k,): a robust variance of each series' residuals on its own lags and exog
    persistence: Array  # (k,): its correlation with its first lag, or zero
    y_mean: Array  # (k,)
    y_square: Array  # (k,): the mean square
    y_variance: Array  # (k,)
    x_mean: Array  # (n,)
    x_square: Array  # (n,)
    x_variance: Array  # (n,)


def scales_of(data: Regression, x: Array, own: Mask, cross: Mask) -> Scales:
    """`own` and `cross` (k, n) mark each equation's lags of its own series and of the others."""
    series, centred = np.asfortranarray(data.y), data.ones or data.intercept
    seen = ~np.isnan(series)
    for i, count in enumerate(seen.sum(axis=0)):
        if count < _FEWEST_DATES:
            raise ValueError(f"too few rows: {data.equation(i)} has {count} usable dates; it needs {_FEWEST_DATES}")
    x_sizes = _sizes(x[seen.any(axis=1)], centred)
    unit = np.ascontiguousarray((x / np.sqrt(x_sizes[1])).T)
    columns = []
    for i in range(data.k):
        y, rows = series[:, i][seen[:, i]], unit[~cross[i]].compress(seen[:, i], axis=1)
        sizes = _sizes(y, centred)
        noise = _noise(y, rows, centred)
        if not noise > _EXACT**2 * float(y @ y) / len(y):
            raise ValueError(
                f"constant coefficients fit {data.equation(i)} exactly, so its errors cannot be modelled; "
                "is that series a constant or a trend, or a sum of the regressors?"
            )
        persistence = _correlation(y, x[seen[:, i], own[i].argmax()]) if data.lags else 0.0
        columns.append([noise, persistence, *sizes])
    return Scales._make([*np.array(columns).T, *x_sizes])


def _sizes(values: Array, centred: bool) -> tuple[Array, Array, Array]:
    """Means, mean squares and variances. A column that never moves is sized by its square, and one of zeros by 1."""
    mean, square = values.mean(axis=0), np.square(values).mean(axis=0)
    square = np.where(square > 0, square, 1.0)
    variance = values.var(axis=0) if centred else square
    return mean, square, np.where(variance > _EXACT**2 * square, variance, square)


def _noise(y: Array, x: Array, centred: bool) -> float:
    """From the mean absolute residual on the rows of x. With under two dates for each, they are left out."""
    residuals = y - centred * y.mean()
    if len(y) >= 2 * len(x) + _FEWEST_DATES:
        values, vectors = np.linalg.eigh(x @ x.T)
        kept = values > _COLLINEAR * values.max(initial=0)
        root = vectors[:, kept] / np.sqrt(values[kept])
        for _ in range(2):  # the second round removes what the normal equations' rounding left
            residuals = residuals - root @ (x @ residuals @ root) @ x
    return float(np.pi / 2 * np.abs(residuals).mean() ** 2)


def _correlation(a: Array, b: Array) -> float:
    a, b = a - a.mean(), b - b.mean()
    size = np.linalg.norm(a) * np.linalg.norm(b)
    return float(a @ b / size) if size else 0.0
