"""The smoothed disturbances and their variances, from which the likelihood's gradient and EM steps follow.

    E[ε_t | y] = H u_t,    Var(ε_t | y) = H - H D_t H,    ∂ℓ/∂H_t = (u_t u_t' - D_t) / 2
    E[η_t | y] = Q r_t,    Var(η_t | y) = Q - Q N_t Q,    ∂ℓ/∂Q_t = (r_t r_t' - N_t) / 2

A constant intercept is held at its estimate, as it is in the likelihood. Missing entries are zero in u and D.
"""

from typing import NamedTuple

import numpy as np

from ...._types import Array
from ...direct import log_likelihood
from ...inputs.problem import Problem
from ..posterior import Posterior
from .engine import Woodbury


class Disturbances(NamedTuple):
    """In float64 with no check of accuracy: for the steps of a search, whose last point goes through `solve`."""

    loglike: float
    u: Array  # (T, k)
    D: Array  # (T, k, k)
    r: Array  # (T, m)
    N: Array  # (T, m): the diagonal of N_t
    N_sum: Array  # (m, m)


def disturbances(problem: Problem) -> Disturbances:
    """One forward and one backward pass, with an uncertain start as more right-hand sides."""
    engine = Woodbury(problem, None, variances=False)
    posterior = Posterior(problem, engine, True, problem.y[..., None], problem.b0[:, None])
    sides = engine.scores(*posterior.sides)
    D, N, N_sum = engine.information()
    for direction in posterior.start_directions():
        effect = engine.scores(*direction)
        D -= effect.u @ effect.u.transpose(0, 2, 1)
        N -= np.einsum("tic,tic->ti", effect.r, effect.r)
        N_sum -= np.tensordot(effect.r, effect.r, axes=([0, 2], [0, 2]))
    white = posterior.with_prior(sides.white)
    loglike = log_likelihood(problem.n_observed, posterior.logdet, white)
    return Disturbances(loglike, sides.u[..., 0], D, sides.r[..., 0], N, N_sum)
