"""One draw of the path for each of many covariances.

This is `Posterior.deviations` and the mean in one substitution. On a small model, allocating a factorisation costs
more than computing it, so every array is made once.
"""

from typing import NamedTuple

import numpy as np

from ..._arguments import frozen
from ..._kernels.woodbury import factor as forward
from ..._kernels.woodbury import means
from ..._solvers.engines.base import pivot_failure
from ..._solvers.engines.woodbury.engine import Woodbury
from ..._solvers.inputs.covariance import Blocks
from ..._solvers.inputs.problem import Problem
from ..._system.memory import spans
from ..._types import EPSILON, Array


class Roots(NamedTuple):
    """A draw of the covariances, each as C with C C' equal to it."""

    H: Array  # (k, k)
    Q: Array  # (s, entries that move)


class PathDraw(NamedTuple):
    """A draw of the state, with the disturbances that it implies."""

    path: Array  # (T, s)
    steps: Array  # (T, s)
    errors: Array  # (T, k), drawn for missing entries too
    rounding: float  # an estimate of its relative error


class PathSampler:
    """For a problem with a VAR design, constant covariances and a finite P0."""

    def __init__(self, problem: Problem) -> None:
        assert problem.P0 is not None
        self.problem, (T, k, s) = problem, problem.shape
        self.H, self.Q = problem.H.dense()[0].copy(), problem.Q.dense()[0].copy()
        shared = problem._replace(H=Blocks(frozen(self.H[None])), Q=Blocks(frozen(self.Q[None])))
        self.engine = engine = Woodbury(shared, problem.P0, variances=False)
        self.P0, self.start_root = np.zeros_like(engine.work.P), problem.P0.root()[0]
        self.P0[:s, :s] = problem.P0.dense()[0]
        self.y = np.zeros((T, k))
        self.data = frozen(self.y[..., None])
        self.sides = engine.scores(self.data, problem.b0[:, None])
        self.spans = list(spans(T, 4 * k * (s + k) ** 2, len(engine.work.overlap) // k))

    def draw(self, roots: Roots, rng: np.random.Generator) -> PathDraw:
        """Simulate the model, and add the smoothed estimate for the data less the simulated data.

        The simulated path is made to end at zero, and the smoother's start moved to make up for it.
        """
        problem, sides, (T, k, s) = self.problem, self.sides, self.engine.shape
        steps = rng.standard_normal((T, roots.Q.shape[1])) @ roots.Q.T
        errors = rng.standard_normal((T, k)) @ roots.H.T
        path, first = np.empty((T, s)), np.zeros(s)
        means.sum_backward(first, steps, path)
        np.subtract(problem.y, errors, out=self.y)
        self.y -= (problem.X @ path.reshape(T, -1, k))[:, 0]
        sides.a[:s, 0] = problem.b0 + self.start_root @ rng.standard_normal(s) - first

        rounding = self._solve(roots)
        steps += sides.scores[..., 0] @ self.Q
        errors += sides.u[..., 0] @ self.H  # which is the mean of a missing entry's error too
        means.sum_backward(sides.a[:s, 0], steps, path)
        return PathDraw(path, steps, errors, rounding)

    def _solve(self, roots: Roots) -> float:
        """Factorise, and take `y` and the start in `sides` through both substitutions."""
        model, gains, work, s = self.engine.model, self.engine.gains, self.engine.work, len(self.Q)
        np.matmul(roots.H, roots.H.T, out=self.H)
        work.Q[:s, :s] = np.matmul(roots.Q, roots.Q.T, out=self.Q)
        np.add(work.Q, self.P0, out=work.P)
        for running in (work.peak, work.totals, self.sides.r):
            running.fill(0.0)
        for start, stop in self.spans:
            if (failed := forward.factor(model, gains, work, start, stop)) >= 0:
                raise pivot_failure(failed)
            means.forward_one(model, gains, self.data, self.sides, start, stop)
        for start, stop in reversed(self.spans):
            means.backward_one(model, gains, self.sides, start, stop)
        return EPSILON * float(work.totals[forward.CANCELLATION])
