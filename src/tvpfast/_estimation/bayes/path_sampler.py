"""One draw of the path for each of many covariances.

This is `Posterior.deviations` and the mean in one substitution. On a small model, allocating a factorisation costs
more than computing it, so every array is made once.
"""

from typing import NamedTuple

import numpy as np

from ..._arguments import frozen
from ..._kernels.bayes.path import Model, PathDraw, correct, simulate
from ..._solvers.inputs.covariance import Blocks
from ..._solvers.inputs.problem import Problem, make_problem
from ..._types import Array
from ..common.regression import Regression
from .substitution import substitution


class Roots(NamedTuple):
    """A draw of the covariances, each as C with C C' equal to it."""

    H: Array  # (k, k), or (T, k, k)
    Q: Array  # (s, entries that move)


def state_design(data: Regression) -> Array:
    """The regressors of the state, which holds any constant intercepts and then the coefficients."""
    return np.column_stack([np.ones(len(data.y)), data.design]) if data.intercept else data.design


def state_problem(data: Regression, mean: Array, cov: Array) -> Problem:
    """The checked data and start, with covariances that stand in for draws."""
    return make_problem(data.y, state_design(data), 1.0, 0.0, b0=mean, P0=cov)


def squared(roots: Array) -> Array:
    """C C' for each C along the last two axes."""
    return roots @ roots.swapaxes(-1, -2)


def given(problem: Problem, roots: Roots) -> Problem:
    """The problem at these covariances, which need no check."""
    H, Q = (Blocks(frozen(squared(np.array(root, ndmin=3)))) for root in roots)
    return problem._replace(H=H, Q=Q)


class PathSampler:
    """For a problem with a VAR design and a finite P0. A sampler may write its draws straight into `model`'s roots."""

    def __init__(self, problem: Problem, roots: Roots) -> None:
        assert problem.P0 is not None
        (T, k, s), q = problem.shape, roots.Q.shape[1]
        start_root = np.array(problem.P0.root()[0], order="C")
        if start_root.shape != (s, s):
            raise np.linalg.LinAlgError("the prior's covariance is singular; look for nearly collinear regressors")
        H_root = np.array(roots.H, order="C", ndmin=3)
        y, X = frozen(np.nan_to_num(problem.y)), frozen(problem.X[:, 0])
        self.model = Model(y, X, frozen(problem.b0), start_root, H_root, roots.Q.T.copy())
        self.drawn = PathDraw(*map(np.empty, ((s,), (T, s), (T, s), (T, k), H_root.shape, (s, s))))
        self._normals, self._data = np.empty(T * (q + k) + s), np.empty((T, k))
        self.solver = substitution(given(problem, roots), self.model, self.drawn, self._data)

    def load(self, roots: Roots) -> None:
        """Take other roots, of the same shapes."""
        self.model.H_root[...], self.model.Q_root[...] = roots.H, roots.Q.T

    def draw(self, rng: np.random.Generator) -> PathDraw:
        """The next draw overwrites the result."""
        simulate(self.model, self.drawn, rng.standard_normal(out=self._normals), self._data)
        correct(self.drawn, *self.solver.run())
        return self.drawn
