"""The forecasts that a backtest must beat: the constant model's and the random walk's. Both densities are normal."""

import numpy as np

from .._estimation.common.constant import fit_constant
from .._estimation.common.covariances import mean_outer
from .._estimation.common.gaussian import Gaussian
from .._estimation.common.regression import Regression
from .._estimation.methods import Estimator
from .._types import Array
from .dynamics import responses
from .projection import Projection
from .record import Fitted
from .scores import Scored, log_density


def constant_forecasts(data: Regression, series: Array, exog: Array, origins: range, horizon: int) -> Scored:
    """Least squares on all rows before each origin; NaN where that has no solution."""
    mean, logscore = np.full((2, len(origins), horizon, data.k), np.nan)
    for i, origin in enumerate(origins):
        try:
            estimate = _least_squares(data.rows(slice(origin - data.order)))
        except ValueError:
            continue
        fitted, future = (
            Fitted(series[:origin], exog[:origin], estimate, Estimator("gls", {})),
            slice(origin, origin + horizon),
        )
        mean[i] = Projection(fitted, exog[future]).mean()
        logscore[i] = log_density(series[future] - mean[i], np.sqrt(_variances(estimate, horizon)))
    return Scored(mean, logscore)


def _least_squares(data: Regression) -> Gaussian:
    """The constant model. For n regressors and N dates, H is raised by 1 + n / N for the coefficients' error."""
    fit, n, N = fit_constant(data), data.design.shape[1] + data.intercept, (~np.isnan(data.y)).sum(axis=0)
    inflation = (N + n) / (N - n)
    H = fit.variance * inflation
    if data.order:  # without lags, no series' error reaches another
        H = mean_outer(fit.resid(data)) * np.sqrt(np.outer(inflation, inflation))
    last = np.append(fit.beta, fit.intercept if data.intercept else [])
    return Gaussian(data=data, label="", history=(), H=H, Q=0.0, b0=fit.beta, P0=None, solved=None, last_mean=last)


def _variances(estimate: Gaussian, horizon: int) -> Array:
    """Of the errors 1 to `horizon` steps ahead, (horizon or 1, k)."""
    data, H = estimate.data, np.asarray(estimate.H)
    if not data.order:
        return H[None]
    psi = responses(data.lag_matrices(estimate.last()[0][None]), np.eye(data.k)[None], horizon - 1)[0]
    return (psi @ H * psi).sum(axis=2).cumsum(axis=0)


def walk_forecasts(series: Array, origins: range, horizon: int) -> Scored:
    """The last value observed, with a variance that grows at the mean square of the changes so far."""
    rows, known = np.arange(len(series))[:, None], np.array(origins) - 1
    latest = np.maximum.accumulate(np.where(np.isnan(series), 0, rows), axis=0)[known]
    changes = np.diff(series, axis=0, prepend=np.nan)
    counts = (~np.isnan(changes)).cumsum(axis=0)[known]
    rate = np.nancumsum(np.square(changes), axis=0)[known] / np.where(counts, counts, np.nan)
    targets = known[:, None] + np.arange(1, horizon + 1)
    mean = np.broadcast_to(np.take_along_axis(series, latest, axis=0)[:, None], series[targets].shape)
    sd = np.sqrt(rate[:, None] * (targets[..., None] - latest[:, None]))
    return Scored(mean, log_density(series[targets] - mean, sd))
