"""One factorisation, and what a likelihood search takes from it: the value, the `Scores` and the curvature.

A parameter that moves the data's covariance by dΩ has the effect w = dΩ u, and w_i' Ω^-1 w_j / 2 is the average
of the observed and the expected information (Gilmour, Thompson and Cullis 1995). It costs one more forward pass.

An exact uncertain start costs up to m more right-hand sides in every pass. A `StandIn` costs none.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arguments import frozen
from ..._solvers.direct import log_likelihood
from ..._solvers.engines.posterior import Posterior
from ..._solvers.engines.woodbury.engine import Woodbury
from ..._solvers.inputs.covariance import Blocks
from ..._solvers.inputs.problem import NO_INDICES, Problem
from ..._types import Array, Mask
from .families import Scores, Slopes


class StandIn(NamedTuple):
    """A finite start that goes into the factorisation, very wide where the problem's own is diffuse.

    Centred on the start's posterior and κ times as wide, it lowers the log-likelihood by about m / 2κ.
    """

    b0: Array
    P0: Blocks
    offset: float  # what makes its log-likelihood that of the diffuse start


class Passes:
    """Plain float64 with no ladder: a search's last point goes through `solve`.

    `sides` are c samples y (T, k, c) with starts (m, c), in place of the problem's. With `scored`, the residuals'
    backward pass is made at once. `spent` are earlier passes over the same design, whose arrays may be overwritten.
    """

    def __init__(
        self,
        problem: Problem,
        stand_in: StandIn | None = None,
        scored: bool = False,
        sides: tuple[Array, Array] | None = None,
        spent: "Passes | None" = None,
    ) -> None:
        if stand_in:
            problem = problem._replace(b0=stand_in.b0, P0=stand_in.P0, diffuse=NO_INDICES)
        y, start = sides or (problem.y[..., None], problem.b0[:, None])
        H, Q = problem.H.blocks(), problem.Q.blocks()
        if spent and spent._stand_in is stand_in and spent.engine.model.Q.shape == Q.shape:
            engine = spent.engine
            engine.refactor(H, Q)
        else:
            engine = Woodbury(problem, problem.P0 if stand_in else None, variances=False)
        self.problem = problem
        self._stand_in: StandIn | None = stand_in
        self.engine: Woodbury = engine
        self.posterior = posterior = Posterior(problem, engine, stand_in is None, y, start)
        self._sides = engine.scores(*posterior.sides) if scored else None
        white = engine.whiten(*posterior.sides) if self._sides is None else self._sides.white
        self.logdet, self.white = posterior.logdet, posterior.with_prior(white)
        self._unknowns: list[Array] = []  # whitened, and orthonormal together with the start's prior

    @cached_property
    def loglike(self) -> float:
        """Summed over the samples."""
        count, offset = self.white.shape[1], self._stand_in.offset if self._stand_in else 0.0
        return log_likelihood(count * self.problem.n_observed, count * self.logdet, self.white) + offset

    @property
    def squares(self) -> float:
        """The whitened residuals' sum of squares."""
        return float(np.vdot(self.white, self.white))

    @property
    def error(self) -> float:
        """An estimate of the relative rounding error."""
        return self.engine.beta_error

    def stand_in(self, width: float) -> StandIn:
        """One whose covariance is `width` times the posterior's, from passes that had none."""
        problem, posterior, diffuse = self.problem, self.posterior, self.problem.diffuse
        b0, m = problem.b0.copy(), len(problem.b0)
        b0[diffuse] = posterior.sides[1][diffuse, 0]
        root = posterior.unknowns.start[diffuse] @ posterior.root
        wide = width * (root @ root.T)
        P0 = np.zeros((m, m)) if problem.P0 is None else problem.P0.dense()[0].copy()
        P0[np.ix_(diffuse, diffuse)] = wide
        return StandIn(b0, Blocks(frozen(P0[None])), np.linalg.slogdet(wide)[1] / 2)

    def scores(self, root: Array | None = None, free: Mask | None = None) -> Scores:
        """`across` is for a Q that is root' root ⊗ B on the `free` coefficients (n, k), and is otherwise empty."""
        engine, posterior = self.engine, self.posterior
        sides = self._sides or engine.scores(*posterior.sides)
        D, N, N_sum = engine.information()
        across = np.empty((0, 0))
        if root is not None and free is not None:
            across = np.einsum("iajb,ij->ab", (N_sum * np.outer(free, free)).reshape(2 * free.shape), root.T @ root)
        self._unknowns = []
        for direction in posterior.start_directions():
            effect = engine.scores(*direction)
            D -= effect.u @ effect.u.transpose(0, 2, 1)
            N -= np.einsum("tic,tic->ti", effect.r, effect.r)
            if root is not None and free is not None:
                across -= _across(effect.r, root, free)
            self._unknowns.append(effect.white)
        return Scores(sides.u, sides.r, D, N, across)

    def information(self, slopes: Slopes, d_sigma: Array) -> Array:
        """The average information for changes d_sigma (p, k, k), followed by the drift. Call `scores` first."""
        effects = (slopes.sigma_effects.transpose(1, 0, 2) @ d_sigma.transpose(1, 2, 0)).transpose(1, 0, 2)
        return self.gram(np.concatenate([effects, slopes.drift_effects], axis=2)) / 2

    def gram(self, effects: Array) -> Array:
        """w_i' Ω^-1 w_j for effects (T, k, p), less what the start and the intercept explain. Call `scores` first."""
        engine, posterior = self.engine, self.posterior
        white = engine.whiten(effects, np.zeros((engine.shape[2], effects.shape[2])))
        intercepts = posterior.intercept_directions()
        for basis in (*self._unknowns, *(engine.whiten(*direction) for direction in intercepts)):
            white -= basis @ (basis.T @ white)
        return white.T @ white


def _across(r: Array, root: Array, free: Mask) -> Array:
    """Σ R' A R over the dates and columns of r (T, m, c), where R (n, k) holds a column's free entries."""
    (T, m, c), (n, k) = r.shape, free.shape
    rows = (root @ (r if free.all() else r * free.reshape(m, 1)).reshape(T, n, k * c)).reshape(-1, k, c)
    return (rows @ rows.transpose(0, 2, 1)).sum(axis=0)
