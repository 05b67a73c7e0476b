"""The degree of market efficiency, with a bootstrap band under the null of no predictability."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._analysis.dynamics import efficiency_degree
from ..._analysis.record import Fitted
from ..._analysis.tails import Simulation, UpperTail, tail_rank
from ..._estimation.paper import many_samples
from ..._labels.views import tidy
from ..._system.memory import ranges
from ..._types import Array
from .by_date import ByDate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RESAMPLING = ("iid", "wild")


@dataclass(frozen=True, eq=False, repr=False)
class Efficiency(ByDate):
    """The degree of market efficiency by date: zero when past returns predict nothing.

    Attributes
    ----------
    values : ndarray, (T,)
        The degree. This is what ``np.asarray`` gives.
    upper : Series, (T,), or None
        With no predictability, the degree at a date lies between zero and this with probability
        ``1 - alpha``. None without draws.
    pvalue : Series, (T,), or None
        The chance of a degree at least as large with no predictability.
    dates, names : Index
    alpha : float
    draws : int
    """

    alpha: float
    draws: int
    upper: pd.Series | None
    pvalue: pd.Series | None

    @property
    def degree(self) -> pd.Series:
        """The degree with its dates, (T,)."""
        return pd.Series(self.values, self.dates, name="degree", copy=True)

    @property
    def inefficient(self) -> pd.Series:
        """Whether the degree is above its band at each date, (T,)."""
        if self.upper is None:
            raise ValueError("there is no band without a bootstrap: call efficiency(draws=1000)")
        return (self.degree > self.upper).rename("inefficient")

    def to_frame(self) -> pd.DataFrame:
        """A row per date: date, degree, and upper and pvalue if there is a band."""
        return tidy({"date": self.dates}, degree=self.values, upper=self.upper, pvalue=self.pvalue)

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Plot the degree over time with its band, and return the figure."""
        from ..._plots.diagnostics import plot_efficiency

        return plot_efficiency(self, ax)

    def __repr__(self) -> str:
        band = "" if self.upper is None else f", above its band on {self.inefficient.mean():.1%} of dates"
        return f"Efficiency({len(self.dates)} dates, median degree {np.median(self.values):.3g}{band})"


class NullRefit:
    """Draws of the degree: series without predictability, each fitted by the user's own estimator."""

    def __init__(self, fitted: Fitted, resample: str) -> None:
        self.fitted, self.wild, values = fitted, resample == "wild", fitted.series
        self.mean = _null_mean(values, fitted.exog)
        self.resid = values - self.mean
        self.pool = self.resid[~np.isnan(values).any(axis=1)]
        self.mean[np.isnan(values)] = np.nan  # every draw has the data's own holes

    def series(self, rng: np.random.Generator, count: int = 1) -> Array:
        """Bootstrap samples, (count, *the data's shape). Whole rows are drawn, which keeps their correlation."""
        if self.wild:
            return self.mean + self.resid * (2.0 * rng.integers(2, size=(count, len(self.mean), 1)) - 1.0)
        return self.mean + self.pool.take(rng.integers(len(self.pool), size=(count, len(self.mean))), axis=0)

    def __call__(self, size: int, rng: np.random.Generator) -> Array:
        degrees = np.empty((size, len(self.fitted.data.y)))
        steps = many_samples.steps_of(*self.fitted.estimator, self.fitted.data)
        if steps is None:
            for degree in degrees:
                degree[:] = self._refit(self.series(rng)[0], rng)
        else:
            self._refit_together(steps, degrees, rng)
        return degrees

    def _refit(self, series: Array, rng: np.random.Generator) -> Array:
        return efficiency_degree(self.fitted.data.lag_matrices(self.fitted.refit(series, rng).smoothed.beta))

    def _refit_together(self, steps: int, degrees: Array, rng: np.random.Generator) -> None:
        """The same degrees for one series, with samples in the place of a VAR's equations."""
        data, design = self.fitted.data, self.fitted.data.design
        fits, first = many_samples.ManyFits(len(design), design.shape[1], steps), int(data.ones)
        fits.x[...], columns = design[..., None], np.zeros((len(self.mean), many_samples.SAMPLES))
        for start, stop in ranges(len(degrees), many_samples.SAMPLES):
            samples, count = self.series(rng, stop - start), stop - start
            columns[:, :count] = samples[..., 0].T
            fits.y[...], lags = data.terms(columns)
            for j, lag in enumerate(lags):
                fits.x[:, first + j] = lag
            beta, accurate = fits.run()
            coefs = beta[:, first : first + len(lags), :count].sum(axis=1)
            degrees[start:stop] = efficiency_degree(coefs.reshape(-1, 1, 1, 1)).reshape(-1, count).T
            for i in np.flatnonzero(~accurate[:count]):
                degrees[start + i] = self._refit(samples[i], rng)


def _null_mean(values: Array, exog: Array) -> Array:
    """Each series' least-squares fit on a constant and exog; a missing regressor is at its mean."""
    x = np.nan_to_num(exog - np.nanmean(exog, axis=0))
    norms = np.linalg.norm(x, axis=0)
    x = np.column_stack([np.full(len(x), len(x) ** -0.5), x[:, norms > 0] / norms[norms > 0]])
    fits = [x @ np.linalg.lstsq(x[~np.isnan(y)], y[~np.isnan(y)], rcond=None)[0] for y in values.T]
    return np.column_stack(fits)


def bootstrap(degree: Array, refit: NullRefit, simulation: Simulation) -> tuple[Array, Array]:
    """The band's upper limit and the p-value at each date."""
    tail = UpperTail(tail_rank(simulation.draws, simulation.alpha), degree.shape)
    as_large = np.ones(len(degree))  # the sample counts as one of the draws
    for batch in simulation.run(refit, len(degree), "bootstrap"):
        tail.add(batch)
        as_large += (batch >= degree).sum(axis=0)
    return tail.value(), as_large / (simulation.draws + 1)
