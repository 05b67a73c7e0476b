"""Q = λ A ⊗ H when a few equations are odd: they hold other coefficients, or have other diffuse ones, than the rest.

Any mixture of the rest is an equation of their own kind. So they are rotated to have independent errors, of which only
the first h are correlated with those of the h odd equations. That leaves two independent parts:

    the core      the odd equations and those h: the same model, for 2h series
    the others    k - 2h right-hand sides of one equation
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..._arguments import frozen
from ..._solvers.inputs.covariance import Blocks, cholesky
from ..._solvers.inputs.problem import Problem
from ..._solvers.kronecker import single_equation
from ..._types import Array, Mask
from .families import Family, Proportional, Scores, Slopes
from .passes import Passes, StandIn
from .weights import Weights

_FEWEST_COEFFICIENTS = 40  # below this, one factorisation takes less time than the calls that are made here


def diffuse_mask(problem: Problem) -> Mask:
    """The coefficients (n, k) whose start is diffuse."""
    mask = np.zeros(len(problem.b0), dtype=bool)
    mask[problem.diffuse] = True
    return mask.reshape(-1, problem.shape[1])


def unlike_the_rest(problem: Problem, family: Family) -> Mask | None:
    """The odd equations (k,), if Q is λ A ⊗ H and no coefficient has a start of finite variance."""
    P0 = problem.P0
    if family.diagonal or not (P0 is None or (isinstance(P0, Blocks) and not P0.values.any())):
        return None
    kinds = [column.tobytes() for column in np.vstack([family.free, diffuse_mask(problem)]).T]
    usual = Counter(kinds).most_common(1)[0][0]
    return np.array([kind != usual for kind in kinds])


def odd_equations(problem: Problem, family: Family) -> Mask | None:
    """The odd equations (k,), if the rotation applies and pays."""
    _, k, m = problem.shape
    if m < _FEWEST_COEFFICIENTS or not problem.whole_dates or (odd := unlike_the_rest(problem, family)) is None:
        return None
    return odd if 0 < 2 * odd.sum() < k else None


class Rotation(NamedTuple):
    """The series y G', whose first `size` are the core."""

    G: Array  # (k, k)
    size: int
    like: Array  # (k,): for each, an equation of its kind

    @classmethod
    def of(cls, sigma: Array, odd: Mask) -> "Rotation":
        """The one that gives all but the odd equations unit variance under Σ."""
        own, rest = np.flatnonzero(odd), np.flatnonzero(~odd)
        whitening = np.linalg.inv(cholesky(sigma[np.ix_(rest, rest)]))
        turn = np.linalg.qr(whitening @ sigma[np.ix_(rest, own)], mode="complete")[0]
        G = np.zeros(sigma.shape)
        G[range(len(own)), own] = 1.0
        G[len(own) :, rest] = turn.T @ whitening
        return cls(G, 2 * len(own), np.append(own, rest))

    def part(self, problem: Problem, series: slice) -> Problem:
        """The data and the start of some of the series. The covariances are for the caller to set."""
        G, like = self.G[series], self.like[series]
        return problem._replace(
            y=frozen(problem.y @ G.T),
            e=len(G),
            observed=np.ascontiguousarray(problem.observed[:, like]),
            b0=(problem.b0.reshape(-1, len(self.G)) @ G.T).ravel(),
            P0=None,
            diffuse=np.flatnonzero(diffuse_mask(problem)[:, like]),
            names=None,
        )

    def jacobian(self, problem: Problem) -> float:
        """What the rotation takes from the log-likelihood: that of the data, less that of the diffuse start."""
        freedom = problem.n_observed // len(self.G) - diffuse_mask(problem)[:, self.like[-1]].sum()
        return float(freedom * np.linalg.slogdet(self.G)[1])


