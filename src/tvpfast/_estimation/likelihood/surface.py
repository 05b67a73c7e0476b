"""The log-likelihood over all of H, a family's drift and the jumps' variances, for any problem.

The parameters are a symmetric S, with Σ = C C' and C = U S for a root U of some starting Σ, and then the variances.
A singular Σ is an ordinary point in S, whereas a Cholesky factor stalls when an early pivot vanishes. A variance of
zero is a bound that a climb lands on exactly.
"""

import math
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._arguments import frozen
from ..._solvers.inputs.covariance import Blocks, cholesky
from ..._solvers.inputs.problem import Problem
from ..._system.progress import Task
from ..._types import Array
from ..common.covariances import dense
from .families import Family, Scores, Slopes
from .held import odd_equations
from .newton import OVERFLOW
from .passes import Passes, StandIn
from .rotated import Frame, Rotated, StandIns
from .separated import Separated, separates
from .shifted import Shifted
from .weights import Weights

_FLOOR = 1e-8  # the least of Σ, beside its starting value: at exactly zero a pivot could vanish
_COSTLY = 40  # diffuse coefficients, from which the exact start costs as much as several steps of a climb


class Precision(NamedTuple):
    """How closely a peak is sought."""

    gain: float  # in log-likelihood, at which a climb stops
    width: float  # of the stand-in for a diffuse start, which moves the peak by less than that gain
    error: float  # of rounding, past which the stand-in gives way to the exact start


class Surface:
    """The log-likelihood of a problem over a family. Only if `dated` may its weights have scales or jumps."""

    def __init__(self, problem: Problem, family: Family, count: Task, dated: bool = False) -> None:
        self.problem, self.family, self.count = problem, family, count
        self._dated = dated
        self.stand_in: StandIn | StandIns | None = None  # each route takes only its own kind
        self._error = 0.0
        self._spent: Passes | None = None
        self._factorised: Weights  # those of `_spent`
        self._spent_parts: Rotated | None = None

    @cached_property
    def frame(self) -> Frame | None:
        """What a rotation works on, if one serves weights with no scales."""
        alike = np.zeros(self.problem.shape[1], bool) if separates(self.problem, self.family) else None
        odd = alike if self.family.diagonal else odd_equations(self.problem, self.family, self._dated)
        return None if odd is None else Frame.of(self.problem, self.family, odd)

    def widen(self, weights: Weights, precision: Precision) -> None:
        """Centre the stand-in on the start's posterior under the weights."""
        problem, self.stand_in, self._error = self.problem, None, precision.error
        if len(problem.diffuse):
            passes = self.passes(weights)
            self.stand_in = passes.stand_in(precision.width) if passes else None
        elif problem.P0 is not None:
            self.stand_in = StandIn(problem.b0, Blocks(problem.P0.blocks()), 0.0)

    @property
    def keeps_stand_in(self) -> bool:
        """Whether it has one that would cost much to make again."""
        return self.stand_in is not None and len(self.problem.diffuse) >= _COSTLY

    def passes(self, weights: Weights, scored: bool = False) -> Passes | Rotated | Shifted | None:
        """None where the likelihood cannot be computed. A stand-in that costs too many digits is dropped.

        The next call overwrites the factorisation.
        """
        self.count.update()
        frame = self.frame if weights.scales is None else None
        with suppress(np.linalg.LinAlgError):
            shifted = bool(weights.jumps or (frame is not None and len(frame.gaps.equations)))
            alone = scored and not shifted
            base = self._whole(weights, alone) if frame is None else self._in_parts(frame, weights, alone)
            passes = Shifted(self.problem, base, weights.jumps, scored) if shifted else base
            if math.isfinite(passes.loglike) and (self.stand_in is None or passes.error < self._error):
                return passes
        if self.stand_in is None:
            return None
        self.stand_in = None
        return self.passes(weights, scored)

    def loglike(self, weights: Weights) -> float:
        """-inf where it cannot be computed."""
        passes = self.passes(weights)
        return passes.loglike if passes else -math.inf

    def scored(self, weights: Weights) -> Passes | Rotated | Shifted:
        """`passes` that must succeed."""
        if (passes := self.passes(weights, scored=True)) is None:
            raise np.linalg.LinAlgError(OVERFLOW)
        return passes

    def scores(self, weights: Weights) -> Scores:
        return self.scored(weights).scores()

    def _in_parts(self, frame: Frame, weights: Weights, scored: bool) -> Rotated:
        spent, self._spent_parts = self._spent_parts, None
        stand_in = self.stand_in if isinstance(self.stand_in, StandIns) else None
        self._spent_parts = (Separated if self.family.diagonal else Rotated)(frame, weights, stand_in, scored, spent)
        return self._spent_parts

    def _whole(self, weights: Weights, scored: bool) -> Passes:
        """The jumps are unknowns beside the factorisation, which therefore serves every set of them."""
        spent, self._spent = self._spent, None  # a failure leaves no factorisation
        if spent and all(new is old for new, old in zip(weights[:3], self._factorised[:3], strict=True)):
            H, Q = spent.problem.H, spent.problem.Q
        else:
            family, (k, m) = self.family, (len(weights.sigma), self.family.free.size)
            steps = family.Q(weights.sigma, weights.drift)
            H = Blocks(frozen(weights.H(family).reshape(-1, k, k)))
            Q = Blocks(frozen((np.asarray(steps) if family.diagonal else dense(steps, m, "Q")).reshape(1, -1, m)))
        stand_in = self.stand_in if isinstance(self.stand_in, StandIn) else None
        passes = Passes(self.problem._replace(H=H, Q=Q), stand_in, scored=scored, spent=spent)
        self._spent, self._factorised = passes, weights
        return passes


