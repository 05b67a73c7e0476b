"""One Gibbs sweep: the path given H and Q, then H and Q given the path."""

import numpy as np
from scipy.linalg import blas

from ..._arguments import frozen
from ..._solvers.inputs.covariance import Blocks, cholesky
from ..._solvers.inputs.problem import Problem, make_problem
from ..._types import Array
from .path_sampler import PathDraw, Roots
from .prior import Prior


class Gibbs:
    """The conditional distributions of one model. The data is checked once, here."""

    def __init__(self, y: Array, design: Array, prior: Prior) -> None:
        self.prior = prior
        self.problem = make_problem(y, design, 1.0, 0.0, b0=prior.mean, P0=prior.cov)
        self._moving = slice(None) if prior.moving.all() else np.flatnonzero(prior.moving)
        seen = ~np.isnan(y).all(axis=1)
        self._seen = slice(None) if seen.all() else np.flatnonzero(seen)
        counts = (prior.H, seen.sum()), (prior.Q, len(y))
        self._dof = np.concatenate([part.dof + n - np.arange(len(part.scale)) for part, n in counts])

    def start(self, rng: np.random.Generator) -> Roots:
        """Covariances scattered about the prior's centre, so that chains which agree have forgotten them."""
        H, Q = self.prior.H, self.prior.Q
        h, q = 10 ** rng.uniform(-0.5, 0.5, size=2)
        return self._roots(h * cholesky(H.scale), q * cholesky(Q.scale / Q.dof))

    def draw_chi(self, sweeps: int, rng: np.random.Generator) -> Array:
        """A row of chi variates for each sweep. They do not depend on the path, and one call is far cheaper."""
        return np.sqrt(rng.chisquare(self._dof, (sweeps, len(self._dof))))

    def draw_covariances(self, draw: PathDraw, chi: Array, rng: np.random.Generator) -> Roots:
        """H and Q, which are independent given the path. `chi` is a row of `draw_chi`."""
        k = draw.errors.shape[1]
        H = _draw_root(self.prior.H.scale, draw.errors[self._seen], chi[:k], rng)
        return self._roots(H, _draw_root(self.prior.Q.scale, draw.steps[:, self._moving], chi[k:], rng))

    def _roots(self, H: Array, moving: Array) -> Roots:
        if len(moving) == len(self.prior.mean):
            return Roots(H, moving)
        Q = np.zeros((len(self.prior.mean), len(moving)))
        Q[self._moving] = moving
        return Roots(H, Q)


def given(problem: Problem, roots: Roots) -> Problem:
    """The problem at these covariances, which need no check."""
    H, Q = (Blocks(frozen((root @ root.T)[None])) for root in roots)
    return problem._replace(H=H, Q=Q)


def _draw_root(scale: Array, shocks: Array, chi: Array, rng: np.random.Generator) -> Array:
    """A root of an inverse Wishart draw of the covariance of `shocks` (count, size), by Bartlett's decomposition.

    With L L' the posterior's scale and A A' a standard Wishart draw, whose A has the diagonal `chi`, it is L A^-T.
    """
    size = len(scale)
    if not size:
        return scale
    L = cholesky(blas.dgemm(1.0, shocks.T, shocks.T, 1.0, scale.T, trans_b=True).T)
    A = rng.standard_normal(size * size)  # only the lower triangle is read
    A[:: size + 1] = chi
    return blas.dtrsm(1.0, A.reshape(size, size).T, L, side=1)
