"""How the equations' errors move together: a Student copula whose correlations follow `_kernels.adaptive.correlations`.

Each equation keeps its own t distribution. Its standardised error z is carried to the same quantile x of the copula's
t, and the x of a date are jointly t with that date's correlations.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import expit, stdtr, stdtrit

from ..._kernels.adaptive.correlations import run_scores
from ..._kernels.adaptive.lanes import triangle
from ..._kernels.tools.simd import LANES
from ..._system.memory import aligned, ranges, spans
from ..._types import Array
from ..common.densities import log_constant, log_density
from . import many_series
from .search import maximise

# For the logits of weight and memory, and the logarithms of prior and of dof - _FEWEST_DOF, as in `prior.Belief`.
_BELIEFS = np.array([[-1.0, 3.5, 2.3, 2.3], [1.5, 1.2, 1.5, 1.0], [0.5, 0.5, 0.5, 0.5], [3.0, 3.0, 2.0, 5.0]])
_FEWEST_DOF = 3.0
_DIFFERENCE = 0.02  # the step of central differences
_TOLERANCE = 0.1  # of the log posterior, which is that of all the series together
_MOST_WORK = 2e9  # T k³, beyond which the search sees only some of the series,
_SOME = 32  # this many
_MOST_IN_LANES = 128  # series; more are factored by LAPACK
_LEAST_PRIOR = 0.01  # dates; with identical series the likelihood would take it to zero, and R to a singular matrix
_MOST_WEIGHT = 0.999  # likewise
_CHUNK = 1 << 16  # entries of z handled at once


class Copula(NamedTuple):
    weight: float  # of the recent errors, beside all of them
    memory: float  # how much of the recent errors' weight is left after a date
    prior: float  # the dates' worth of belief in no correlation
    dof: float | None  # None for a normal copula


def normal_scores(z: Array, dof: Array | None) -> Array:
    """Wallace's approximation to the normal quantiles of Student errors with unit variance. NaN stays."""
    return z if dof is None else np.copysign(np.sqrt((dof - 0.5) * np.log1p(z**2 / (dof - 2))), z)


def requantiled(z: Array, source: Array | float | None, target: Array | float | None) -> Array:
    """The same quantiles under other degrees of freedom, both with unit variance."""
    if source is None or target is None:
        return z
    tail = stdtr(source, -np.abs(z) * np.sqrt(source / (source - 2))).clip(1e-100)  # which stdtrit can still invert
    return np.copysign(stdtrit(target, tail) * np.sqrt(1 - 2 / target), z)


def is_affordable(T: int, k: int) -> bool:
    """Whether the joint density of all the series is cheap enough to search over."""
    return k <= _SOME or (T * k**3 <= _MOST_WORK and k <= _MOST_IN_LANES)


def searched_series(scores: Array) -> Array:
    """All the series if that is affordable, and otherwise some, chosen whatever their order and units."""
    if is_affordable(*scores.shape):
        return scores
    ranked = np.argsort(np.nansum(np.abs(scores), axis=0))
    return scores[:, ranked[np.linspace(0, len(ranked) - 1, _SOME).astype(int)]]


def fit_copula(scores: Array, heavy: bool, moving: bool, edges: Sequence[int] = ()) -> tuple[Copula, float]:
    """The posterior mode and its log-likelihood, given `normal_scores` (T, k). Unless `moving`, the weight is zero.

    The correlations start afresh at each of the `edges`.
    """
    regimes = np.split(searched_series(scores), edges[1:-1])
    offsets = _DIFFERENCE * np.vstack([np.eye(4), -np.eye(4)])

    def candidates(theta: Array) -> Array:
        weight, memory = moving * _MOST_WEIGHT * expit(theta[:, 0]), expit(theta[:, 1])
        return np.array([weight, memory, _LEAST_PRIOR + np.exp(theta[:, 2]), _FEWEST_DOF + np.exp(theta[:, 3])])

    def objective(theta: Array) -> tuple[Array, Array]:
        rules = candidates(theta + offsets)
        values = np.zeros(len(offsets))
        for regime, (a, b) in product(regimes, ranges(len(offsets), LANES)):
            values[a:b] += _approximate(regime, rules[:, a:b], heavy)
        return values.mean(keepdims=True), (values[None, :4] - values[4:]) / (2 * _DIFFERENCE)

    mode = maximise(objective, 1, _BELIEFS, _TOLERANCE)
    weight, memory, prior, dof = candidates(mode.theta)[:, 0].tolist()
    return Copula(weight, memory, prior, dof if heavy else None), mode.value.item()


