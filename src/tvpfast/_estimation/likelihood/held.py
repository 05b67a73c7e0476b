"""Q = λ A ⊗ H when a few equations are odd: they hold other coefficients, or have other diffuse ones, than the rest.

Any mixture of the rest is an equation of their own kind. So they are rotated to have independent errors, of which only
the first h are correlated with those of the h odd equations. That leaves two independent parts:

    the core      the odd equations and those h: the same model, for 2h series
    the others    k - 2h right-hand sides of one equation

With no odd equation there is no core.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import frozen
from ..._solvers.gaps import completed
from ..._solvers.inputs.covariance import Blocks, cholesky
from ..._solvers.inputs.problem import Problem
from ..._types import Array, Mask
from .effects import Effects
from .families import Family, root_products

_FEWEST_COEFFICIENTS = 40  # below this, one factorisation takes less time than the calls that are made here


def diffuse_mask(problem: Problem) -> Mask:
    """The coefficients (n, k) whose start is diffuse."""
    mask = np.zeros(len(problem.b0), dtype=bool)
    mask[problem.diffuse] = True
    return mask.reshape(-1, problem.shape[1])


def unlike_the_rest(problem: Problem, family: Family) -> Mask | None:
    """The odd equations (k,), if no coefficient has a start of finite variance."""
    P0 = problem.P0
    if not (P0 is None or (isinstance(P0, Blocks) and not P0.values.any())):
        return None
    kinds = [column.tobytes() for column in np.vstack([family.free, diffuse_mask(problem)]).T]
    usual = Counter(kinds).most_common(1)[0][0]
    return np.array([kind != usual for kind in kinds])


def count_gaps(problem: Problem) -> int:
    """The missing entries of the dates that are partly observed."""
    return 0 if problem.whole_dates else int(completed(problem)[1].sum())


def odd_equations(problem: Problem, family: Family, dated: bool = False) -> Mask | None:
    """The odd equations (k,), if the rotation applies and pays.

    It serves a search for weights on the dates only if none is odd, and any other only if some are.
    """
    _, k, m = problem.shape
    if family.diagonal or m < _FEWEST_COEFFICIENTS or k == 1 or (odd := unlike_the_rest(problem, family)) is None:
        return None
    if count_gaps(problem) > m:  # each gap costs more than a coefficient does
        return None
    return odd if odd.any() != dated and 2 * odd.sum() < k else None


class Part(NamedTuple):
    """The series y G' of the core or of the others, as copies of one problem."""

    G: Array  # (equations × copies, k), where one of those counts is 1
    like: NDArray[np.intp]  # for each of the problem's equations, one of its kind

    @classmethod
    def whole(cls, problem: Problem) -> "Part":
        """All the series as they are."""
        return cls(np.eye(problem.shape[1]), np.arange(problem.shape[1]))

    @property
    def shape(self) -> tuple[int, int]:
        """The equations and the copies."""
        return len(self.like), len(self.G) // len(self.like)

    def problem(self, whole: Problem, sigma: Array, noise: float, drift: float, roots: Array) -> Problem:
        """That part of H = `noise` Σ and of the Q with B = `drift` Σ in `Family.roots`. Its data is in `sides`."""
        e, m = len(self.like), len(self.like) * roots.shape[2]
        own = self.G @ sigma @ self.G.T if e > 1 else np.ones((1, 1))
        Q = (root_products(roots[self.like]) * (drift * own[:, None])).reshape(m, m)
        return whole._replace(
            y=whole.y[:, :e],
            e=e,
            observed=np.ascontiguousarray(whole.observed[:, self.like]),
            H=Blocks(frozen(noise * own[None])),
            Q=Blocks(frozen(Q[None])),
            b0=np.zeros(m),
            P0=None,
            diffuse=np.flatnonzero(diffuse_mask(whole)[:, self.like]),
            names=None,
        )

    def sides(self, y: Array, b0: Array) -> tuple[Array, Array]:
        """A right-hand side for each copy."""
        start = b0.reshape(-1, y.shape[1]) @ self.G.T
        return frozen((y @ self.G.T).reshape(len(y), *self.shape)), start.reshape(-1, self.shape[1])

    def effects(self, effects: Effects) -> tuple[Array, Array]:
        """A right-hand side for each effect, (T, equations, P), and the multiple of it in each copy, (copies, P)."""
        columns, loadings = effects.columns[:, None], self.G[:, effects.equations]
        return (frozen(columns * loadings), np.ones_like(loadings[:1])) if self.shape[0] > 1 else (columns, loadings)

    def mixed(self, weights: Array, values: Array, loadings: Array) -> Array:
        """Mixtures (rows, k, P) of the series, by `weights` (k, series), of values (rows, equations, P) for effects."""
        return weights @ values if self.shape[0] > 1 else values * (weights @ loadings)

    def restored(self, block: Array) -> Array:
        """G'B G, where B has `block` for each copy."""
        return self.G.T @ (block @ self.G if self.shape[0] > 1 else block.item() * self.G)


class Rotation(NamedTuple):
    """The series y G', whose first `size` are the core."""

    G: Array  # (k, k)
    size: int
    like: NDArray[np.intp]  # (k,): for each, an equation of its kind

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

    def parts(self) -> list[Part]:
        """The core, if there is one, and the others."""
        core = [Part(self.G[: self.size], self.like[: self.size])] if self.size else []
        return [*core, Part(self.G[self.size :], self.like[-1:])]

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
