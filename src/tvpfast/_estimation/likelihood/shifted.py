"""Jumps and missing entries beside a `Rotated` factorisation, as P unknowns δ that shift the data by S δ.

A jump has a normal prior and a missing entry a flat one. With Λ the priors' precision and M = Λ + S'Ω^-1 S,

    δ = M^-1 S'Ω^-1 y,        ℓ = that of y - S δ, less (δ'Λ δ + log det M - log det Λ) / 2

and Ω^-1 loses U M^-1 U', where U = Ω^-1 S. A constant intercept is estimated with δ, but held at its estimate in the
determinant and in the scores' variances.
"""

import numpy as np
from scipy.linalg import lapack

from ..._solvers.direct import LOG_2PI
from ..._solvers.inputs.covariance import cholesky
from ..._system.memory import ranges
from ..._types import Array
from .effects import Effects, across
from .families import Scores, Slopes
from .rotated import Response, Rotated, StandIns
from .weights import Jump

_CACHED = 2**15  # entries of a product that is squared and summed at once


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
    """`Passes` for the data of `rotated`, with its gaps and some jumps."""

    def __init__(self, rotated: Rotated, jumps: tuple[Jump, ...], scored: bool) -> None:
        self.jumps, family, gaps, count = jumps, rotated.family, rotated.frame.gaps, len(jumps)
        effects = Effects.of_jumps(family.x, rotated.k, jumps).then(gaps)
        scale = np.append(np.sqrt([jump.variance for jump in jumps]), np.ones(len(gaps.equations)))
        self.free = self.held = Unknown(Response(rotated, effects, True, scored), scale, count)
        if rotated.intercept:
            self.held = Unknown(Response(rotated, effects, False, scored), scale, count)
        mean = self.free.inverse.T @ (self.free.root.T @ self.free.response.with_data)
        self.rest, prior = rotated.less(effects.total(rotated.k, scale * mean), scored), mean[:count] @ mean[:count]
        self.loglike = self.rest.loglike - (prior + self.held.logdet - len(gaps.equations) * LOG_2PI) / 2
        self.squares, self.error = self.rest.squares + prior, self.rest.error
        self._sizes = np.empty(0)  # r at the jumps

    def stand_in(self, width: float) -> StandIns:
        return self.rest.stand_in(width)

    def scores(self, roots: Array | None = None) -> Scores:
        """As `Rotated.scores`, but with `roots` N is there at the jumps' places."""
        held, (u, r, D, N, summed) = self.held, self.rest.scores(roots)
        T, k, count = held.response.u.shape
        spread = (held.response.u.reshape(-1, count) @ held.root).reshape(T, k, count)
        lost = spread @ spread.transpose(0, 2, 1)
        places = [jump.date for jump in self.jumps], [jump.coefficient for jump in self.jumps]
        self._sizes = r[..., 0][places]
        if roots is None:
            return Scores(u, r, D - lost, N - self._lost_variances(), summed)
        N = np.zeros(r.shape[:2])
        N[places] = held.net(held.response.gram[:, : held.count]).diagonal()
        return Scores(u, r, D - lost.sum(axis=0), N, summed - across(spread, self.rest.family.x, roots))

    def _lost_variances(self) -> Array:
        """What the unknowns take from N, (T, m)."""
        r, loadings = self.held.response.steps()
        (k, count), out = loadings.shape, np.empty((len(r), len(loadings)))
        mixing = (loadings.T[:, :, None] * self.held.root[:, None]).reshape(count, -1)
        for first, stop in ranges(len(r), max(1, _CACHED // (k * count))):
            mixed = (r[first:stop] @ mixing).reshape(-1, k, count)
            np.einsum("ikc,ikc->ik", mixed, mixed, out=out[first:stop])
        return out.reshape(len(self.rest.family.x), -1)

    def information(self, slopes: Slopes, d_sigma: Array) -> Array:
        """A jump's variance has the jump's own effect, times r there. Call `scores` first."""
        free, u, sizes = self.free, self.free.response.u, self._sizes
        by_entry = slopes.sigma_effects.transpose(1, 2, 0) @ u.transpose(1, 0, 2)
        products = np.vstack(
            [
                d_sigma.reshape(len(d_sigma), -1) @ by_entry.reshape(-1, u.shape[2]),
                slopes.drift_effects[..., 0].ravel() @ u.reshape(-1, u.shape[2]),
            ]
        ).T
        explained = free.root.T @ products
        own = self.rest.information(slopes, d_sigma) - explained.T @ explained / 2
        rows = sizes[:, None] * free.net(np.hstack([products, free.response.gram[:, : free.count] * sizes])) / 2
        beside, among = rows[:, : len(own)], rows[:, len(own) :]
        return np.block([[own, beside.T], [beside, (among + among.T) / 2]])

    def overlap(self, effects: Effects, intercept: bool) -> Array:
        """As `Passes.overlap`."""
        unknown = self.free if intercept else self.held
        products = np.einsum("tq,tqp->pq", effects.columns, unknown.response.u[:, effects.equations])
        explained = unknown.root.T @ products
        return self.rest.overlap(effects, intercept) - explained.T @ explained
