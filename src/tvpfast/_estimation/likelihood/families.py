"""The forms of H and Q that a likelihood search ranges over.

A form has a matrix Σ (k, k), which H follows, and a vector `drift` that is bounded below by zero, which sets Q.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._solvers.inputs.structured import CovarianceLike, Kronecker
from ..._types import Array, Mask
from ..common.constant import triangular_factor
from ..common.covariances import hold

_SPACING = 2.0  # of a scan, in the logarithm of the signal
_SWAMPING = 30.0  # a signal beside which the errors hardly show


class Scores(NamedTuple):
    """The backward pass. Missing entries are zero in u and D. A constant intercept is held at its estimate.

    E[ε_t | y] = H u_t,    Var(ε_t | y) = H - H D_t H,    ∂ℓ/∂H_t = (u_t u_t' - D_t) / 2
    E[η_t | y] = Q r_t,    Var(η_t | y) = Q - Q N_t Q,    ∂ℓ/∂Q_t = (r_t r_t' - N_t) / 2
    """

    u: Array  # (T, k, c), for c samples
    r: Array  # (T, m, c)
    D: Array  # (T, k, k)
    N: Array  # (T, m): the diagonal of N_t
    across: Array  # (k, k), if Q has `Family.roots`: the derivative of Σ_t tr(N_t Q) by B


class Slopes(NamedTuple):
    """The log-likelihood's derivatives, and the effects from which its curvature follows."""

    by_sigma: Array  # (k, k)
    by_drift: Array  # (p,)
    sigma_effects: Array  # (T, k or 1, k): dΣ has the effect Σ_l this[t, i, l] dΣ[i, l] on entry i
    drift_effects: Array  # (T, k, p)


class Family(ABC):
    """For regressors x (T, n), observed entries (T, k), and the coefficients (n, k) that move."""

    upper = np.inf  # of the drift
    diagonal = True  # whether Q is
    rugged = False  # whether the likelihood has peaks that no scan of the signal shows

    def __init__(self, x: Array, observed: Mask, free: Mask) -> None:
        self.x, self.free = x, free
        self.squares = np.square(x).T @ observed / observed.sum(axis=0)  # (n, k)

    @cached_property
    def roots(self) -> Array | None:
        """(k, rank, n), if Q's block for equations a and b is roots[a]' roots[b] times an entry of some B (k, k)."""
        return None

    @abstractmethod
    def start(self, sigma: Array, signal: float) -> Array:
        """The drift at which a date's steps add about `signal` times the variance of its errors."""

    def H(self, sigma: Array, drift: Array) -> Array:
        return sigma

    @abstractmethod
    def Q(self, sigma: Array, drift: Array) -> CovarianceLike: ...

    @abstractmethod
    def ratio(self, drift: Array) -> float | None:
        """λ, if Q has one."""

    @abstractmethod
    def slopes(self, sigma: Array, drift: Array, scores: Scores, by_H: Array, noise: Array) -> Slopes:
        """The chain rule, from ∂ℓ/∂H and the effects of dH."""

    def rescaled(self, drift: Array, factor: float) -> Array:
        """The drift that multiplies Q by the factor by which Σ is multiplied."""
        return drift * factor

    def signals(self, sigma: Array) -> Array:
        """The signals to scan or, if `rugged`, to climb from, the most promising first."""
        return self._range(1.0)

    def _range(self, stretch: float) -> Array:
        """From a drift that the sample can barely show, up to one that swamps the errors."""
        low, high = self.free.sum(axis=0).max() / len(self.x) ** 2, _SWAMPING * stretch
        return np.geomspace(low, high, 1 + math.ceil(math.log(high / low) / _SPACING))


class Diagonal(Family):
    """H = Σ, and a variance for each coefficient that moves."""

    rugged = True

    def __init__(self, x: Array, observed: Mask, free: Mask) -> None:
        super().__init__(x, observed, free)
        self.moving = np.flatnonzero(free)
        regressors, self.equations = np.nonzero(free)
        self.columns = x[:, regressors]

    def signals(self, sigma: Array) -> Array:
        return np.array([0.3, 30.0, 0.003, 0.03, 3.0])

    def start(self, sigma: Array, signal: float) -> Array:
        return signal * (sigma.diagonal() / (self.squares * np.maximum(self.free.sum(axis=0), 1)))[self.free]

    def Q(self, sigma: Array, drift: Array) -> Array:
        Q = np.zeros(self.free.size)
        Q[self.moving] = drift
        return Q

    def ratio(self, drift: Array) -> float | None:
        return None

    def _each(self, scores: Scores) -> tuple[Array, Array]:
        """Each moving coefficient's slope, and its effect (T, p) on its own equation."""
        r = scores.r[..., 0]
        slopes = (r * r - scores.N).sum(axis=0)[self.moving] / 2
        return slopes, r.cumsum(axis=0).take(self.moving, axis=1) * self.columns

    def slopes(self, sigma: Array, drift: Array, scores: Scores, by_H: Array, noise: Array) -> Slopes:
        slopes, own = self._each(scores)
        effects = np.zeros((len(own), len(sigma), len(drift)))
        effects[:, self.equations, np.arange(len(drift))] = own
        return Slopes(by_H, slopes, noise, effects)


class Scalar(Diagonal):
    """H = Σ, and one variance for all the coefficients that move."""

    rugged = False

    def _units(self, sigma: Array) -> Array:
        """For each equation that moves, the variance at which its signal is 1."""
        size = (self.squares * self.free).sum(axis=0)
        return sigma.diagonal()[size > 0] / size[size > 0]

    def start(self, sigma: Array, signal: float) -> Array:
        return signal * self._units(sigma).min(keepdims=True)

    def signals(self, sigma: Array) -> Array:
        units = self._units(sigma)
        return self._range(units.max() / units.min())

    def ratio(self, drift: Array) -> float:
        return float(drift[0])

    def slopes(self, sigma: Array, drift: Array, scores: Scores, by_H: Array, noise: Array) -> Slopes:
        slopes, own = self._each(scores)
        effects = own @ np.eye(len(sigma))[self.equations]
        return Slopes(by_H, slopes.sum(keepdims=True), noise, effects[..., None])


class Proportional(Family):
    """Q = λ A ⊗ H, as H = (1 - w) Σ and Q = w A ⊗ Σ / n, so that H = 0 is a bound on the drift w.

    A is the inverse of the mean of x_t x_t' over the n regressors whose coefficient moves in some equation.
    """

    upper = 1 - 1e-8  # at 1, H would be singular
    diagonal = False

    def __init__(self, x: Array, observed: Mask, free: Mask) -> None:
        super().__init__(x, observed, free)
        moving = free.any(axis=1)
        self.count = int(moving.sum())
        self._root = np.zeros((self.count, len(free)))
        self._root[:, moving] = np.linalg.inv(mean_root(x[:, moving], np.asarray(observed.any(axis=1)))).T
        self.A = self._root.T @ self._root

    @cached_property
    def roots(self) -> Array:
        return self._root * self.free.T[:, None]

    @cached_property
    def _weighted(self) -> Array:
        """x_t' A / n for each equation's free regressors, (T, k, n)."""
        return (self.x[:, None, :] * self.free.T) @ (self.A / self.count)

    def start(self, sigma: Array, signal: float) -> Array:
        return np.array([signal / (1 + signal)])

    def H(self, sigma: Array, drift: Array) -> Array:
        return (1 - drift[0]) * sigma

    def Q(self, sigma: Array, drift: Array) -> CovarianceLike:
        """λ A ⊗ H, less the coefficients that are held."""
        Q = Kronecker(self.ratio(drift) * self.A, self.H(sigma, drift))
        return hold(Q, None if self.free.all() else ~self.free.ravel())

    def ratio(self, drift: Array) -> float:
        return float(drift[0] / (1 - drift[0]) / self.count)

    def rescaled(self, drift: Array, factor: float) -> Array:
        return drift

    def slopes(self, sigma: Array, drift: Array, scores: Scores, by_H: Array, noise: Array) -> Slopes:
        w, summed = drift[0], scores.r.cumsum(axis=0).reshape(-1, *self.free.shape)
        summed[:, ~self.free] = 0.0
        steps = self._weighted @ summed  # the effects of Q's dΣ
        by_right = (np.einsum("ta,tab->ab", scores.u[..., 0], steps) - scores.across / self.count) / 2
        return Slopes(
            (1 - w) * by_H + w * by_right,
            np.array([np.vdot(by_right - by_H, sigma)]),
            (1 - w) * noise + w * steps,
            np.einsum("tab,ab->ta", steps - noise, sigma)[..., None],
        )


def root_products(roots: Array) -> Array:
    """roots[a]' roots[b], as (n, k, n, k) in the order of the coefficients."""
    k, rank, n = roots.shape
    columns = roots.transpose(1, 2, 0).reshape(rank, -1)
    return (columns.T @ columns).reshape(n, k, n, k)


def mean_root(x: Array, seen: Mask) -> Array:
    """The triangular R for which R'R is the mean of x_t x_t' over the dates `seen`."""
    return triangular_factor(x, x[:, :0], rows=seen) / math.sqrt(seen.sum())


FAMILIES: dict[str, type[Family]] = {"kron": Proportional, "scalar": Scalar, "diagonal": Diagonal}