def log_copula(copula: Copula, z: Array, dof: Array | None) -> Array:
    """What dependence adds to each date's log density, (T,). Missing entries are NaN."""
    (T, k), x = z.shape, requantiled(z, dof, copula.dof)
    scores = np.nan_to_num(normal_scores(z, dof))
    if k > _MOST_IN_LANES:
        squares, log_det = many_series.scored(*copula[:3], scores, x)
    else:
        scorer = _Scorer(k, np.array(copula[:3])[:, None])
        found = [scorer(scores[a:b], x[a:b, :, None])[..., 0] for a, b in ranges(T, _CHUNK // k)]
        squares, log_det = np.concatenate(found, axis=1)
    joint = log_density(squares, copula.dof, (~np.isnan(z)).sum(axis=1)) - 0.5 * log_det
    return joint - np.nansum(log_density(x**2, copula.dof), axis=1)


class _Scorer:
    """The correlations' recursion for some rules (3, LANES or 1), carried from one run of dates to the next."""

    def __init__(self, k: int, rules: Array) -> None:
        self.rule, *self.matrices, self.vectors = aligned((3, LANES), *[(triangle(k), LANES)] * 3, (4, k, LANES))
        diagonal = triangle(np.arange(k)) + np.arange(k)
        self.rule[:], self.matrices[0][diagonal], self.matrices[1][diagonal] = rules, rules[2], 1.0

    def __call__(self, scores: Array, x: Array) -> Array:
        """x'R⁻¹x and log det R, (2, dates, LANES)."""
        (T, k), scores = scores.shape, np.array(scores, order="C")
        points, out = aligned((T, k, LANES), (T, 3, LANES), zero=False)
        points[:] = x
        for a, b in spans(T, LANES * k**3):
            run_scores(k, b - a, scores[a:b], points[a:b], self.rule, *self.matrices, self.vectors, out[a:b])
        return np.array([out[:, 0], np.log(out[:, 1]) + np.log(2) * out[:, 2]])


def _approximate(scores: Array, rules: Array, heavy: bool) -> Array:
    """The copula's log-likelihood for each of some rules (4, LANES), with x from Wallace's approximation."""
    (T, k), total = scores.shape, np.zeros(LANES)
    scorer, dof = _Scorer(k, rules[:3]), rules[3] if heavy else None
    kinds, lanes = np.unique(rules[3], return_inverse=True)
    for a, b in ranges(T, _CHUNK // k):
        part, sizes = scores[a:b], (~np.isnan(scores[a:b])).sum(axis=1)
        x, margins = part[..., None], -0.5 * (sizes.sum() * np.log(2 * np.pi) + np.nansum(part**2))
        if dof is not None:
            x = np.copysign(
                np.sqrt((kinds - 2)[:, None, None] * np.expm1(part**2 / (kinds - 0.5)[:, None, None])), part
            )
            x = x.transpose(1, 2, 0)[..., lanes]
            margins = sizes.sum() * log_constant(dof, 1) - 0.5 * (dof + 1) / (dof - 0.5) * np.nansum(part**2)
        squares, log_det = scorer(np.nan_to_num(part), x)
        total += _summed_density(squares, dof, sizes) - 0.5 * log_det.sum(axis=0) - margins
    return total


def _summed_density(squares: Array, dof: Array | None, sizes: Array) -> Array:
    """`log_density` over the dates, with its constant found once for each size."""
    if dof is None:
        return log_density(squares, None, sizes[:, None]).sum(axis=0)
    distinct, counts = np.unique(sizes, return_counts=True)
    constants = counts @ log_constant(dof, distinct[:, None])
    return constants - 0.5 * ((dof + sizes[:, None]) * np.log1p(squares / (dof - 2))).sum(axis=0)
