"""`smooth`: the coefficient path given the whole sample."""

import math
from contextlib import nullcontext

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import check_choice
from .._system.memory import Spare, require
from .._system.progress import working
from .._types import Array
from . import fixed_shape, gaps, kronecker
from .direct import Direct
from .inputs.problem import Problem, make_problem
from .inputs.structured import CovarianceLike
from .ladder import SOLVERS, warn_if_inaccurate
from .results import Smoothed

_ALWAYS_QUICK = 1e6  # T k m², up to which even the slowest method needs no sign of life, which costs a twentieth


def smooth(
    y: ArrayLike,
    design: ArrayLike,
    H: CovarianceLike,
    Q: CovarianceLike,
    *,
    b0: ArrayLike | None = None,
    P0: CovarianceLike | None = None,
    intercept: bool = False,
    mse: str | None = "diag",
    solver: str = "auto",
) -> Smoothed:
    """Estimate the path of random-walk coefficients by GLS, which is the Kalman smoother's answer.

    The model is ``y_t = v + Z_t beta_t + eps_t`` and ``beta_t = beta_{t-1} + eta_t``, with
    ``eps_t ~ N(0, H_t)``, ``eta_t ~ N(0, Q_t)`` and ``beta_0 ~ N(b0, P0)``.

    Parameters
    ----------
    y : array_like, (T, k) or (T,)
        NaN marks a missing entry.
    design : array_like, (T, n) or (T, k, m)
        The regressors x_t of ``Z_t = kron(x_t, I_k)``, so that ``m = n k`` and coefficient ``j k + i`` is
        regressor j in equation i; or any Z_t. It may be NaN where the entries it explains are missing.
    H, Q : float, array_like, Kronecker, LowRank or DatedDiagonal
        Positive semidefinite covariances of size k and m: a scalar (times I), a vector (the diagonal),
        a matrix, or one matrix per date.
    b0 : array_like, (m,), optional
        The mean of the start. Zeros by default.
    P0 : covariance or "diffuse", optional
        The covariance of the start, which by default is known. In a vector, ``inf`` makes that
        coefficient diffuse.
    intercept : bool
        Whether to estimate a constant intercept v.
    mse : {"diag", "full", None}
        Whether to compute the path's variances, its covariance at each date, or neither.
    solver : {"auto", "woodbury", "ldl", "cholmod"}
        "auto" is the fastest that is accurate for the problem.

    Returns
    -------
    Smoothed
        ``beta`` (T, m), ``var`` (T, m), ``cov`` (T, m, m), ``loglike``, ``resid`` (T, k), ``state_resid``
        (T, m), ``solver``, ``intercept`` (k,), ``intercept_cov`` (k, k) and ``var_given_intercept`` (T, m).

    Raises
    ------
    ValueError
        For bad input, or a diffuse start that the data cannot identify.
    numpy.linalg.LinAlgError
        If a pivot fails.
    MemoryError
        If the request cannot fit. It is a ValueError too.

    Warns
    -----
    AccuracyWarning
        If rounding may have moved the coefficients by over 1e-9 or a variance by over 1e-6, relatively.
    """
    problem = make_problem(y, design, H, Q, b0=b0, P0=P0, intercept=intercept)
    T, k, m = problem.shape
    with working("Smoothing") if T * k * m * m > _ALWAYS_QUICK else nullcontext():
        return solve(problem, mse, solver)


def plan(problem: Problem, solver: str) -> Direct | kronecker.Equations | gaps.Gaps:
    """The problem, made as small as its structure allows."""
    check_choice(solver, "solver", SOLVERS)
    return (kronecker.find(problem) or gaps.find(problem) if solver == "auto" else None) or Direct(problem, solver)


def _require_paths(problem: Problem, count: float) -> None:
    """Refuse a solve if that many arrays of T x m cannot fit."""
    T, k, m = problem.shape
    require(8 * T * (count * m + 3 * k), f"the path for T = {T} and m = {m}", "use fewer lags or a shorter sample")


def _peak_paths(problem: Problem, variances: bool, with_gaps: bool) -> float:
    """The most arrays of T x m that a solve by single equations holds at once, as measured."""
    results, intercept = 2 + variances * (1 + problem.intercept), problem.intercept
    if with_gaps:
        return results + 3.5 + 2.5 * intercept
    return results + 1.5 + 0.5 * variances + intercept * (2.5 if len(problem.diffuse) else 0.5)


def solve(problem: Problem, mse: str | None = "diag", solver: str = "auto", spare: Spare | None = None) -> Smoothed:
    """`smooth` for a problem that has been checked."""
    T, _, m = problem.shape
    if mse not in (None, "diag", "full"):
        raise ValueError(f'mse must be None, "diag" or "full", not {mse!r}')
    if mse == "full":
        require(16 * T * m * m, f'mse="full" for T = {T} and m = {m}', 'use mse="diag"')
    _require_paths(problem, 3)

    result = fixed_shape.smoothed(problem, mse, solver, spare)
    if result is not None:
        return result
    if spare:
        spare.clear()
    chosen = plan(problem, solver)
    if not isinstance(chosen, Direct):  # whose engine knows its own needs
        _require_paths(problem, _peak_paths(problem, mse is not None, isinstance(chosen, gaps.Gaps)))
    result = chosen.smoothed(mse)
    if not math.isfinite(result.loglike):
        raise np.linalg.LinAlgError("the solution overflows; rescale the data")
    if len(problem.observed) == T:
        result.resid[~problem.observed] = np.nan
    if chosen.excess > 1:
        for variances in (result.var, result.var_given_intercept):
            if variances is not None:
                np.maximum(variances, 0.0, out=variances)
    warn_if_inaccurate(chosen.excess, solver)
    return result


def covariance_of(problem: Problem, columns: Array, solver: str = "auto") -> Array:
    """The covariance (T, c, c) of some coefficients at each date: a part of ``mse="full"``, without its memory."""
    require(
        24 * problem.shape[0] * len(columns) ** 2, f"the covariances of {len(columns)} coefficients", "ask for fewer"
    )
    chosen = plan(problem, solver)
    cov = chosen.covariance_of(columns)
    warn_if_inaccurate(chosen.excess, solver)
    return cov


def last_covariance(problem: Problem) -> Array:
    """The covariance of the last date's coefficients, followed by the intercept if there is one."""
    chosen = plan(problem, "auto")
    cov = chosen.last_covariance()
    warn_if_inaccurate(chosen.excess, "auto")
    return cov
