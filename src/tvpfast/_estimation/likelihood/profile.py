"""The search for Q = λ (X'X/T)^-1 ⊗ H when the equations share one factorisation.

The k equations are k right-hand sides of a single equation with H = 1. With S their whitened residuals' cross
product and ν the dates less the diffuse regressors, the best H is S / ν, and what is left to maximise is

    ℓ(λ) = -(k log det Ω + ν log det S) / 2

Regressors and series are whitened first, so that Q = λ I and no number in the search has units.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._arguments import frozen
from ..._solvers.inputs.covariance import Blocks, cholesky
from ..._solvers.inputs.problem import Problem
from ..._solvers.kronecker import single_equation
from ..._types import Array, Mask
from ..common.constant import triangular_factor
from .newton import peaks
from .passes import Passes

_SPACING = 2.0  # of the grid, in log λ
_TOLERANCE = 1e-5  # on the last step, in log λ; it is still taken, and leaves far less
_PATIENCE, _MOST_STEPS = 10, 60  # secant steps before bisection takes over, and steps in all
_BEYOND = 1e6  # λ stops this far past the point at which H has begun to vanish


class Peak(NamedTuple):
    """A maximum over λ."""

    ratio: float
    H: Array
    converged: bool
    noiseless: bool  # λ is at its upper limit, which stands for H = 0
    evaluations: int


def shares_factor(problem: Problem, free: Mask) -> bool:
    """Whether H concentrates out. `free` (n, k) marks the coefficients that move."""
    diffuse = np.isin(np.arange(free.size), problem.diffuse).reshape(free.shape)
    known = problem.P0 is None or (isinstance(problem.P0, Blocks) and not problem.P0.values.any())
    return known and problem.whole_dates and all((mask == mask[:, :1]).all() for mask in (free, diffuse))


class Profile:
    """ℓ in the coordinate z = log(λ + low) - log(λ + high), in which λ = 0 and λ = ∞ are ordinary points."""

    def __init__(self, problem: Problem, free: Mask, constant: Array) -> None:
        T, k, _ = problem.shape
        one = single_equation(problem, problem.Q, None)
        x, seen, moving = problem.X[:, 0], np.broadcast_to(problem.observed[:, 0], T), free[:, 0]
        dates, diffuse = int(seen.sum()), np.isin(np.arange(len(free)), one.diffuse)
        start = np.where(diffuse[:, None], constant.reshape(-1, k), problem.b0.reshape(-1, k))
        y = problem.y - x @ start
        if problem.intercept:
            y -= y[seen].mean(axis=0)
        # Whitening is triangular, so putting the diffuse regressors first keeps their span.
        order = np.concatenate([np.flatnonzero(kind) for kind in (moving & diffuse, moving & ~diffuse, ~moving)])
        self.count = int(moving.sum())
        blocks = [whiten(x[:, part], seen)[0] for part in np.split(order, [self.count]) if len(part)]
        y, self.root = whiten(y, seen)
        self.problem = one._replace(X=frozen(np.hstack(blocks)[:, None]), diffuse=np.flatnonzero(diffuse[order]))
        self.sides = y[:, None], np.zeros((len(order), k))
        self.moving, self.freedom, self.evaluations = moving[order], dates - len(one.diffuse), 0

        leverage = np.square(blocks[0][seen]).sum(axis=1)
        self.low = 1.0 / T**2  # the drift over the sample is then about one standard error of the constant model
        self.high = 3.0 / max(np.quantile(leverage, 0.1), 1e-6)
        self.ends = math.log(self.low / self.high), math.log1p((self.low / self.high - 1) / (_BEYOND + 1))

    def ratio(self, z: float) -> float:
        """λ."""
        return self.low * math.expm1(z - self.ends[0]) / -math.expm1(z)

    def _at(self, z: float, scored: bool = False) -> tuple[float, Passes, Array]:
        self.evaluations += 1
        Q = Blocks(frozen(self.ratio(z) * self.moving[None, None]))
        passes = Passes(self.problem._replace(Q=Q), *self.sides, scored=scored)
        L = cholesky(passes.white.T @ passes.white / self.freedom)
        return -0.5 * len(L) * passes.logdet - self.freedom * float(np.log(L.diagonal()).sum()), passes, L

    def value(self, z: float) -> float:
        """ℓ, up to a constant."""
        try:
            value = self._at(z)[0]
        except np.linalg.LinAlgError:
            return -math.inf
        return value if math.isfinite(value) else -math.inf

    def slope(self, z: float) -> float:
        """dℓ/dz."""
        _, passes, L = self._at(z, scored=True)
        scores, ratio = passes.scores(), self.ratio(z)
        r = scores.r[:, : self.count].reshape(-1, len(L))
        inverse = np.linalg.inv(L)
        if ratio * self.count < 1:
            slope = np.vdot(inverse @ (r.T @ r), inverse) - len(L) * scores.N[: self.count].sum()
        else:  # those terms cancel as H vanishes; but H is at its best scale, so H's own slope is the opposite
            slope = (len(L) * scores.D[0, 0] - np.square(scores.u[:, 0] @ inverse.T).sum()) / ratio
        return 0.5 * float(slope) * (ratio + self.low) * (ratio + self.high) / (self.high - self.low)

    def maximize(self) -> Peak:
        """Scan the whole range, then refine every peak of the scan."""
        grid = np.linspace(*self.ends, 2 + math.ceil((self.ends[1] - self.ends[0]) / _SPACING))
        values = np.array([self.value(z) for z in grid])
        found = []
        for i in peaks(values):
            z, converged = self._refine(grid, values, i)
            value, _, L = self._at(z)
            found.append((value, z, converged, self.root @ L))
        _, z, converged, L = max(found, key=lambda peak: peak[0])
        return Peak(self.ratio(z), L @ L.T, converged, bool(z == self.ends[1]), self.evaluations)

    def _refine(self, grid: Array, values: Array, i: int) -> tuple[float, bool]:
        """A zero of the slope between the neighbours of grid[i], by secant steps that keep it bracketed."""
        lower, z, upper = (float(grid[j]) for j in (max(i - 1, 0), i, min(i + 1, len(grid) - 1)))
        curvature = 0.0
        if lower < z < upper and np.isfinite(values[i - 1 : i + 2]).all():
            curvature = float(values[i - 1] - 2 * values[i] + values[i + 1]) / (upper - z) ** 2
            z -= float(values[i + 1] - values[i - 1]) / (upper - lower) / curvature if curvature < 0 else 0.0
        slope = self.slope(z)
        for count in range(_MOST_STEPS):
            lower, upper = (z, upper) if slope > 0 else (lower, z)
            if slope == 0 or lower == upper:
                return z, True
            step = -slope / curvature if curvature < 0 else math.inf
            if not lower <= z + step <= upper or count >= _PATIENCE:
                step = (lower + upper) / 2 - z
            if abs(step) < _TOLERANCE:
                return z + step, True
            following = self.slope(z + step)
            z, slope, curvature = z + step, following, (following - slope) / step
        return z, False


def whiten(x: Array, seen: Mask) -> tuple[Array, Array]:
    """x L^-T and L, where L L' is the mean of x_t x_t' over the dates `seen`."""
    R = triangular_factor(x, x[:, :0], rows=seen) / math.sqrt(seen.sum())
    return x @ np.linalg.inv(R), R.T
