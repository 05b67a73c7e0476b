"""The path under Q = λ A ⊗ H with a few odd equations, from a solve of each of the parts that `held` describes."""

from functools import partial

import numpy as np
from scipy.linalg import block_diag

from ..._solvers.inputs.covariance import well_conditioned
from ..._solvers.inputs.problem import Problem
from ..._solvers.inputs.structured import Kronecker
from ..._solvers.results import Smoothed
from ..._solvers.smoothing import solve
from ..._types import Array, Mask
from ..common.covariances import hold
from .families import Family, Proportional
from .held import Rotation, odd_equations
from .held_gaps import solve_with_gaps
from .weights import Weights

_LEAST_EIGENVALUE = 1e-5  # of the errors' correlations: rotating there and back loses as many digits


def solve_rotated(problem: Problem, family: Family, weights: Weights, mse: str | None) -> Smoothed | None:
    """As `solve` for weights with no scales or jumps, or None if the rotation does not apply."""
    odd, H = odd_equations(problem, family), weights.H(family)
    if odd is None or mse == "full" or not well_conditioned(H, _LEAST_EIGENVALUE):
        return None
    assert isinstance(family, Proportional)
    rotation, ratio = Rotation.of(H, odd), family.ratio(weights.drift)
    whole = partial(_solve_whole, rotation=rotation, H=H, A=ratio * family.A, free=family.free, mse=mse)
    if problem.whole_dates:
        return whole(problem)
    return solve_with_gaps(problem, rotation, H, np.sqrt(ratio) * family.roots, whole)


def _solve_whole(problem: Problem, rotation: Rotation, H: Array, A: Array, free: Mask, mse: str | None) -> Smoothed:
    """For dates that are whole."""

    def solved(rotation: Rotation, series: slice) -> Smoothed:
        G = rotation.G[series]
        own = np.eye(len(G)) if series.start else G @ H @ G.T
        Q = hold(Kronecker(A, own), ~free[:, rotation.like[series]].ravel())
        return solve(rotation.part(problem, series).with_covariances(own, Q), mse)

    size, back, (T, k, m) = rotation.size, np.linalg.inv(rotation.G), problem.shape
    core, others = solved(rotation, slice(size)), solved(rotation, slice(size, None))
    cores = [core] + [solved(_paired(rotation, gap), slice(size)) for gap in range(1, size // 2) if mse]

    def restored(name: str) -> Array:
        first, second = getattr(core, name), getattr(others, name)
        rows = first.reshape(-1, size) @ back.T[:size] + second.reshape(-1, k - size) @ back.T[size:]
        return rows.reshape(*first.shape[:-1], -1)

    def variances(name: str) -> Array | None:
        if getattr(core, name) is None:
            return None
        parts = [getattr(each, name).reshape(-1, size) for each in cores]
        return _variances(parts, getattr(others, name).reshape(-1, k - size), back).reshape(T, m)

    intercept = intercept_cov = None
    if problem.intercept:
        intercept = restored("intercept")
        intercept_cov = back @ block_diag(core.intercept_cov, others.intercept_cov) @ back.T
    return Smoothed(
        beta=restored("beta"),
        var=variances("var"),
        cov=None,
        loglike=core.loglike + others.loglike + rotation.jacobian(problem),
        resid=restored("resid"),
        state_resid=restored("state_resid"),
        solver=core.solver,
        intercept=intercept,
        intercept_cov=intercept_cov,
        var_given_intercept=variances("var_given_intercept"),
    )


def _paired(rotation: Rotation, gap: int) -> Rotation:
    """With each rotated series of the core replaced by its sum with the one `gap` further on, where there is one."""
    h, G = rotation.size // 2, rotation.G.copy()
    G[h : 2 * h - gap] += rotation.G[h + gap : 2 * h]
    return rotation._replace(G=G)


def _variances(cores: list[Array], others: Array, back: Array) -> Array:
    """Those of the original series, from those of the rotated ones and of their `_paired` sums, in rows.

    A solve gives no covariances between series, but 2 Cov(a, b) = Var(a + b) - Var(a) - Var(b).
    """
    h, own = cores[0].shape[1] // 2, cores[0]
    total = np.hstack([own, others]) @ np.square(back).T
    for gap, sums in enumerate(cores[1:], start=1):
        first, second = slice(h, 2 * h - gap), slice(h + gap, 2 * h)
        total += (sums[:, first] - own[:, first] - own[:, second]) @ (back[:, first] * back[:, second]).T
    return total
