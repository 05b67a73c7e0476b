"""The degree of market efficiency, and its bootstrap under the null of no predictability."""

import numpy as np

from .._estimation.paper import many_samples
from .._system.memory import ranges
from .._types import Array
from .dynamics import chunks
from .record import Fitted
from .tails import Simulation, UpperTail, tail_rank

RESAMPLING = ("iid", "wild")


def efficiency_degree(coefs: Array) -> Array:
    """The spectral norm of (I - A_1 - .. - A_p)^-1 - I at each date; inf at an exact unit root."""
    dates, _, k, _ = coefs.shape
    if k == 1:
        total = np.einsum("tl->t", coefs[:, :, 0, 0])
        with np.errstate(divide="ignore"):
            return np.abs(total / (1.0 - total))
    out = np.full(dates, np.inf)
    for rows in chunks(dates, k * k):
        total = coefs[rows].sum(axis=1)
        gap = np.eye(k) - total
        regular = np.linalg.slogdet(gap)[0] != 0
        # (I - A)^-1 - I = (I - A)^-1 A, which does not cancel when A is small.
        excess = np.linalg.solve(gap[regular], total[regular])
        out[rows][regular] = np.linalg.svd(excess, compute_uv=False)[:, 0]
    return out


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
