"""Unknowns that each enter one equation through a column of their own: a jump's size, or a missing entry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import frozen
from ..._kernels.likelihood.steps import sum_scores
from ..._types import Array, Mask
from .weights import Jump

_RUN = 32  # dates that `across` takes in one product


class Effects(NamedTuple):
    """What each of P unknowns adds to the data, for each unit of it."""

    columns: Array  # (T, P)
    equations: NDArray[np.intp]  # (P,)

    @classmethod
    def of_jumps(cls, x: Array, k: int, jumps: Sequence[Jump]) -> "Effects":
        """For regressors x (T, n) of k series."""
        dates, coefficients = np.array([jump[:2] for jump in jumps], dtype=np.intp).reshape(-1, 2).T
        return cls(x[:, coefficients // k] * (np.arange(len(x))[:, None] >= dates), coefficients % k)

    @classmethod
    def of_gaps(cls, missing: Mask) -> "Effects":
        """For entries (T, k)."""
        dates, equations = np.nonzero(missing)
        return cls(1.0 * (np.arange(len(missing))[:, None] == dates), equations)

    def then(self, more: "Effects") -> "Effects":
        return Effects(np.hstack([self.columns, more.columns]), np.append(self.equations, more.equations))

    def products(self, u: Array) -> Array:
        """Their inner products, (c, P), with each of u (c, T, k)."""
        return (u.transpose(0, 2, 1) @ self.columns)[:, self.equations, np.arange(len(self.equations))]

    def total(self, k: int, sizes: Array) -> Array:
        """Their sum, (T, k)."""
        return self.columns @ (sizes[:, None] * np.eye(k)[self.equations])


def step_scores(x: Array, u: Array) -> Array:
    """r (T, m) from u (T, k), for regressors x (T, n)."""
    r = np.empty((len(x), x.shape[1] * u.shape[1]))
    sum_scores(frozen(x), frozen(u), r)
    return r


def across(u: Array, x: Array, roots: Array) -> Array:
    """Σ R'R over the dates and the columns of scores u (T, k, c), where column a of R is roots[a] r_t[a].

    r_t[a] is Σ x_s u_s[a] over s ≥ t. Summed over t, a pair of dates counts as often as the earlier one's number, so
    no r is needed.
    """
    (T, k, c), runs = u.shape, -(-len(u) // _RUN)
    u, x = (np.concatenate([a, np.zeros((runs * _RUN - T, *a.shape[1:]))]) for a in (u, x))
    numbers, earlier = np.arange(1.0, len(x) + 1).reshape(runs, 1, _RUN), np.tri(_RUN) - np.eye(_RUN) / 2
    kinds: dict[bytes, list[int]] = {}
    for i in range(k):
        kinds.setdefault(roots[i].tobytes(), []).append(i)
    groups = [
        (members, (x @ roots[members[0]].T).reshape(runs, _RUN, -1), u.take(members, axis=1))
        for members in kinds.values()
    ]
    half = np.empty((k, k))
    for columns, z, scores in groups:
        weighted, scores = z.transpose(0, 2, 1) * numbers, scores.reshape(runs, _RUN, -1)
        sums = weighted @ scores
        for run in range(1, runs - 1):
            sums[run] += sums[run - 1]
        for rows, own, left in groups:
            right = (own @ weighted * earlier) @ scores
            right[1:] += own[1:] @ sums[:-1]
            half[np.ix_(rows, columns)] = (left @ right.reshape(len(x), -1, c).transpose(0, 2, 1)).sum(axis=0)
    return half + half.T
