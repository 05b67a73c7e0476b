"""The likelihood with weights on the dates, and its maximum for given weights.

H_t = S_t H S_t with S_t diagonal,        Q_t = Q + the variance of each jump at t, on its coefficient
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import frozen
from ..._solvers.engines.woodbury.disturbances import Disturbances, disturbances
from ..._solvers.inputs.covariance import Blocks, cholesky
from ..._solvers.inputs.problem import Problem
from ..._solvers.inputs.structured import DatedDiagonal, Kronecker
from ..._system.memory import require
from ..._types import Array
from ..common.covariances import dense
from .families import Family
from .passes import Scores

_REACH = 15.0  # how far one search may move the logarithm of a scale
_SLOPE, _STALLED_SLOPE = 2e-3, 0.1  # in log-likelihood per unit, for parameters whose curvature is about 1
_MOST_STEPS, _MOST_CHARTS = 300, 4
_LEAST_SHARE = 0.05  # of the residual variation, that a search starts by giving to the errors


class Jump(NamedTuple):
    """One step of one coefficient that has more variance than the rest."""

    date: int
    coefficient: int
    variance: float


class Weights(NamedTuple):
    """The covariances of every date. `sigma` and `drift` are a `Family`'s Σ and weights."""

    sigma: Array
    drift: Array
    scales: Array | None = None  # (T, k): the diagonal of S_t
    jumps: tuple[Jump, ...] = ()
    converged: bool = True


class Weighted:
    """A problem, and the form of its H and Q before weighting."""

    def __init__(self, problem: Problem, family: Family) -> None:
        self.problem, self.family, self.evaluations = problem, family, 0

    def covariances(self, weights: Weights) -> tuple[Array, Any]:
        """H and Q as `smooth` takes them, each dated only if it has to be."""
        T, _, m = self.problem.shape
        H, Q = self.family.covariances(weights.sigma, weights.drift)
        if weights.scales is not None:
            H = H * (weights.scales[:, :, None] * weights.scales[:, None])
        if not weights.jumps:
            return H, Q
        if isinstance(Q, Kronecker) or np.ndim(Q) == 2:
            require(24 * T * m * m, f'breaks=True with q="kron" for T = {T} and m = {m}', 'use q="diagonal"')
            Q = np.tile(dense(Q, m, "Q"), (T, 1, 1))
            for t, j, variance in weights.jumps:
                Q[t, j, j] += variance
            return H, Q
        Q = np.tile(Q, (T, 1))
        for t, j, variance in weights.jumps:
            Q[t, j] += variance
        return H, DatedDiagonal(Q)

    def disturbances(self, weights: Weights) -> Disturbances:
        """One pass each way, with no check of the covariances."""
        self.evaluations += 1
        (_, k, m), (H, Q) = self.problem.shape, self.covariances(weights)
        if isinstance(Q, DatedDiagonal):
            Q = np.asarray(Q.variances)[:, None]
        else:
            Q = dense(Q, m, "Q") if isinstance(Q, Kronecker) else Q
            Q = Q.reshape((1,) * (3 - Q.ndim) + Q.shape)
        return disturbances(self.problem._replace(H=Blocks(frozen(H.reshape(-1, k, k))), Q=Blocks(frozen(Q))))

    def maximize(self, weights: Weights) -> tuple[Weights, Disturbances]:
        """The nearest maximum over Σ, the drift and the jumps' variances. The scales and the jumps' places stay."""
        from scipy.optimize import minimize

        options = {"gtol": _SLOPE, "ftol": 1e-12, "maxiter": _MOST_STEPS, "maxcor": 20}
        for _ in range(_MOST_CHARTS):
            chart = _Chart(self, self._lifted(weights))
            found = minimize(chart.loss, chart.start, jac=True, method="L-BFGS-B", bounds=chart.bounds, options=options)
            weights = chart.weights(found.x)[0]._replace(converged=chart.is_peak(found.x, found.jac))
            if weights.converged:
                break
        return weights, self.disturbances(weights)

    def _lifted(self, weights: Weights) -> Weights:
        """Σ raised where it has all but vanished, as a jump can make it do: there its logarithm has no slope."""
        root = cholesky(weights.sigma)
        shares, vectors = np.linalg.eigh(root.T @ _summed(self.disturbances(weights), weights)[1] @ root)
        least = _LEAST_SHARE * len(self.problem.y)
        if not 0 < shares[0] < least:
            return weights
        root = root @ vectors * np.sqrt(np.maximum(least / shares, 1.0))
        return weights._replace(sigma=root @ root.T)


