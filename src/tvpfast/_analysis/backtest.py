"""Forecasts from each date after one refit, and how likely the data were under them."""

from typing import NamedTuple

import numpy as np

from .._estimation.common.estimate import Futures
from .._estimation.common.regression import Regression
from .._estimation.methods import Estimator
from .._system.memory import ranges
from .._system.parallel import stream
from .._types import Array
from .projection import Projection
from .record import Fitted
from .rivals import constant_forecasts
from .scores import Scored, log_density

FUTURES = 1000  # simulated from each date, for the densities beyond one step
_BATCH = 2**22  # numbers in one batch of them


class Stretch(NamedTuple):
    """One refit and the forecasts that follow it. A forecast's origin is the number of rows known to it."""

    data: Regression  # of the rows before the first origin
    estimator: Estimator
    series: Array  # of all rows, and then `horizon` of NaN
    exog: Array
    origins: range
    horizon: int
    seed: np.random.SeedSequence


class Outcome(NamedTuple):
    """What came of a `Stretch`."""

    model: Scored
    constant: Scored
    degenerate: bool


def run(stretch: Stretch) -> Outcome:
    """Fit once, then add a date at a time. One step ahead is `Estimate.predictions`, and the rest is `Projection`."""
    first, estimator, series, exog, origins, horizon, seed = stretch
    estimate = estimator(first, seed=stream(seed, 2 * origins.start), progress=False)
    data, order = first.on(series[: origins.stop], exog[: origins.stop]), first.order
    mean, logscore = np.full((2, len(origins), horizon, data.k), np.nan)

    whole = Fitted(series[: origins.stop], exog[: origins.stop], estimate.appended(data), estimator)
    one, new = whole.estimate.predictions(estimator.given), slice(origins.start - order, None)
    mean[:, 0] = whole.in_levels(one.mean)[new]
    logscore[:, 0] = log_density(whole.series[origins.start :] - mean[:, 0], one.se[new], one.dof)

    for i, origin in enumerate(origins if horizon > 1 else ()):
        if i:
            estimate = estimate.appended(data.rows(slice(origin - order)))
        ahead = Projection(Fitted(series[:origin], exog[:origin], estimate, estimator), exog[origin : origin + horizon])
        mean[i, 1:] = ahead.mean()[1:]
        logscore[i, 1:] = _simulated_scores(ahead, series[origin : origin + horizon], stream(seed, 2 * origin + 1))[1:]
    constant = constant_forecasts(data, series, exog, origins, horizon)
    return Outcome(Scored(mean, logscore), constant, estimate.degenerate is not None)


def _simulated_scores(ahead: Projection, actual: Array, rng: np.random.Generator) -> Array:
    """The log of the mean, over futures, of each step's density given the steps before it: (steps, k)."""
    draw, total = ahead.futures(), np.full(actual.shape, -np.inf)
    for start, stop in ranges(FUTURES, max(1, _BATCH // (len(actual) * ahead.data.m))):
        futures: Futures = draw(stop - start, rng)
        with np.errstate(over="ignore", invalid="ignore"):  # a future that explodes gives the data no density
            centre = ahead.paths(futures) - futures.errors[:, -len(actual) :]
            density = log_density(actual - centre, futures.sd, futures.dof)
        total = np.logaddexp(total, np.logaddexp.reduce(np.where(np.isnan(density), -np.inf, density), axis=0))
    return total - np.log(FUTURES)
