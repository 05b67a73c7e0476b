"""One draw of the path for each of many covariances.

This is `Posterior.deviations` and the mean in one substitution. On a small model, allocating a factorisation costs
more than computing it, so every array is made once.
"""

from typing import NamedTuple

import numpy as np

from ..._arguments import frozen
from ..._solvers.engines.woodbury.engine import Woodbury
from ..._solvers.inputs.covariance import Blocks
from ..._solvers.inputs.problem import Problem
from ..._types import Array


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
        self.problem, self.start_root = problem, problem.P0.root()[0]
        self.H, self.Q, self.y = problem.H.dense()[0].copy(), problem.Q.dense()[0].copy(), np.zeros(problem.y.shape)
        self._covariances, self._data = (frozen(self.H[None]), frozen(self.Q[None])), frozen(self.y[..., None])
        self.engine = Woodbury(problem._replace(Q=Blocks(self._covariances[1])), problem.P0, variances=False)

    def draw(self, roots: Roots, rng: np.random.Generator) -> PathDraw:
        """Simulate the model, and add the smoothed estimate for the data less the simulated data.

        The simulated path is made to end at zero, and the smoother's start moved to make up for it.
        """
        problem, engine, (T, k, s) = self.problem, self.engine, self.engine.shape
        steps = rng.standard_normal((T, roots.Q.shape[1])) @ roots.Q.T
        errors = rng.standard_normal((T, k)) @ roots.H.T
        path, first = np.empty((T, s)), np.zeros(s)
        engine.sum_steps(first, steps, path)
        np.subtract(problem.y, errors, out=self.y)
        self.y -= (problem.X @ path.reshape(T, -1, k))[:, 0]
        start = problem.b0 + self.start_root @ rng.standard_normal(s) - first

        H = np.matmul(roots.H, roots.H.T, out=self.H)
        Q = np.matmul(roots.Q, roots.Q.T, out=self.Q)
        engine.refactor(*self._covariances)
        scores = engine.scores(self._data, start[:, None], reuse=True)
        steps += scores.r[..., 0] @ Q
        errors += scores.u[..., 0] @ H  # which is the mean of a missing entry's error too
        engine.sum_steps(scores.last[:, 0], steps, path)
        return PathDraw(path, steps, errors, engine.beta_error)
