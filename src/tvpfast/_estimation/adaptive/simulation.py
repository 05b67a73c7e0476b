"""Draws of the path, and of the future."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._kernels.adaptive.draws import deviate
from ..._kernels.adaptive.noise import FLOOR, advance
from ..._system.memory import ranges, require
from ..._types import Array
from ..common.estimate import Futures
from .copula import Copula, requantiled
from .settings import Settings

_BATCH = 1 << 22  # entries of the paths that are drawn at once
_NODES, _SPACING = 64, 0.1  # a normal score beyond them is drawn once in billions


def deviations(
    x: Array,
    gains: Array,
    c: Array,
    noise: Array,
    roots: Array,
    settings: Settings,
    size: int,
    rng: np.random.Generator,
) -> Iterator[Array]:
    """Batches (b, T, n, k) of distances from the smoothed path.

    Each equation's are exact given its variances `noise` (T, k). Equations are tied by simulating their errors
    with the correlations whose `roots` are (T or 1, k, k).
    """
    T, n, k = gains.shape
    require(16 * gains.size, "a draw of the path", "use fewer series, lags or dates")
    start, step, c = (np.array(part, order="C") for part in (settings.start.T, settings.step.T, c))
    for first, stop in ranges(size, max(1, _BATCH // gains.size)):
        paths = np.empty((stop - first, T, n, k))
        for path in paths:
            rng.standard_normal(out=path)
            path *= np.sqrt(step)
            white = rng.standard_normal((T, k))
            tied = white @ roots[0].T if len(roots) == 1 else np.einsum("tij,tj->ti", roots, white)
            errors = np.ascontiguousarray(np.sqrt(noise) * tied)
            deviate(x, gains, c, step, np.sqrt(start) * rng.standard_normal((n, k)), np.zeros((n, k)), errors, path)
        yield paths


def symmetric_roots(P: Array) -> Array:
    """Roots of covariances (k, n, n) that depend on neither the units nor the order of their coefficients."""
    sd = np.sqrt(np.einsum("kii->ki", P).clip(np.finfo(float).tiny))[:, :, None]
    values, vectors = np.linalg.eigh(P / sd / sd.swapaxes(1, 2))
    return sd * (vectors * np.sqrt(values.clip(0))[:, None]) @ vectors.swapaxes(1, 2)


def through_roots(roots: Array, white: Array) -> Array:
    """Normals (k, n, b) to the last coefficients' errors."""
    return roots @ white


def through_dates(x: Array, settings: Settings, M: Array, white: Array) -> Array:
    """The same for wide equations, from `wide.last_roots`."""
    dates = np.arange(1.0, len(x) + 1)[:, None]
    start, step, sd = (
        settings.start[..., None],
        settings.step[..., None],
        np.sqrt(settings.start + len(x) * settings.step),
    )
    scaled = white / sd[..., None]
    signals = M @ (_shared(x, start * scaled) + dates * _shared(x, step * scaled))
    return sd[..., None] * white - start * _shared(x.T, signals) - step * _shared(x.T, dates * signals)


def _shared(matrix: Array, stack: Array) -> Array:
    """``matrix @ stack`` as one product."""
    return np.tensordot(matrix, stack, (1, 1)).swapaxes(0, 1)


def quantile_table(source: float, target: Array) -> Array:
    """(k, nodes): √log(1 + z² / (ν - 2)) of each target's z, at even steps in the source's normal score.

    It is nearly a straight line, which `requantiled_by` interpolates many times faster than SciPy inverts a t.
    """
    x = np.sqrt((source - 2) * np.expm1((_SPACING * np.arange(_NODES)) ** 2 / (source - 0.5)))
    return np.sqrt(np.log1p(requantiled(x, source, target[:, None]) ** 2 / (target[:, None] - 2)))


def requantiled_by(table: Array, x: Array, source: float, target: Array) -> Array:
    """`requantiled` for x (.., k), to about four digits."""
    place = np.sqrt(np.log1p(x**2 / (source - 2)) * ((source - 0.5) / _SPACING**2))
    node = np.minimum(place.astype(int), _NODES - 2)
    place -= node
    node += _NODES * np.arange(len(table))
    left = table.take(node)
    value = left + place * (table.take(node + 1) - left)
    return np.copysign(np.sqrt((target - 2) * np.expm1(value**2)), x)


class Outlook(NamedTuple):
    """What is known at the end of the sample."""

    settings: Settings
    last: Array  # (k, n): the coefficients that forecasts start from
    uncertainty: Callable[[Array], Array]  # `through_roots` or `through_dates`
    level: Array  # (k,): the two parts of the next date's variance
    burst: Array
    inside: Array  # (dates, k): the errors' standard deviations at the sample's last dates
    copula: Copula
    roots: Array  # (2, k, k): of the next date's correlations, and of those in the long run
    table: Array | None  # from `quantile_table`, unless the errors are normal
    constant: bool  # whether the last regressor is a constant intercept
    expected: Array  # (1, steps, m): the coefficients' mean drift

    @property
    def steps(self) -> int:
        return self.expected.shape[1]

    def draw(self, size: int, rng: np.random.Generator) -> Futures:
        (k, n), inside = self.last.shape, len(self.inside)
        moving = n - self.constant
        white = (self.roots[1] @ rng.standard_normal((k, n * size))).reshape(k, n, size)
        last = (self.last[..., None] + self.uncertainty(white)).T
        drift = rng.standard_normal((size, self.steps, moving * k))
        drift *= np.sqrt(self.settings.step.T[:moving]).ravel()
        np.cumsum(drift, axis=1, out=drift)
        drift += self.expected

        errors, sd = self._standardised(size, rng), np.empty((size, self.steps, k))
        errors[:, :inside] *= self.inside
        level, burst, rule = self.level, self.burst, self.settings.rule.T
        for t in range(self.steps):
            sd[:, t] = np.sqrt(level * burst + rule[FLOOR])
            errors[:, inside + t] *= sd[:, t]
            *_, level, burst = advance(errors[:, inside + t], 0.0, 1.0, level, burst, rule)
        intercepts = last[:, -1] if self.constant else None
        return Futures(last[:, :moving].reshape(size, -1), intercepts, drift, errors, sd, self.settings.dof)

    def _standardised(self, size: int, rng: np.random.Generator) -> Array:
        """Errors (size, inside + steps, k) of unit variance, whose correlations fade to the long run's as expected."""
        weight, memory, _, dof = self.copula
        ahead = np.arange(-len(self.inside), self.steps).clip(0)[:, None]
        share = (1 - (1 - weight) * (1 - memory)) ** ahead
        shape = size, len(ahead), len(self.last)
        now, later = ((rng.standard_normal(shape).reshape(-1, shape[2]) @ root.T).reshape(shape) for root in self.roots)
        x = np.sqrt(share) * now + np.sqrt(1 - share) * later
        if dof is None or self.table is None or self.settings.dof is None:
            return x
        x *= np.sqrt((dof - 2) / rng.chisquare(dof, (*shape[:2], 1)))
        return requantiled_by(self.table, x, dof, self.settings.dof)
