"""Running a fitted model forward from the end of its sample, with or without randomness."""

from functools import partial

import numpy as np

from .._estimation.common.estimate import Estimate
from .._models.base import Model
from .._models.inputs import date_label
from .._solvers.inputs.covariance import Blocks, Covariance, Factored
from .._solvers.smoothing import last_covariance
from .._types import Array
from .tails import Band, Simulation


class Projection:
    """The steps to take: first through any incomplete rows at the end of the sample, then beyond it."""

    def __init__(self, model: Model, estimate: Estimate, exog: Array) -> None:
        self.model, self.estimate, self.steps = model, estimate, len(exog)
        values, p = model._endog.values, model._order
        origin = len(values)
        while np.isnan(values[origin - p : origin]).any():
            origin -= 1
        self.recent = values[origin - p : origin][::-1]  # (p, k), newest first
        self.ragged = values[origin:]
        self.exog = np.vstack([model._exog[origin:], exog])
        unknown = np.isnan(self.ragged).any(axis=1) & np.isnan(model._exog[origin:]).any(axis=1)
        if unknown.any():
            date = date_label(model._endog.index[origin + unknown.argmax()])
            raise ValueError(f"forecasts need exog at {date}, to fill in the observation that is missing there")
        self.H = _at_last_date(estimate.problem.H)

    def mean(self) -> Array:
        """The path (steps, k) at the last date's coefficients with no shocks."""
        smoothed = self.estimate.smoothed
        shocks = np.zeros((1, len(self.exog), self.recent.shape[1]))
        return self._run(smoothed.beta[-1:], smoothed.intercept, None, shocks)[0]

    def limits(self, simulation: Simulation) -> tuple[Array, Array]:
        """Equal-tailed intervals, each (steps, k), of the predictive distribution given H and Q."""
        estimate = self.estimate
        band = Band(simulation, (self.steps, self.recent.shape[1]))
        own_posterior = estimate.sampler is not None
        spread = None if own_posterior else _at_last_date(Blocks(last_covariance(estimate.problem)[None]))
        task = partial(self._draw, spread, _at_last_date(estimate.problem.Q))
        for batch in simulation.run(task, len(self.exog) * estimate.smoothed.beta.shape[1], "forecasts"):
            band.add(batch)
        return band.limits()

    def _draw(self, spread: Covariance | None, Q: Covariance, size: int, rng: np.random.Generator) -> Array:
        smoothed, root = self.estimate.smoothed, np.sqrt(self.estimate.scale)
        m = smoothed.beta.shape[1]
        if spread is None:
            batches = self.estimate.draws(size, rng)
            last = np.vstack(
                [paths[:, -1].copy() if v is None else np.hstack([paths[:, -1], v]) for paths, v in batches]
            )
        else:
            last = root * spread.noise(rng, size, 1)[:, 0]
            last += np.append(smoothed.beta[-1], [] if smoothed.intercept is None else smoothed.intercept)
        drift = root * Q.noise(rng, size, self.steps).cumsum(axis=1)
        shocks = root * self.H.noise(rng, size, len(self.exog))
        return self._run(last[:, :m], None if smoothed.intercept is None else last[:, m:], drift, shocks)

    def _run(self, last: Array, v: Array | None, drift: Array | None, shocks: Array) -> Array:
        """Paths (draws, steps, k) from coefficients (draws, m), drift (draws, steps, m) and a shock per row."""
        model, inside = self.model, len(self.ragged)
        recent = np.broadcast_to(self.recent, (len(last), *self.recent.shape))
        paths = np.empty_like(shocks)
        with np.errstate(over="ignore", invalid="ignore"):
            for t, exog in enumerate(self.exog):
                beta = last if drift is None or t < inside else last + drift[:, t - inside]
                y = np.einsum("dlij,dlj->di", model._lag_matrices(beta), recent)
                y += model._intercepts(beta, v) + model._exog_coefs(beta) @ exog + shocks[:, t]
                paths[:, t] = self._given(y, self.ragged[t]) if t < inside else y
                recent = np.concatenate([paths[:, t, None], recent], axis=1)[:, : len(self.recent)]
        return paths[:, inside:]

    def _given(self, y: Array, row: Array) -> Array:
        """Draws ``y`` of a row, conditioned on the entries of it that were observed."""
        seen, H = ~np.isnan(row), self.H.dense()[0]
        if seen.any() and not seen.all():
            sd = np.sqrt(H.diagonal()[seen])
            sd[sd == 0] = 1.0
            correlation = H[np.ix_(seen, seen)] / sd / sd[:, None]
            y = y + (row - y)[:, seen] / sd @ np.linalg.pinv(correlation) @ (H[seen] / sd[:, None])
        return np.where(seen, row, y)


def _at_last_date(covariance: Covariance) -> Covariance:
    """The last date's covariance, in a form that is cheap to draw from many times."""
    if not isinstance(covariance, Blocks):
        return covariance
    last = Blocks(covariance.values[-1:])
    return last if last.values.shape[1] == 1 else Factored(last.root()[0])
