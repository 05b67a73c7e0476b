"""The search over all of H and a family's weights, for any problem.

The parameters are a symmetric S, with Σ = C C' and C = U S for a root U of the starting Σ, and then the weights.
A singular Σ is an ordinary point in S, whereas a Cholesky factor stalls when an early pivot vanishes. A weight of
zero is a bound that the search lands on exactly.

An exact diffuse start costs m more right-hand sides at every step. So the peaks are first found under a finite
but very wide start, which costs none, and the highest is then climbed under the problem's own.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._arguments import frozen
from ..._solvers.direct import log_likelihood
from ..._solvers.inputs.covariance import Blocks, cholesky
from ..._solvers.inputs.problem import NO_INDICES, Problem
from ..._system.memory import require
from ..._types import Array
from ..common.covariances import dense
from .families import Family
from .newton import Summit, climb, peaks
from .passes import Passes

_WIDE = 1e5  # the stand-in for a diffuse start, as a multiple of that start's posterior covariance
_ROUGH, _FINE = 1e-3, 1e-8  # the gains in log-likelihood at which a climb stops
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
        self.stand_in: Problem | None = None
        self.root, self.basis = np.empty((k, k)), np.empty((0, k, k))  # U, and dC for each entry of S

    def passes(self, sigma: Array, weights: Array, exact: bool, scored: bool = False) -> tuple[float, Passes | None]:
        """The log-likelihood, which is -inf where it cannot be computed."""
        self.evaluations += 1
        stand_in = None if exact else self.stand_in
        problem, (H, Q) = stand_in or self.problem, self.family.covariances(sigma, weights)
        Q = dense(Q, len(problem.b0), "Q") if self.family.full else Q[None]
        problem = problem._replace(H=Blocks(frozen(H[None])), Q=Blocks(frozen(Q[None])))
        try:
            passes = Passes(problem, problem.y[..., None], problem.b0[:, None], stand_in is None, scored)
        except np.linalg.LinAlgError:
            return -math.inf, None
        value = log_likelihood(problem.n_observed, passes.logdet, passes.white)
        return (value, passes) if math.isfinite(value) else (-math.inf, None)

    def _widen(self, sigma: Array, signal: float) -> None:
        """Set the stand-in for a diffuse start, unless it would cost too many digits."""
        problem = self.problem
        if problem.P0 is not None or not len(problem.diffuse):
            return
        if (passes := self.passes(*self.family.start(sigma, signal), exact=True)[1]) is None:
            return
        root = passes.posterior.unknowns.start @ passes.posterior.root
        P0 = Blocks(frozen(_WIDE * (root @ root.T)[None]))
        self.stand_in = problem._replace(b0=passes.posterior.sides[1][:, 0], P0=P0, diffuse=NO_INDICES)
        passes = self.passes(*self.family.start(sigma, signal), exact=False)[1]
        if passes is None or not passes.engine.beta_error < 1e-3 * _ROUGH:
            self.stand_in = None

    def _start(self, sigma: Array, signal: float) -> tuple[float, Array, Array]:
        """The family's start for a signal, with H and Q at their best common scale, and the value there."""
        sigma, weights = self.family.start(sigma, signal)
        value, passes = self.passes(sigma, weights, exact=False)
        if passes is None:
            return value, sigma, weights
        freedom = self.problem.n_observed - len(self.problem.diffuse)
        factor = float(np.vdot(passes.white, passes.white)) / freedom
        value += freedom * (factor - 1 - math.log(factor)) / 2  # exact unless P0, which is not scaled, is finite
        return value, sigma * factor, self.family.rescaled(weights, factor)

    def _starts(self, sigma: Array) -> Iterator[tuple[Array, Array]]:
        """Σ, in proportion to `sigma`, and weights: the peaks of a scan or, if rugged, each of the signals."""
        signals = self.family.signals(sigma)
        self._widen(sigma, float(np.median(signals)))
        scan = (self._start(sigma, signal) for signal in signals)
        if self.family.rugged:
            return (start[1:] for start in scan)
        values, *starts = zip(*scan, strict=True)
        return ((starts[0][i], starts[1][i]) for i in peaks(np.array(values)))

    def _climb(self, sigma: Array) -> Summit:
        """Climb from each start, and finish the best climb."""
        rows, columns = np.tril_indices(len(sigma))
        symmetric = np.zeros((len(rows), *sigma.shape))
        symmetric[range(len(rows)), rows, columns] = symmetric[range(len(rows)), columns, rows] = 1.0
        summits: list[Summit] = []
        for S, weights in self._starts(sigma):
            if not summits:
                self.root = cholesky(S)
                self.basis, counts = self.root @ symmetric, (len(rows), len(weights))
                box = np.repeat([-np.inf, 0.0], counts), np.repeat([np.inf, self.family.upper], counts)
            theta = np.append((rows == columns) * math.sqrt(S[0, 0]) / self.root[0, 0], weights)
            summits.append(climb(partial(Point, self, False), theta, box, _ROUGH, known=summits))
            if self.family.rugged and len(summits) == 2 and summits[0] is summits[1]:
                break  # two starts far apart met on one peak
        best = max(summits, key=lambda summit: summit.point.value)
        return climb(partial(Point, self, True), best.theta, box, _FINE, best.secants)

    def maximize(self, sigma: Array) -> Optimum:
        """The highest peak found from starts whose Σ is in proportion to `sigma`."""
        best = self._climb(sigma)
        point = best.point
        if not isinstance(point, Point) or point.passes is None:
            raise np.linalg.LinAlgError("the likelihood overflows at every starting point; rescale the data")
        C, sigma, weights = self.unpack(best.theta)
        D = point.D / len(self.problem.y)
        H = self.family.covariances(C @ C.T, weights)[0]
        noiseless = np.flatnonzero(H.diagonal() * D.diagonal() < _VANISHED).tolist()
        singular = bool(np.linalg.eigvalsh(C.T @ D @ C)[0] < _VANISHED)
        return Optimum(sigma, weights, best.converged, noiseless, singular, self.evaluations)

    def unpack(self, theta: Array) -> tuple[Array, Array, Array]:
        """C, Σ and the weights."""
        size = len(self.basis)
        C = (theta[:size] @ self.basis.reshape(size, -1)).reshape(self.root.shape)
        return C, C @ C.T + _FLOOR * (self.root @ self.root.T), theta[size:]