class Chart:
    """The parameters around some weights, whose scales and jumps' places stay."""

    def __init__(self, surface: Surface, origin: Weights) -> None:
        self.surface, self.origin, self.root = surface, origin, cholesky(origin.sigma)
        rows, columns = np.tril_indices(len(self.root))
        symmetric = np.zeros((len(rows), *self.root.shape))
        symmetric[range(len(rows)), rows, columns] = symmetric[range(len(rows)), columns, rows] = 1.0
        self.basis = self.root @ symmetric  # dC for each entry of S
        self._identity = 1.0 * (rows == columns)
        counts = len(rows), len(origin.drift), len(origin.jumps)
        self.box = np.repeat([-np.inf, 0.0, 0.0], counts), np.repeat([np.inf, surface.family.upper, np.inf], counts)

    def theta(self, weights: Weights) -> Array:
        """The parameters of weights whose Σ is in proportion to the origin's."""
        entries = self._identity * math.sqrt(weights.sigma[0, 0] / self.origin.sigma[0, 0])
        return np.minimum(np.r_[entries, weights.drift, [jump.variance for jump in weights.jumps]], self.box[1])

    def unpack(self, theta: Array) -> tuple[Array, Weights]:
        """C and the weights."""
        origin, size = self.origin, len(self.basis)
        end = size + len(origin.drift)
        C = (theta[:size] @ self.basis.reshape(size, -1)).reshape(self.root.shape)
        jumps = tuple(jump._replace(variance=float(theta[end + i])) for i, jump in enumerate(origin.jumps))
        return C, Weights(C @ C.T + _FLOOR * origin.sigma, theta[size:end], origin.scales, jumps)


class Point:
    """The surface at one value of a chart's parameters. Take its derivatives before the surface is used again."""

    def __init__(self, chart: Chart, theta: Array) -> None:
        self.chart, self.theta = chart, theta
        self.C, self.weights = chart.unpack(theta)
        self.passes = chart.surface.passes(self.weights, scored=True)
        self.value = self.passes.loglike if self.passes else -math.inf

    @cached_property
    def scores(self) -> Scores:
        if self.passes is None:
            raise np.linalg.LinAlgError(OVERFLOW)
        return self.passes.scores(self.chart.surface.family.roots)

    def unscaled(self) -> tuple[Array, Array]:
        """u (T, k) and the sum of D (k, k), for the errors before they are scaled."""
        u, D, s = self.scores.u[..., 0], self.scores.D, self.weights.scales
        return (u, D.sum(axis=0)) if s is None else (s * u, np.einsum("ti,tij,tj->ij", s, D, s))

    def derivatives(self) -> tuple[Array, Array]:
        """The gradient, and the average information plus the curvature that comes from squaring C."""
        slopes, dC, size = self._slopes(), self.chart.basis, len(self.chart.basis)
        d_sigma = dC @ self.C.T
        d_sigma = d_sigma + d_sigma.transpose(0, 2, 1)
        assert self.passes is not None
        curvature = self.passes.information(slopes, d_sigma)

        # Where the likelihood wants less variance, -∂ℓ/∂Σ is what carries C to a singular Σ in a few steps.
        values, vectors, _ = lapack.dsygv(slopes.by_sigma, self.chart.origin.sigma, itype=2)
        pull = ((vectors * np.sqrt(np.maximum(-2 * values, 0.0))).T @ dC).reshape(size, -1)
        curvature[:size, :size] += pull @ pull.T
        return np.concatenate([d_sigma.reshape(size, -1) @ slopes.by_sigma.ravel(), slopes.by_drift]), curvature

    def _slopes(self) -> Slopes:
        """The family's, with the slopes of the jumps' variances after those of the drift."""
        family, weights, scores, (u, D) = self.chart.surface.family, self.weights, self.scores, self.unscaled()
        noise = u[:, None] if weights.scales is None else weights.scales[..., None] * u[:, None]
        slopes = family.slopes(weights.sigma, weights.drift, scores, (u.T @ u - D) / 2, noise)
        if not weights.jumps:
            return slopes
        r, N = np.array([(scores.r[t, j, 0], scores.N[t, j]) for t, j, _ in weights.jumps]).T
        return slopes._replace(by_drift=np.append(slopes.by_drift, (r * r - N) / 2))
