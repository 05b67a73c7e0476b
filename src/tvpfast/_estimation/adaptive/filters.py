"""The filter at the fitted drift, and two companions with more and with less.

The amount of drift is the hyperparameter that data pin down least, and real coefficients move at more than one speed.
So point forecasts are the mean of the companions', and bands allow for either being right.
"""

from typing import NamedTuple

import numpy as np

from ..._kernels.adaptive.noise import MEAN, SPREAD
from ..._types import Array
from ..common.regression import Regression
from . import narrow
from .equations import Equations
from .settings import Settings, variance

# Each companion's factors on the step variances of the intercept and of the other coefficients.
FACTORS = ((2.0, 3.0), (0.5, 0.1))


class Filters(NamedTuple):
    record: Array  # (5, T, k): as in `noise`, at the fitted drift
    forecasts: Array  # (T, k): the companions' mean forecast of each date
    last: Array  # (k, n): their mean coefficients at the last date
    states: Array  # (filters, k, ·): from which each goes on; empty for wide equations

    def errors(self, y: Array, settings: Settings) -> tuple[Array, Array]:
        """The forecasts' errors over their standard deviations, and those: each (T, k)."""
        sd = np.sqrt(self.record[SPREAD] + variance(self.record, settings.rule))
        return (y - self.forecasts) / sd, sd


def companions(data: Regression, settings: Settings) -> list[Settings]:
    """Their settings; none if nothing drifts."""
    intercept = np.arange(settings.step.shape[1]) < data.ones
    factors = FACTORS if settings.step.any() else ()
    return [settings._replace(step=settings.step * np.where(intercept, *pair)) for pair in factors]


def run_filters(data: Regression, settings: Settings, n_jobs: int | None, earlier: Filters | None = None) -> Filters:
    """Filter all the dates, or those after the `earlier` run's, whose own stay as they are."""
    done = 0 if earlier is None else len(earlier.forecasts)
    forecasts, lasts, states = [], [], []
    for i, member in enumerate([settings, *companions(data, settings)]):
        if earlier is not None and earlier.states.size:
            new = Equations(data.rows(slice(done, None)))
            found, last, state = narrow.filtered(new.x, new.y, member, earlier.states[i])
            found = found.transpose(1, 2, 0)
        else:
            found, last, state = Equations(data, n_jobs).filtered(member)
            found = found[:, done:]
        if i == 0:
            record = np.ascontiguousarray(found)
        forecasts.append(found[MEAN].copy())
        lasts.append(last)
        states.append(state)
    forecast, last = (np.mean(values[1:] or values, axis=0) for values in (forecasts, lasts))
    if earlier is not None:
        record, forecast = np.concatenate([earlier.record, record], axis=1), np.vstack([earlier.forecasts, forecast])
    return Filters(record, forecast, last, np.array(states))
