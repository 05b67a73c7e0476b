"""One factorisation, and what a likelihood search takes from it: the value, the `Scores` and the curvature.

A parameter that moves the data's covariance by dΩ has the effect w = dΩ u, and w_i' Ω^-1 w_j / 2 is the average
of the observed and the expected information (Gilmour, Thompson and Cullis 1995). It costs one more forward pass.

An exact uncertain start costs up to m more right-hand sides in every pass. A `StandIn` costs none.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arguments import frozen
from ..._solvers.direct import log_likelihood
from ..._solvers.engines.unknowns import estimate, unknowns_of
from ..._solvers.engines.woodbury.engine import Information, Woodbury
from ..._solvers.engines.woodbury.engine import Scores as Substituted
from ..._solvers.inputs.covariance import Blocks
from ..._solvers.inputs.problem import NO_INDICES, Problem
from ..._types import Array
from .effects import across
from .families import Scores, Slopes, root_products

BATCH_ENTRIES = 2**23  # in the scores of one batch of right-hand sides


class StandIn(NamedTuple):
    """A finite start that goes into the factorisation, very wide where the problem's own is diffuse.

    Centred on the start's posterior and κ times as wide, it lowers the log-likelihood by about m / 2κ.
    """

    b0: Array
    P0: Blocks
    offset: float  # what makes its log-likelihood that of the diffuse start


class Passes:
    """Plain float64 with no ladder: a search's last point goes through `solve`.

    Parameters
    ----------
    scored : whether to make the residuals' backward pass at once
    sides : c samples y (T, k, c) with starts (m, c), in place of the problem's
    spent : earlier passes over the same design. Their factorisation is kept if it is the same, and else overwritten.
    """

    def __init__(
        self,
        problem: Problem,
        stand_in: StandIn | None = None,
        *,
        scored: bool = False,
        sides: tuple[Array, Array] | None = None,
        spent: "Passes | None" = None,
    ) -> None:
        if stand_in:
            problem = problem._replace(b0=stand_in.b0, P0=stand_in.P0, diffuse=NO_INDICES)
        self.problem: Problem = problem
        self._stand_in: StandIn | None = stand_in
        self._information: list[Information] = []  # once found; all passes on one factorisation share the list
        self.engine: Woodbury = self._factorised(spent)

        y, start = sides or (problem.y[..., None], problem.b0[:, None])
        self._unknowns = unknowns = unknowns_of(problem, wide=stand_in is None)
        self.logdet, self._root, prior = self.engine.logdet, np.empty((0, 0)), None
        if unknowns.start.size:
            fit = estimate(problem, self.engine, unknowns, y, start)
            self.logdet, self._root, prior = self.logdet + fit.logdet, fit.root, fit.mean[: unknowns.n_wide]
            y, start = y + unknowns.y @ fit.mean, start + unknowns.start @ fit.mean
        self.sides = y, start  # at the unknowns' estimates
        self._scored = self.engine.scores(y, start) if scored else None
        white = self._scored.white if self._scored else self.engine.whiten(y, start)
        self.white = np.vstack([white, prior]) if prior is not None and len(prior) else white
        self._bases: list[Array] = []  # the unknowns, whitened, and orthonormal together with their prior

    def _factorised(self, spent: "Passes | None") -> Woodbury:
        problem = self.problem
        if spent is None or spent._stand_in is not self._stand_in:
            return Woodbury(problem, problem.P0 if self._stand_in else None, variances=False)
        if spent.problem.H is problem.H and spent.problem.Q is problem.Q:
            self._information = spent._information
        else:
            spent.engine.refactor(problem.H.blocks(), problem.Q.blocks())
        return spent.engine

    def through(self, sides: tuple[Array, Array], intercept: bool, scored: bool) -> "Passes":
        """Other sides through this factorisation. Without `intercept`, a constant one is zero."""
        problem = self.problem._replace(intercept=intercept and self.problem.intercept)
        return Passes(problem, self._stand_in, scored=scored, sides=sides, spent=self)

    def less(self, shift: Array, scored: bool) -> "Passes":
        """The same factorisation, for the problem's data less `shift` (T, k)."""
        return self.through(((self.problem.y - shift)[..., None], self.problem.b0[:, None]), True, scored)

    @property
    def scored(self) -> Substituted:
        """Both substitutions for the sides."""
        self._scored = self._scored or self.engine.scores(*self.sides)
        return self._scored

    def _directions(self, first: int, stop: int) -> Iterator[tuple[Array, Array]]:
        """Batches of right-hand sides: columns first..stop-1 of a root of the unknowns' covariance."""
        T, k, m = self.problem.shape
        for low in range(first, stop, width := max(1, BATCH_ENTRIES // (T * (m + k)))):
            root = self._root[:, low : min(low + width, stop)]
            yield self._unknowns.y @ root, self._unknowns.start @ root

    @cached_property
    def loglike(self) -> float:
        """Summed over the samples."""
        count, offset = self.white.shape[1], self._stand_in.offset if self._stand_in else 0.0
        return log_likelihood(count * self.problem.n_observed, count * self.logdet, self.white) + count * offset

    @property
    def squares(self) -> float:
        """The whitened residuals' sum of squares."""
        return float(np.vdot(self.white, self.white))

    @property
    def error(self) -> float:
        """An estimate of the relative rounding error."""
        return self.engine.beta_error

    @property
    def strain(self) -> float:
        """The squared distance of the smoothed start from the stand-in's centre, in its units. Infinite with none."""
        if self._stand_in is None:
            return np.inf
        r = self.scored.r[0]
        return float(np.vdot(r, self._stand_in.P0.dense()[0] @ r))

    def stand_in(self, width: float, more: Array | None = None) -> StandIn:
        """One whose covariance is `width` times the posterior's plus any `more` (m, m), from passes that had none."""
        problem, diffuse = self.problem, self.problem.diffuse
        b0, m = problem.b0.copy(), len(problem.b0)
        b0[diffuse] = self.sides[1][diffuse, 0]
        root = self._unknowns.start[diffuse] @ self._root
        wide = width * (root @ root.T + (0.0 if more is None else more[np.ix_(diffuse, diffuse)]))
        P0 = np.zeros((m, m)) if problem.P0 is None else problem.P0.dense()[0].copy()
        P0[np.ix_(diffuse, diffuse)] = wide
        return StandIn(b0, Blocks(frozen(P0[None])), np.linalg.slogdet(wide)[1] / 2)

    def scores(self, roots: Array | None = None) -> Scores:
        """`across` is empty unless there are `roots`, as in `Family`."""
        sides = self.scored
        self._information[:] = self._information or [self.engine.information()]
        D, N, N_sum = self._information[0]
        summed = np.empty((0, 0))
        if roots is not None:
            products = root_products(roots)
            summed = np.einsum("iajb,iajb->ab", N_sum.reshape(products.shape), products)
        self._bases = []
        for direction in self._directions(0, self._unknowns.n_start):
            effect = self.engine.scores(*direction)
            D = D - effect.u @ effect.u.transpose(0, 2, 1)
            N = N - np.einsum("tic,tic->ti", effect.r, effect.r)
            if roots is not None:
                summed -= across(effect.u, self.problem.X[:, 0], roots)
            self._bases.append(effect.white)
        return Scores(sides.u, sides.r, D, N, summed)

    def information(self, slopes: Slopes, d_sigma: Array) -> Array:
        """The average information for changes d_sigma (p, k, k), followed by the drift. Call `scores` first."""
        effects = (slopes.sigma_effects.transpose(1, 0, 2) @ d_sigma.transpose(1, 2, 0)).transpose(1, 0, 2)
        return self.gram(np.concatenate([effects, slopes.drift_effects], axis=2)) / 2

    def gram(self, effects: Array) -> Array:
        """w_i' Ω^-1 w_j for effects (T, k, p), less what the unknowns explain. Call `scores` first."""
        engine = self.engine
        white = engine.whiten(effects, np.zeros((engine.shape[2], effects.shape[2])))
        if not len(self._root):
            return white.T @ white
        intercepts = self._directions(self._unknowns.n_start, len(self._root))
        basis = np.hstack([*self._bases, *(engine.whiten(*direction) for direction in intercepts)])
        explained = basis.T @ white
        white -= basis @ explained
        prior = self._root[: self._unknowns.n_wide] @ explained
        return white.T @ white + prior.T @ prior
