"""One factorisation, and what a likelihood search takes from it.

u, r, D and N, and the gradient that they give, are as in `woodbury.disturbances`. A search needs D and N only summed
over the dates, for several samples at once, and only at the points that it accepts.

A parameter that moves the data's covariance by dΩ has the effect w = dΩ u, and w_i' Ω^-1 w_j / 2 is the average
of the observed and the expected information (Gilmour, Thompson and Cullis 1995). It costs one more forward pass.
"""

from typing import NamedTuple

import numpy as np

from ..._solvers.engines.posterior import Posterior
from ..._solvers.engines.woodbury.engine import Woodbury
from ..._solvers.inputs.problem import Problem
from ..._types import Array


class Scores(NamedTuple):
    """The backward pass for c samples. Missing entries are zero in u and D."""

    u: Array  # (T, k, c)
    r: Array  # (T, m, c)
    D: Array  # (k, k), summed over dates
    N: Array  # (m, m) summed over dates, or its diagonal (m,)


class Passes:
    """For c samples y (T, k, c) with starts (m, c). Plain float64: a search's last point goes through `solve`.

    With `wide`, P0 is carried as more right-hand sides, which is slower but loses no digits. With `scored`, the
    residuals' backward pass is made at once.
    """

    def __init__(self, problem: Problem, y: Array, start: Array, wide: bool = True, scored: bool = False) -> None:
        self.engine = engine = Woodbury(problem, None if wide else problem.P0, variances=False)
        self.posterior = posterior = Posterior(problem, engine, wide, y, start)
        self._sides = engine.scores(*posterior.sides) if scored else None
        white = engine.whiten(*posterior.sides) if self._sides is None else self._sides.white
        self.logdet, self.white = posterior.logdet, posterior.with_prior(white)
        self._unknowns: list[Array] = []  # whitened, and orthonormal together with the start's prior

    def scores(self, full: bool = False) -> Scores:
        """With `full`, all of N. A constant intercept stays at its estimate, as it does in the likelihood."""
        engine, posterior = self.engine, self.posterior
        sides = self._sides or engine.scores(*posterior.sides)
        D, _, N = engine.information()
        D, N = D.sum(axis=0), N if full else N.diagonal().copy()
        self._unknowns = []
        for direction in posterior.start_directions():
            effect = engine.scores(*direction)
            D -= _gram(effect.u)
            N -= _gram(effect.r) if full else _squares(effect.r)
            self._unknowns.append(effect.white)
        return Scores(sides.u, sides.r, D, N)

    def information(self, effects: Array) -> Array:
        """The average information (p, p) for effects (T, k, p). Call `scores` first."""
        engine, posterior = self.engine, self.posterior
        white = engine.whiten(effects, np.zeros((engine.shape[2], effects.shape[2])))
        intercepts = posterior.intercept_directions()
        for basis in (*self._unknowns, *(engine.whiten(*direction) for direction in intercepts)):
            white -= basis @ (basis.T @ white)
        return white.T @ white / 2


def _gram(columns: Array) -> Array:
    """Σ_t M_t M_t' for M of shape (T, rows, c)."""
    flat = columns.transpose(1, 0, 2).reshape(columns.shape[1], -1)
    return flat @ flat.T


def _squares(columns: Array) -> Array:
    """The diagonal of `_gram`."""
    flat = columns.reshape(len(columns), -1)
    return np.einsum("tj,tj->j", flat, flat).reshape(columns.shape[1:]).sum(axis=1)
