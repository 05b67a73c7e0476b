"""The search over all of H and a family's weights, for any problem.

The parameters are the lower triangle of C, with Σ = C C', and then the weights. A singular Σ is an ordinary point
in C, and a weight of zero is a bound that the search lands on exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from .._solvers.arrays import frozen
from .._solvers.covariance import Blocks, cholesky
from .._solvers.direct import log_likelihood
from .._solvers.memory import require
from .._solvers.problem import Problem
from .._types import Array
from .covariances import dense
from .likelihood_families import Family
from .likelihood_newton import climb, peaks
from .likelihood_passes import Passes

_SPACING = 2.0  # of the scan, in the logarithm of the signal
_FLOOR = 1e-8  # the least of Σ, beside its starting value: at exactly zero a pivot could vanish
_VANISHED = 1e-6  # the errors' share of the residual variation, below which they have piled up at zero


class Optimum(NamedTuple):
    """The highest point found."""

    sigma: Array
    weights: Array
    converged: bool
    noiseless: list[int]  # the equations whose error variance is zero
    singular: bool  # whether some combination of the errors has no variance
    evaluations: int


class Surface:
    """The log-likelihood of a problem over a family."""

    def __init__(self, problem: Problem, family: Family) -> None:
        self.problem, self.family, self.evaluations = problem, family, 0
        _, k, m = problem.shape
        size = k * (k + 1) // 2 + m
        require(
            8 * (4 * size * problem.y.size + 6 * size**2),
            f"a likelihood search over H for k = {k} and m = {m}",
            'q="kron" with a diffuse start and no partly missing date needs far less',
        )
        self.rows, self.columns = np.tril_indices(k)
        self.floor = np.zeros((k, k))

    def passes(self, sigma: Array, weights: Array) -> tuple[float, Passes | None]:
        """The log-likelihood, which is -inf where it cannot be computed."""
        self.evaluations += 1
        problem, (H, Q) = self.problem, self.family.covariances(sigma, weights)
        Q = dense(Q, len(problem.b0), "Q") if self.family.full else Q[None]
        problem = problem._replace(H=Blocks(frozen(H[None])), Q=Blocks(frozen(Q[None])))
        try:
            passes = Passes(problem, problem.y[..., None], problem.b0[:, None])
        except np.linalg.LinAlgError:
            return -math.inf, None
        value = log_likelihood(problem.n_observed, passes.logdet, passes.white)
        return (value, passes) if math.isfinite(value) else (-math.inf, None)

    def start(self, sigma: Array, signal: float) -> tuple[float, Array, Array]:
        """The family's start for a signal, with H and Q at their best common scale, and the value there."""
        sigma, weights = self.family.start(sigma, signal)
        value, passes = self.passes(sigma, weights)
        if passes is None:
            return value, sigma, weights
        freedom = self.problem.n_observed - len(self.problem.diffuse)
        factor = float(np.vdot(passes.white, passes.white)) / freedom
        value += freedom * (factor - 1 - math.log(factor)) / 2  # exact unless P0, which is not scaled, is finite
        return value, sigma * factor, self.family.rescaled(weights, factor)

    def maximize(self, sigma: Array) -> Optimum:
        """Scan the signal with Σ proportional to `sigma`, then climb from each peak and from the spare starts."""
        low, high = self.family.signals(sigma)
        signals = np.geomspace(low, high, 1 + math.ceil(math.log(high / low) / _SPACING))
        scan = [self.start(sigma, signal) for signal in signals]
        found = peaks(np.array([value for value, _, _ in scan]))
        starts = [scan[i] for i in found]
        starts += [self.start(sigma, signals[found[0]] * factor) for factor in self.family.spare_starts]
        self.floor = _FLOOR * starts[0][1]

        counts = len(self.rows), len(starts[0][2])
        lower, upper = np.repeat([-np.inf, 0.0], counts), np.repeat([np.inf, self.family.upper], counts)
        summits = [
            climb(lambda theta: Point(self, theta), np.append(cholesky(S)[self.rows, self.columns], w), lower, upper)
            for _, S, w in starts
        ]
        best = max(summits, key=lambda summit: summit.value + 1e-6 * summit.converged)
        point = Point(self, best.theta)
        if point.passes is None:
            raise np.linalg.LinAlgError("the likelihood overflows at every starting point; rescale the data")
        D = point.passes.scores().D / len(self.problem.y)
        H = self.family.covariances(point.C @ point.C.T, point.weights)[0]
        noiseless = np.flatnonzero(H.diagonal() * D.diagonal() < _VANISHED).tolist()
        singular = bool(np.linalg.eigvalsh(point.C.T @ D @ point.C)[0] < _VANISHED)
        return Optimum(point.sigma, point.weights, best.converged, noiseless, singular, self.evaluations)


class Point:
    """The surface at one value of the parameters."""

    def __init__(self, surface: Surface, theta: Array) -> None:
        self.surface, self.theta = surface, theta
        self.C, self.weights = np.zeros(surface.floor.shape), theta[len(surface.rows) :]
        self.C[surface.rows, surface.columns] = theta[: len(surface.rows)]
        self.sigma = self.C @ self.C.T + surface.floor
        self.value, self.passes = surface.passes(self.sigma, self.weights)

    def derivatives(self) -> tuple[Array, Array]:
        """The gradient, and the average information plus the curvature that comes from squaring C."""
        assert self.passes is not None
        family, a, b, C = self.surface.family, self.surface.rows, self.surface.columns, self.C
        slopes = family.slopes(self.sigma, self.weights, self.passes.scores(family.full))
        W, size = slopes.sigma_effects, len(a)
        effects = W[:, :, a] * C[:, b]
        effects[:, a, np.arange(size)] += (W @ C)[:, a % W.shape[1], b]
        curvature = self.passes.information(np.concatenate([effects, slopes.weight_effects], axis=2))

        # Where the likelihood wants less variance, -∂ℓ/∂Σ is what carries C to a singular Σ in a few steps.
        unit = np.sqrt(self.surface.floor.diagonal())
        unit = unit * unit[:, None]
        values, vectors = np.linalg.eigh(slopes.by_sigma * unit)
        pull = (vectors * np.maximum(-values, 0.0)) @ vectors.T / unit
        curvature[:size, :size] += 2 * pull[a][:, a] * (b == b[:, None])
        return np.concatenate([2 * (slopes.by_sigma @ C)[a, b], slopes.by_weights]), curvature
