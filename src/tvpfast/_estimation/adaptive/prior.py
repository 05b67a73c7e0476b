"""From a few numbers θ for each equation to its settings, and the prior of those numbers.

With s_i² the size of series i's errors, regressor j at lag l has in equation i

    start   exp(start + start_cross [j is another series] - start_decay log l) s_i² / s_j²
    step    exp(drift + drift_cross [j is another series] - drift_decay log l) s_i² / (T (s_j² + mean x_j² / 100))

so `drift` is about the log variance of an own lag's move over the whole sample. The intercept and each other regressor
have terms of their own. Only the first own lag has a mean that is not zero.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..._kernels.adaptive.noise import TAIL
from ..._types import Array
from ..common.regression import Regression
from .scales import scales_of
from .settings import Settings


class Belief(NamedTuple):
    """A normal prior for one number: its mean over the equations is about `centre`, and each is about that mean."""

    centre: float
    pooled_sd: float
    own_sd: float
    information: float  # a first guess at the log-likelihood's curvature


# Chosen on simulations and on FRED-MD series; docs/accuracy.md says which.
BELIEFS = {
    "mean": Belief(0.05, 0.2, 0.07, 10.0),
    "mean_persistent": Belief(0.7, 0.4, 0.05, 10.0),
    "start": Belief(-3.5, 1.5, 0.5, 1.0),
    "start_cross": Belief(-2.5, 1.5, 1.0, 1.0),
    "start_decay": Belief(2.0, 0.7, 0.3, 0.5),
    "start_intercept": Belief(-2.0, 2.5, 1.0, 0.3),
    "start_exog": Belief(-1.5, 2.0, 1.0, 0.5),
    "start_column": Belief(0.0, 1.5, 0.7, 0.3),
    "drift": Belief(-3.0, 1.8, 0.4, 0.7),
    "drift_cross": Belief(-0.5, 1.0, 0.3, 0.3),
    "drift_decay": Belief(0.0, 0.7, 0.2, 0.2),
    "drift_intercept": Belief(1.5, 2.5, 1.3, 0.3),
    "drift_exog": Belief(0.0, 2.0, 0.7, 0.3),
    "drift_column": Belief(0.0, 2.0, 1.0, 0.3),
    "level": Belief(0.0, 2.0, 0.7, 3.0),
    "slow": Belief(-2.8, 1.0, 0.5, 1.0),
    "fast": Belief(-2.0, 1.5, 0.5, 2.0),
    "memory": Belief(1.2, 0.7, 0.4, 1.0),
    "dof": Belief(1.8, 1.5, 0.5, 2.0),
}
_RULE = ("slow", "fast", "memory", "dof")
_FEWEST_DOF = 2.5  # nearer to 2, the variance would say little about the size of a typical error
_RULE_LIMITS = np.array([0.5, 1.0, 1.0, 1 / _FEWEST_DOF])
_MOST_COLUMNS = 12  # of exog, for each to have a start and a drift of its own
_PERSISTENT, _PERSISTENT_WIDTH = 0.8, 0.05  # the autocorrelation about which a series passes for persistent
# A lag's drift is sized by its series' errors until the series' mean square is this many times theirs. Beyond that, as
# for a series in levels, the smallest move in its coefficient would swamp the errors.
_MOST_REACH = 100.0
_UNSHRUNK = 100.0  # without shrinkage, a regressor may a priori add this many times the series' variance
# A run of exact zeros, as in a pegged rate, would otherwise take the variance to zero and the likelihood to infinity.
_FLOOR = 1e-8


class Parts(NamedTuple):
    """Which parts of the model are on."""

    drift: bool
    shrinkage: bool
    volatility: bool
    correlations: bool
    heavy_tails: bool


class Prior:
    """`names` are the entries of θ that this model uses, and `beliefs` (4, D) their priors."""

    def __init__(self, data: Regression, x: Array, parts: Parts) -> None:
        (T, n), k = x.shape, data.k
        series, lag, intercept = np.full(n, -1), np.ones(n), np.zeros(n, bool)
        series[data.lag_columns] = np.tile(np.arange(k), data.lags)
        lag[data.lag_columns] = np.repeat(np.arange(1, data.lags + 1), k)
        intercept[0], intercept[-1] = data.ones, data.intercept or (data.ones and n == 1)
        lagged, own = series >= 0, series == np.arange(k)[:, None]
        cross, exog = lagged & ~own, ~lagged & ~intercept
        self.intercept, self.own, self.cross = intercept, own, cross
        self.scales = scales = scales_of(data, x, own, cross)

        persistent = expit((scales.persistence[:, None] - _PERSISTENT) / _PERSISTENT_WIDTH)
        first = own & (lag == 1)
        means = {"mean": first * (1 - persistent), "mean_persistent": first * persistent}
        groups = {"cross": cross, "decay": -np.log(lag), "intercept": intercept, "exog": exog}
        if 1 < exog.sum() <= _MOST_COLUMNS:
            groups |= {f"column {j}": np.arange(n) == j for j in np.flatnonzero(exog)}
        starts = {"start": lagged} | {f"start_{name}": group for name, group in groups.items()}
        steps = {"drift": np.ones(n)} | {f"drift_{name}": group for name, group in groups.items()}

        noise, unshrunk = scales.noise[:, None], scales.y_variance[:, None] / scales.x_variance
        start = np.where(lagged, noise / scales.noise[series], unshrunk)
        if not parts.shrinkage:
            means, starts, start = {}, {}, _UNSHRUNK * unshrunk
        # The intercept must be free to offset the other regressors' means.
        typical = start * np.exp(sum(_belief(name).centre * term for name, term in starts.items()))
        offset = scales.y_mean[:, None] * (1 - 0.9 * persistent * bool(means))
        room = noise + offset**2 + (typical * scales.x_mean**2 * ~intercept).sum(axis=1, keepdims=True)
        self.start = np.where(intercept, room if parts.shrinkage else _UNSHRUNK * room, start)

        reach = 1 / (noise / scales.y_square[:, None] + 1 / _MOST_REACH) if data.lags else 1.0
        size = np.where(lagged, scales.noise[series] + scales.x_square / _MOST_REACH, scales.x_square / reach)
        moving = np.full((k, n), parts.drift)
        moving[:, data.design.shape[1] :] = False
        if data.held is not None:
            moving[:, : data.design.shape[1]] &= ~data.held.reshape(-1, k).T
        self.step = moving * noise / (T * size)

        steps = {name: term for name, term in steps.items() if np.any(term * moving)}
        self.terms = [{name: term for name, term in terms.items() if np.any(term)} for terms in (means, starts, steps)]
        self.on = np.array([parts.volatility] * 3 + [parts.heavy_tails])
        self.names = [name for terms in self.terms for name in terms] + ["level", *_RULE]
        self.beliefs = np.array([_belief(name) for name in self.names]).T

    def settings(self, theta: Array) -> Settings:
        """Those of θ, (k, D)."""
        columns = iter(theta.T)
        mean, start, step = (
            sum((next(columns)[:, None] * term for term in terms.values()), np.zeros_like(self.start))
            for terms in self.terms
        )
        level, odds = next(columns), theta[:, -len(_RULE) :].copy()
        odds[:, TAIL] = np.log(_FEWEST_DOF) - odds[:, TAIL]  # so that ν = _FEWEST_DOF + exp(dof)
        rule = np.column_stack([self.on * _RULE_LIMITS * expit(odds), _FLOOR * self.scales.noise])
        return Settings(
            mean, self.start * np.exp(start), self.step * np.exp(step), self.scales.noise * np.exp(level), rule
        )

    def gradient(self, settings: Settings, slopes: Settings) -> Array:
        """The derivatives in θ, (k, D), from those in the settings."""
        parts = slopes.mean, slopes.start * settings.start, slopes.step * settings.step
        columns = [
            (part * term).sum(axis=1) for part, terms in zip(parts, self.terms, strict=True) for term in terms.values()
        ]
        rule = settings.rule[:, : len(_RULE)]
        odds = slopes.rule[:, : len(_RULE)] * rule * (1 - rule / _RULE_LIMITS)
        odds[:, TAIL] *= -1
        return np.column_stack([*columns, slopes.level * settings.level, odds])


def _belief(name: str) -> Belief:
    return BELIEFS[name.partition(" ")[0]]
