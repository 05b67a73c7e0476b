"""One Gibbs sweep: the path given H and Q, then H and Q given the path."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from .._kernels import factor as forward
from .._solvers.arrays import frozen
from .._solvers.covariance import EPSILON, Blocks, cholesky
from .._solvers.engine import pivot_failure
from .._solvers.memory import spans
from .._solvers.problem import Problem, make_problem
from .._solvers.woodbury import Woodbury
from .._types import Array
from .prior import InverseWishart, Prior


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


class Refactorable(Woodbury):
    """A factorisation that is redone in place: on a small model, allocating one costs as much as computing it."""

    def __init__(self, problem: Problem) -> None:
        self._H, self._Q = problem.H.dense().copy(), problem.Q.dense().copy()
        super().__init__(problem._replace(H=Blocks(frozen(self._H)), Q=Blocks(frozen(self._Q))), problem.P0, False)
        T, k, s = self.shape
        self._P0 = np.zeros_like(self.work.P)
        self._P0[:s, :s] = 0.0 if problem.P0 is None else problem.P0.dense()[0]
        self._spans = list(spans(T, 4 * k * (s + k) ** 2, len(self.work.overlap) // k))

    def refactor(self, roots: Roots) -> None:
        """Factorise under other covariances."""
        work, s = self.work, self.shape[2]
        np.matmul(roots.H, roots.H.T, out=self._H[0])
        work.Q[:s, :s] = np.matmul(roots.Q, roots.Q.T, out=self._Q[0])
        np.add(work.Q, self._P0, out=work.P)
        work.peak.fill(0.0)
        work.totals.fill(0.0)
        for start, stop in self._spans:
            if (failed := forward.factor(self.model, self.gains, work, start, stop)) >= 0:
                raise pivot_failure(failed)
        self.logdet, cancellation = work.totals.tolist()
        self.beta_error = self.var_error = EPSILON * cancellation


class Gibbs:
    """The conditional distributions of one model. The data is checked once, here."""

    def __init__(self, y: Array, design: Array, prior: Prior) -> None:
        self.prior = prior
        self.problem = make_problem(y, design, 1.0, 0.0, b0=prior.mean, P0=prior.cov)
        self._start_root = cholesky(prior.cov)
        self._moving = slice(None) if prior.moving.all() else np.flatnonzero(prior.moving)
        seen = ~np.isnan(y).all(axis=1)
        self._seen = slice(None) if seen.all() else np.flatnonzero(seen)

    def start(self, rng: np.random.Generator) -> Roots:
        """Covariances scattered about the prior's centre, so that chains which agree have forgotten them."""
        H, Q = self.prior.H, self.prior.Q
        h, q = 10 ** rng.uniform(-0.5, 0.5, size=2)
        return self._roots(h * cholesky(H.scale), q * cholesky(Q.scale / Q.dof))

    def given(self, roots: Roots) -> Problem:
        """The solvers' problem at these covariances, which need no check."""
        H, Q = (Blocks(frozen((root @ root.T)[None])) for root in roots)
        # Pickling leaves X writable, which is another type to the kernels and would be compiled for afresh.
        return self.problem._replace(X=frozen(self.problem.X), H=H, Q=Q)

    def draw_path(self, roots: Roots, rng: np.random.Generator, engine: Refactorable) -> PathDraw:
        """Simulate the model with a zero mean, and add the smoothed estimate for the data less the simulated data.

        This is `Posterior.deviations` and the mean in one substitution, since each factorisation serves one draw.
        """
        problem, (T, k, s) = self.problem, engine.shape
        steps = rng.standard_normal((T, roots.Q.shape[1])) @ roots.Q.T
        errors = rng.standard_normal((T, k)) @ roots.H.T
        path = steps.cumsum(axis=0)
        path += self._start_root @ rng.standard_normal(s)
        y = problem.y - errors
        y -= (problem.X @ path.reshape(T, -1, k))[:, 0]
        engine.refactor(roots)
        smoothed = engine.solve(y[..., None], problem.b0[:, None])
        path += smoothed.beta[..., 0]
        steps += smoothed.eta[..., 0]
        errors += smoothed.resid[..., 0]  # H u, which is the mean of a missing entry's error too
        return PathDraw(path, steps, errors, engine.beta_error)

    def draw_covariances(self, draw: PathDraw, rng: np.random.Generator) -> Roots:
        """H and Q, which are independent given the path."""
        H = draw_root(self.prior.H, draw.errors[self._seen], rng)
        return self._roots(H, draw_root(self.prior.Q, draw.steps[:, self._moving], rng))

    def _roots(self, H: Array, moving: Array) -> Roots:
        if len(moving) == len(self.prior.mean):
            return Roots(H, moving)
        Q = np.zeros((len(self.prior.mean), len(moving)))
        Q[self._moving] = moving
        return Roots(H, Q)


def draw_root(prior: InverseWishart, shocks: Array, rng: np.random.Generator) -> Array:
    """A root of a draw of the covariance of `shocks` (count, size), by Bartlett's decomposition.

    With L L' the posterior's scale and A A' a standard Wishart draw, the root is L A^-T.
    """
    count, size = shocks.shape
    if not size:
        return np.empty((0, 0))
    L = cholesky(blas.dgemm(1.0, shocks.T, shocks.T, 1.0, prior.scale.T, trans_b=True).T)
    A = rng.standard_normal((size, size))  # only the lower triangle is read
    A.flat[:: size + 1] = np.sqrt(rng.chisquare(prior.dof + count - np.arange(size)))
    return blas.dtrsm(1.0, A.T, L, side=1)
