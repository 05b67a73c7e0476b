"""The forms of H and Q that a likelihood search ranges over.

A form has a matrix Σ (k, k), which H follows, and weights that are bounded below by zero, which set Q.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ..._solvers.inputs.structured import Kronecker
from ..._types import Array, Mask
from ..common.covariances import hold
from .passes import Scores
from .profile import whiten

_SPACING = 2.0  # of a scan, in the logarithm of the signal


class Slopes(NamedTuple):
    """The log-likelihood's derivatives, and the effects from which its curvature follows."""

    by_sigma: Array  # (k, k)
    by_weights: Array  # (p,)
    sigma_effects: Array  # (T, k or 1, k): dΣ has the effect Σ_l this[t, i, l] dΣ[i, l] on entry i
    weight_effects: Array  # (T, k, p)


class Family(ABC):
    """For regressors x (T, n), observed entries (T, k), and the coefficients (n, k) that move."""

    upper = np.inf  # of the weights
    full = False  # whether the slopes need all of N
    rugged = False  # whether the likelihood has peaks that no scan of the signal shows

    def __init__(self, x: Array, observed: Mask, free: Mask) -> None:
        self.x, self.free = x, free
        self.squares = np.square(x).T @ observed / observed.sum(axis=0)  # (n, k)

    @abstractmethod
    def start(self, sigma: Array, signal: float) -> tuple[Array, Array]:
        """Σ and weights at which a date's steps add about `signal` times the variance of its errors."""

    @abstractmethod
    def covariances(self, sigma: Array, weights: Array) -> tuple[Array, Any]:
        """H and Q."""

    @abstractmethod
    def slopes(self, sigma: Array, weights: Array, scores: Scores) -> Slopes:
        """The chain rule."""

    def rescaled(self, weights: Array, factor: float) -> Array:
        """The weights that multiply Q by the factor by which Σ is multiplied."""
        return weights * factor

    def signals(self, sigma: Array) -> Array:
        """The signals to scan or, if `rugged`, to climb from, the most promising first."""
        return self._range(1.0)

    def _range(self, stretch: float) -> Array:
        """From a drift that the sample can barely show, up to one that swamps the errors."""
        low, high = self.free.sum(axis=0).max() / len(self.x) ** 2, 30.0 * stretch
        return np.geomspace(low, high, 1 + math.ceil(math.log(high / low) / _SPACING))


class Diagonal(Family):
    """H = Σ, and a variance for each coefficient that moves."""

    rugged = True

    def signals(self, sigma: Array) -> Array:
        return np.array([0.3, 30.0, 0.003, 0.03, 3.0])

    def start(self, sigma: Array, signal: float) -> tuple[Array, Array]:
        return sigma, signal * (sigma.diagonal() / (self.squares * np.maximum(self.free.sum(axis=0), 1)))[self.free]

    def covariances(self, sigma: Array, weights: Array) -> tuple[Array, Any]:
        Q = np.zeros(self.free.shape)
        Q[self.free] = weights
        return sigma, Q.ravel()

    def _each(self, scores: Scores) -> tuple[Array, Array, Array, Array]:
        """u, ∂ℓ/∂H, and each moving coefficient's slope, and the effects (T, n, k) on their own equations."""
        u, r = scores.u[..., 0], scores.r[..., 0]
        slopes = (np.einsum("ti,ti->i", r, r) - scores.N)[self.free.ravel()] / 2
        effects = r.cumsum(axis=0).reshape(-1, *self.free.shape) * self.x[:, :, None]
        return u[:, None], (u.T @ u - scores.D) / 2, slopes, effects

    def slopes(self, sigma: Array, weights: Array, scores: Scores) -> Slopes:
        u, by_H, slopes, own = self._each(scores)
        regressor, equation = np.nonzero(self.free)
        effects = np.zeros((len(u), len(sigma), len(weights)))
        effects[:, equation, np.arange(len(weights))] = own[:, regressor, equation]
        return Slopes(by_H, slopes, u, effects)


class Scalar(Diagonal):
    """H = Σ, and one variance for all the coefficients that move."""

    rugged = False

    def _units(self, sigma: Array) -> Array:
        """For each equation that moves, the variance at which its signal is 1."""
        size = (self.squares * self.free).sum(axis=0)
        return sigma.diagonal()[size > 0] / size[size > 0]

    def start(self, sigma: Array, signal: float) -> tuple[Array, Array]:
        return sigma, signal * self._units(sigma).min(keepdims=True)

    def signals(self, sigma: Array) -> Array:
        units = self._units(sigma)
        return self._range(units.max() / units.min())

    def slopes(self, sigma: Array, weights: Array, scores: Scores) -> Slopes:
        u, by_H, slopes, own = self._each(scores)
        return Slopes(by_H, slopes.sum(keepdims=True), u, np.einsum("tnk,nk->tk", own, self.free * 1.0)[..., None])


class Proportional(Family):
    """Q = λ A ⊗ H, as H = (1 - w) Σ and Q = w A ⊗ Σ / n, so that H = 0 is a bound on w.

    A is the inverse of the mean of x_t x_t' over the n regressors whose coefficient moves in some equation.
    """

    upper = 1 - 1e-8
    full = True

    def __init__(self, x: Array, observed: Mask, free: Mask) -> None:
        super().__init__(x, observed, free)
        moving = free.any(axis=1)
        root = whiten(x[:, moving], np.asarray(observed.any(axis=1)))[1]
        inverse = np.linalg.inv(root.T)
        self.count, self.A = int(moving.sum()), np.zeros((len(free), len(free)))
        self.A[np.ix_(moving, moving)] = inverse @ inverse.T

    def ratio(self, weights: Array) -> float:
        """λ."""
        return float(weights[0] / (1 - weights[0]) / self.count)

    def Q(self, ratio: float, H: Array) -> Any:
        """λ A ⊗ H, less the coefficients that are held."""
        return hold(Kronecker(ratio * self.A, H), None if self.free.all() else ~self.free.ravel())

    def start(self, sigma: Array, signal: float) -> tuple[Array, Array]:
        return sigma, np.array([signal / (1 + signal)])

    def rescaled(self, weights: Array, factor: float) -> Array:
        return weights

    def covariances(self, sigma: Array, weights: Array) -> tuple[Array, Any]:
        H = (1 - weights[0]) * sigma
        return H, self.Q(self.ratio(weights), H)

    def slopes(self, sigma: Array, weights: Array, scores: Scores) -> Slopes:
        (n, k), w, A, free = self.free.shape, weights[0], self.A / self.count, self.free.ravel()
        u, r = scores.u[..., 0], scores.r[..., 0] * free
        by_H = (u.T @ u - scores.D) / 2
        by_Q = (r.T @ r - scores.N * np.outer(free, free)) / 2
        by_right = np.einsum("iajb,ij->ab", by_Q.reshape(n, k, n, k), A)
        drift = (self.x[:, None, :] * self.free.T) @ (A @ r.cumsum(axis=0).reshape(-1, n, k))
        noise = u[:, None]
        return Slopes(
            (1 - w) * by_H + w * by_right,
            np.array([np.vdot(by_right - by_H, sigma)]),
            (1 - w) * noise + w * drift,
            ((drift - noise) * sigma).sum(axis=2, keepdims=True),
        )


FAMILIES: dict[str, type[Family]] = {"kron": Proportional, "scalar": Scalar, "diagonal": Diagonal}
