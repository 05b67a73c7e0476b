"""The filter at the fitted drift, and the others that forecasts draw on.

The amount of drift is the hyperparameter that data pin down least, and real coefficients move at more than one speed.
So the next date's forecast is the mean of two companions', with more drift and with less, and bands allow for either
being right. Further ahead, what the coefficients did lately matters less, and the rare large errors that Student's
weights discount matter more. So an autoregression's coefficients fade to those of an anchor, which hardly drifts and
weighs all dates alike.
"""

from typing import NamedTuple

import numpy as np

from ..._kernels.adaptive.noise import FAST, MEAN, SLOW, SPREAD, TAIL
from ..._types import Array
from ..common.regression import Regression
from .equations import Equations
from .settings import Settings, variance

# Factors on the step variances of the intercept and of the other coefficients, chosen with `prior.BELIEFS`.
_COMPANIONS, _ANCHOR = ((2.0, 3.0), (0.5, 0.1)), (0.05, 0.03)
_FADING = 0.85  # the share of the distance to the anchor that is left after each step


class Filters(NamedTuple):
    record: Array  # (5, T, k): as in `noise`, at the fitted drift
    forecasts: Array  # (T, k): the companions' mean forecast of each date
    last: Array  # (k, n): their mean coefficients at the last date
    anchor: Array  # (k, n): the anchor's, or the same if there is none
    typical: Array  # (k,): the anchor's error variances, which are the means over the fitted dates
    states: Array  # (filters, k, ·): from which each goes on; empty for wide equations

    def errors(self, y: Array, settings: Settings) -> tuple[Array, Array]:
        """The forecasts' errors over their standard deviations, and those: each (T, k)."""
        sd = np.sqrt(self.record[SPREAD] + variance(self.record, settings.rule))
        return (y - self.forecasts) / sd, sd

    def expected_drift(self, steps: int) -> Array:
        """The coefficients at each step ahead less `last`, (steps, n, k)."""
        return (1 - _FADING ** np.arange(steps))[:, None, None] * (self.anchor - self.last).T


def companions(data: Regression, settings: Settings) -> list[Settings]:
    """Their settings; none if nothing drifts."""
    return [_scaled(data, settings, factors) for factors in _COMPANIONS if settings.step.any()]


def others(data: Regression, settings: Settings, typical: Array) -> list[Settings]:
    """The companions, and then the anchor of an autoregression. A constant intercept could not fade with its slopes."""
    members = companions(data, settings)
    if not members or not data.order or data.intercept:
        return members
    rule = settings.rule.copy()
    rule[:, [SLOW, FAST, TAIL]] = 0.0
    return [*members, _scaled(data, settings, _ANCHOR)._replace(level=typical, rule=rule)]


def run_filters(data: Regression, settings: Settings, n_jobs: int | None, earlier: Filters | None = None) -> Filters:
    """Filter all the dates, or those after the `earlier` run's, whose own stay as they are."""
    done = 0 if earlier is None else len(earlier.forecasts)
    carried = earlier.states if earlier is not None and earlier.states.size else None
    equations = Equations(data if carried is None else data.rows(slice(done, None)), n_jobs)
    lasts: list[Array] = []
    states: list[Array] = []

    def run(member: Settings, rows: slice) -> Array:
        """Those rows of the new dates' record."""
        found, last, state = equations.filtered(member, rows, None if carried is None else carried[len(states)])
        lasts.append(last)
        states.append(state)
        return found[:, done:] if carried is None else found

    record = np.ascontiguousarray(run(settings, slice(None)))
    typical = variance(record, settings.rule).mean(axis=0) if earlier is None else earlier.typical
    means = [run(member, slice(MEAN, MEAN + 1))[0] for member in others(data, settings, typical)]
    count, forecasts, last = len(_COMPANIONS), record[MEAN], lasts[0]
    if means:
        forecasts, last = np.mean(means[:count], axis=0), np.mean(lasts[1 : 1 + count], axis=0)
    if earlier is not None:
        record, forecasts = np.concatenate([earlier.record, record], axis=1), np.vstack([earlier.forecasts, forecasts])
    return Filters(record, forecasts, last, lasts[-1] if len(means) > count else last, typical, np.array(states))


def _scaled(data: Regression, settings: Settings, factors: tuple[float, float]) -> Settings:
    return settings._replace(step=settings.step * np.where(np.arange(settings.step.shape[1]) < data.ones, *factors))