def _summed(d: Disturbances, weights: Weights) -> tuple[Array, Array]:
    """u (T, k) and the sum of D (k, k) for the errors before they are scaled."""
    s = weights.scales
    return (d.u, d.D.sum(axis=0)) if s is None else (s * d.u, np.einsum("ti,tij,tj->ij", s, d.D, s))


class _Chart:
    """Coordinates around some weights that have no units, and about unit curvature.

    Σ = U L L' U' for the starting root U and a triangular L with its diagonal in logarithms. The drift is in
    logarithms too, but for values too small to matter, so that zero is a bound that the search can reach and leave.
    """

    def __init__(self, model: Weighted, origin: Weights) -> None:
        self.model, self.origin, family = model, origin, model.family
        T, k, _ = model.problem.shape
        self.root, self.lower, self.step = cholesky(origin.sigma), np.tril_indices(k), 1 / math.sqrt(T)
        self.unit = family.start(origin.sigma, family.signals(origin.sigma)[0])[1]
        drift, size = np.log1p(origin.drift / self.unit), len(self.lower[0])
        self.cuts = [size, size + len(drift)]
        self.start = np.concatenate([np.zeros(size), drift, np.zeros(len(origin.jumps))])
        self.bounds = self.start[:, None] + [-_REACH, _REACH]
        self.bounds[:size] /= 2 * self.step
        self.bounds[slice(*self.cuts), 0] = 0.0
        self.ceiling = np.log1p(family.upper / self.unit)
        self.bounds[slice(*self.cuts), 1] = np.minimum(drift + _REACH, self.ceiling)
        self.level = model.disturbances(origin).loglike
        self.worst = 0.0

    def weights(self, theta: Array) -> tuple[Weights, Array]:
        """The weights at theta, and L."""
        entries, drift, jumps = np.split(theta, self.cuts)
        L = np.zeros(self.root.shape)
        L[self.lower] = self.step * entries
        np.fill_diagonal(L, np.exp(L.diagonal()))
        C = self.root @ L
        moved = tuple(
            jump._replace(variance=jump.variance * math.exp(x))
            for jump, x in zip(self.origin.jumps, jumps, strict=True)
        )
        return self.origin._replace(sigma=C @ C.T, drift=self.unit * np.expm1(drift), jumps=moved), L

    def is_peak(self, theta: Array, gradient: Array) -> bool:
        """Whether the slope has vanished but at the drift's own bounds. The chart's edges do not count."""
        drift, slope = slice(*self.cuts), gradient.copy()
        slope[drift] = theta[drift] - np.clip(theta[drift] - slope[drift], 0.0, self.ceiling)
        return bool(np.abs(slope).max() < _STALLED_SLOPE)

    def loss(self, theta: Array) -> tuple[float, Array]:
        """The fall in log-likelihood from the origin, and its gradient."""
        weights, L = self.weights(theta)
        try:
            d = self.model.disturbances(weights)
        except np.linalg.LinAlgError:
            d = None
        if d is None or not math.isfinite(d.loglike):  # the line search gives up on an infinite value
            return self.worst + 1e3, np.zeros(len(theta))
        self.worst = max(self.worst, self.level - d.loglike)

        family, (u, D) = self.model.family, _summed(d, weights)
        N = d.N_sum if family.full else d.N_sum.diagonal()
        scores = Scores(u[..., None], d.r[..., None], D, N)
        slopes = family.slopes(weights.sigma, weights.drift, scores)
        by_L = self.root.T @ (slopes.by_sigma + slopes.by_sigma.T) @ self.root @ L
        np.fill_diagonal(by_L, by_L.diagonal() * L.diagonal())
        by_jumps = [variance * (d.r[t, j] ** 2 - d.N[t, j]) / 2 for t, j, variance in weights.jumps]
        gradient = [self.step * by_L[self.lower], slopes.by_weights * (weights.drift + self.unit), np.array(by_jumps)]
        return self.level - d.loglike, -np.concatenate(gradient)
