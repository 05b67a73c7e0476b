"""Where the filter starts: the means that it removes, and its three priors."""

from typing import NamedTuple

import numpy as np

from ..._arguments import as_count
from ..._types import EPSILON, Array
from ..common.constant import fit_constant
from ..common.covariances import observed_rows
from ..common.regression import Regression

PRIORS = ("ols", "minnesota", "flat")

_FLAT_VARIANCE = 4.0  # R's
_CUTOFF = EPSILON**0.5  # R's pseudo-inverse drops singular values below this share of the largest


class Prior(NamedTuple):
    """For the n regressors other than the intercept."""

    mean: Array  # (n k,): B_0, in the path's order
    cov: Array  # (n, n): V, the same for each equation
    H: Array  # (k, k): S_0
    dropped: int = 0  # directions that the pseudo-inverse left with no variance


def series_of(data: Regression) -> Array:
    """All the rows, (lags + T, k). The design has the first ones, and those that a missing lag has blanked in y."""
    p, k = data.lags, data.k
    if not p:
        return data.y
    lags = data.design[:, data.lag_columns]
    return np.vstack([lags[0].reshape(p, k)[:0:-1], lags[:, :k], data.y[-1:]])


def centre_of(data: Regression, series: Array) -> Array:
    """The means of the k series, then of the n regressors; zeros in a model with no intercept."""
    values, counts = observed_rows(series)
    exog, exog_counts = observed_rows(data.design[:, data.lag_columns.stop :])
    return data.ones * np.append(np.tile(values.sum(axis=0) / counts, 1 + data.lags), exog.sum(axis=0) / exog_counts)


def least_squares_prior(data: Regression, training: int | None) -> Prior:
    """From the complete dates among the first ``training - lags`` rows, or among all."""
    T, k = data.y.shape
    if training is not None:
        least, most = 2 * data.lags + data.design.shape[1] + k, T + 2 * data.lags
        if not least <= as_count(training, "training") <= most:
            raise ValueError(
                f"training must lie between {least}, which least squares needs for this model, and {most}, "
                f'which uses all the data, not {training}; prior="minnesota" needs no training sample'
            )
        data = data.rows(slice(training - 2 * data.lags))
    data = data._replace(y=np.where(np.isnan(data.y).any(axis=1, keepdims=True), np.nan, data.y))
    constant = fit_constant(data)
    constant.require_noise(data)
    (_, count, R), n, first = constant.factors[0], data.design.shape[1], int(data.ones)
    left, values, right = np.linalg.svd(R[:n, :n])  # R'R = X'X
    kept = values**2 > _CUTOFF * values[0] ** 2
    root = right[kept].T / values[kept]  # of (X'X)⁺, which gives the coefficients too
    coefs = root @ left[:, kept].T @ R[:n, n:]
    resid = R[:, n:] - R[:, :n] @ coefs  # rotated, which leaves E'E as it is
    return Prior(coefs[first:].ravel(), root[first:] @ root[first:].T, resid.T @ resid / count, int((~kept).sum()))


def zero_prior(data: Regression, series: Array, gamma: float | None) -> Prior:
    """The Minnesota prior, or without `gamma` the flat one. Exog is flat under both."""
    variances = np.full(data.design.shape[1] - data.ones, _FLAT_VARIANCE)
    if gamma is not None:
        variances[: data.lags * data.k] = np.repeat(gamma / np.arange(1, data.lags + 1) ** 2, data.k)
    values, counts = observed_rows(series)
    deviations = observed_rows(series - values.sum(axis=0) / counts)[0] / np.sqrt(np.maximum(counts - 1, 1))
    return Prior(np.zeros(len(variances) * data.k), np.diag(variances), deviations.T @ deviations)