class Rotated:
    """`Passes` through the two parts."""

    def __init__(
        self, problem: Problem, family: Family, odd: Mask, weights: Weights, stand_in: StandIn | None, scored: bool
    ) -> None:
        assert isinstance(family, Proportional)
        self.rotation = rotation = Rotation.of(weights.sigma, odd)
        G, size, w = rotation.G, rotation.size, weights.drift[0]
        self.free, A = family.free[:, rotation.like], w / family.count * family.A
        problem = problem._replace(b0=stand_in.b0) if stand_in else problem

        core, sigma = rotation.part(problem, slice(size)), G[:size] @ weights.sigma @ G[:size].T
        Q = np.kron(A, sigma) * np.outer(self.free[:, :size], self.free[:, :size])
        core = core._replace(H=Blocks(frozen((1 - w) * sigma[None])), Q=Blocks(frozen(Q[None])))
        self.core = Passes(core, stand_in and stand_in._replace(b0=core.b0), scored=scored)

        others = rotation.part(problem, slice(size, None))
        one = single_equation(others, Blocks(frozen(A[None] * np.outer(self.free[:, -1], self.free[:, -1]))), None)
        sides = others.y[:, None], others.b0.reshape(len(A), -1)
        one = one._replace(H=Blocks(frozen(np.full((1, 1, 1), 1 - w))), b0=np.zeros(len(A)))
        self.others = Passes(one, stand_in and stand_in.second, scored=scored, sides=sides)

        self.loglike = self.core.loglike + self.others.loglike + rotation.jacobian(problem)
        self.squares = self.core.squares + self.others.squares
        self.error = max(self.core.error, self.others.error)

    def stand_in(self, width: float) -> StandIn:
        core = self.core.stand_in(width)
        b0 = np.hstack([core.b0.reshape(len(self.free), -1), self.others.sides[1]])
        return core._replace(b0=np.linalg.solve(self.rotation.G, b0.T).T.ravel(), second=self.others.stand_in(width))

    def scores(self, root: Array | None, free: Mask | None) -> Scores:
        """Those of the original series, with D summed over the dates and no N."""
        G, size, (n, k) = self.rotation.G, self.rotation.size, self.free.shape
        core, others = self.core.scores(root, self.free[:, :size]), self.others.scores(root, self.free[:, -1:])

        def joined(block: Array, each: Array) -> Array:
            return G[:size].T @ block @ G[:size] + each.item() * (G[size:].T @ G[size:])

        u = core.u[..., 0] @ G[:size] + others.u[:, 0] @ G[size:]
        r = core.r.reshape(-1, size) @ G[:size] + others.r.reshape(-1, k - size) @ G[size:]
        D, across = joined(core.D.sum(axis=0), others.D.sum(axis=0)), joined(core.across, others.across)
        return Scores(u[..., None], r.reshape(-1, n * k, 1), D[None], np.empty((0, n * k)), across)

    def information(self, slopes: Slopes, d_sigma: Array) -> Array:
        """Each effect on a rotated series is a mixture of k columns, so only those are whitened."""
        (G, size, like), (T, k, _) = self.rotation, slopes.sigma_effects.shape
        mixtures, drift, p = G @ d_sigma, slopes.drift_effects[..., 0] @ G.T, len(d_sigma)

        columns = np.zeros((T, size, size * k + 1))
        for i in range(size):
            columns[:, i, i * k : (i + 1) * k] = slopes.sigma_effects[:, like[i]]
        columns[..., -1] = drift[:, :size]
        loadings = np.zeros((p + 1, size * k + 1))
        loadings[:p, :-1], loadings[p, -1] = mixtures[:, :size].reshape(p, -1), 1.0
        total = loadings @ self.core.gram(columns) @ loadings.T

        columns = np.hstack([slopes.sigma_effects[:, like[-1]], drift[:, size:]])
        loadings = np.zeros((p + 1, k - size, 2 * k - size))
        loadings[:p, :, :k], loadings[p, :, k:] = mixtures[:, size:], np.eye(k - size)
        total += (loadings @ self.others.gram(columns[:, None])).reshape(p + 1, -1) @ loadings.reshape(p + 1, -1).T
        return total / 2
