"""Jumps and missing entries beside a factorisation, as P unknowns δ that shift the data by S δ.

A jump has a normal prior and a missing entry a flat one. With Λ the priors' precision and M = Λ + S'Ω^-1 S,

    δ = M^-1 S'Ω^-1 y,        ℓ = that of y - S δ, less (δ'Λ δ + log det M - log det Λ) / 2

and Ω^-1 loses U M^-1 U', where U = Ω^-1 S. A constant intercept is estimated with δ, but held at its estimate in the
determinant and in the scores' variances.
"""

import numpy as np
from scipy.linalg import lapack

from ..._solvers.direct import LOG_2PI
from ..._solvers.inputs.covariance import cholesky
from ..._solvers.inputs.problem import Problem
from ..._types import Array
from .effects import Effects, across, step_scores
from .families import Scores, Slopes
from .passes import Passes, StandIn
from .response import Response
from .rotated import Rotated, StandIns
from .weights import Jump


class Unknown:
    """The posterior of δ from one response, in units of `scale`. The first `count` have a standard normal prior."""

    def __init__(self, response: Response, scale: Array, count: int) -> None:
        self.response, self.scale, self.count = response, scale, count
        L = cholesky(response.gram * scale * scale[:, None] + np.diag(np.arange(len(scale)) < count))
        self.logdet = 2 * float(np.log(L.diagonal()).sum())
        self.inverse = lapack.dtrtri(L, lower=True)[0]
        self.root = scale[:, None] * self.inverse.T  # of M^-1

    def net(self, products: Array) -> Array:
        """The jumps' rows of S'Ω^-1 w, (P, c), once Ω has taken in the unknowns.

        A wide prior leaves little of its row, which a subtraction would lose.
        """
        count, gram, explained = self.count, self.response.gram, self.root.T @ products
        rows = products[:count] - gram[:count] @ self.root @ explained
        wide = np.flatnonzero(self.scale[:count] ** 2 * gram.diagonal()[:count] > 1)
        rows[wide] = self.inverse.T[wide] @ explained / self.scale[wide, None]
        return rows


class Shifted:
    """`Passes` for a problem with some jumps, from those of `base`, which has none and may have zeros in its gaps."""

    def __init__(self, problem: Problem, base: Passes | Rotated, jumps: tuple[Jump, ...], scored: bool) -> None:
        self.jumps, self._x, k, count = jumps, problem.X[:, 0], problem.shape[1], len(jumps)
        effects = Effects.of_jumps(self._x, k, jumps)
        effects = effects.then(base.frame.gaps) if isinstance(base, Rotated) else effects
        gaps = len(effects.equations) - count
        scale = np.append(np.sqrt([jump.variance for jump in jumps]), np.ones(gaps))
        self.free = self.held = Unknown(Response(base, effects, True, scored), scale, count)
        if problem.intercept:
            self.held = Unknown(Response(base, effects, False, scored), scale, count)
        mean = self.free.inverse.T @ (self.free.root.T @ self.free.response.with_data)
        self.rest, prior = base.less(effects.total(k, scale * mean), scored), mean[:count] @ mean[:count]
        self.loglike = self.rest.loglike - (prior + self.held.logdet - gaps * LOG_2PI) / 2
        self.squares, self.error = self.rest.squares + prior, self.rest.error
        self._sizes = np.empty(0)  # r at the jumps

    @property
    def strain(self) -> float:
        return self.rest.strain

    def stand_in(self, width: float) -> StandIn | StandIns:
        """A jump at an early date leaves the start far less certain than the rest would have it."""
        return self.rest.stand_in(width, *self.free.response.start_covariances(self.free.root))

    def scores(self, roots: Array | None = None) -> Scores:
        """As those of the base. With `roots`, N is there only at the jumps' places."""
        held, (u, r, D, N, summed) = self.held, self.rest.scores(roots)
        T, k, count = held.response.u.shape
        spread = (held.response.u.reshape(-1, count) @ held.root).reshape(T, k, count)
        lost = spread @ spread.transpose(0, 2, 1)
        places = [jump.date for jump in self.jumps], [jump.coefficient for jump in self.jumps]
        self._sizes = r[..., 0][places]
        if roots is None:
            N = N.copy()
            for column in spread.transpose(2, 0, 1):
                N -= np.square(step_scores(self._x, column))
        else:
            N, summed = np.zeros(r.shape[:2]), summed - across(spread, self._x, roots)
        N[places] = held.net(held.response.gram[:, : held.count]).diagonal()
        return Scores(u, r, D - (lost if len(D) == T else lost.sum(axis=0)), N, summed)

    def information(self, slopes: Slopes, d_sigma: Array) -> Array:
        """The jumps' variances come last. Each has its jump's effect, times r there. Call `scores` first."""
        free, u, sizes = self.free, self.free.response.u, self._sizes
        by_entry = slopes.sigma_effects.transpose(1, 2, 0) @ u.transpose(1, 0, 2)
        products = np.vstack(
            [
                d_sigma.reshape(len(d_sigma), -1) @ by_entry.reshape(-1, u.shape[2]),
                slopes.drift_effects.reshape(u[..., 0].size, -1).T @ u.reshape(-1, u.shape[2]),
            ]
        ).T
        explained = free.root.T @ products
        own = self.rest.information(slopes, d_sigma) - explained.T @ explained / 2
        rows = sizes[:, None] * free.net(np.hstack([products, free.response.gram[:, : free.count] * sizes])) / 2
        beside, among = rows[:, : len(own)], rows[:, len(own) :]
        return np.block([[own, beside.T], [beside, (among + among.T) / 2]])


def respond(passes: Passes | Rotated | Shifted, effects: Effects, intercept: bool, scored: bool) -> Response:
    """A `Response` whose `gram`, and `u` if `scored`, are net of any unknowns that the passes have."""
    if not isinstance(passes, Shifted):
        return Response(passes, effects, intercept, scored)
    response, unknown = Response(passes.rest, effects, intercept, scored), passes.free if intercept else passes.held
    u = unknown.response.u
    explained = unknown.root.T @ effects.products(u.transpose(2, 0, 1))
    response.gram -= explained.T @ explained
    if scored:
        response.u = response.u - u @ (unknown.root @ explained)
    return response