class Point:
    """The surface at one value of the parameters."""

    def __init__(self, surface: Surface, exact: bool, theta: Array) -> None:
        self.surface, self.theta = surface, theta
        self.C, self.sigma, self.weights = surface.unpack(theta)
        self.value, self.passes = surface.passes(self.sigma, self.weights, exact, scored=True)

    def derivatives(self) -> tuple[Array, Array]:
        """The gradient, and the average information plus the curvature that comes from squaring C."""
        assert self.passes is not None
        family, root, dC = self.surface.family, self.surface.root, self.surface.basis
        scores, size = self.passes.scores(family.full), len(dC)
        slopes, self.D = family.slopes(self.sigma, self.weights, scores), scores.D
        d_sigma = dC @ self.C.T
        d_sigma = d_sigma + d_sigma.transpose(0, 2, 1)
        effects = (slopes.sigma_effects.transpose(1, 0, 2) @ d_sigma.transpose(1, 2, 0)).transpose(1, 0, 2)
        curvature = self.passes.information(np.concatenate([effects, slopes.weight_effects], axis=2))

        # Where the likelihood wants less variance, -∂ℓ/∂Σ is what carries C to a singular Σ in a few steps.
        values, vectors, _ = lapack.dsygv(slopes.by_sigma, root @ root.T, itype=2)
        pull = (vectors * np.sqrt(np.maximum(-2 * values, 0.0))).T @ dC
        curvature[:size, :size] += pull.reshape(size, -1) @ pull.reshape(size, -1).T
        return np.append(d_sigma.reshape(size, -1) @ slopes.by_sigma.ravel(), slopes.by_weights), curvature
