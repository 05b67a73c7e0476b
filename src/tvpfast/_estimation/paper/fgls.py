"""The estimators of Ito, Noda and Wada (2017): OLS, feasible GLS, and GLS with known covariances."""

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import as_count
from ..._solvers.inputs.covariance import well_conditioned
from ..._solvers.inputs.structured import CovarianceLike, LowRank
from ..._solvers.results import Smoothed
from ..._solvers.smoothing import solve
from ..._system.limits import within
from ..._system.memory import Spare
from ..._system.progress import say
from ..._types import Array
from ..common.constant import CHUNK, fit_constant, triangular_factor
from ..common.covariances import count_diffuse, hold, mean_outer, observed_rows, quadratic_form, start_covariance
from ..common.estimate import Step
from ..common.gaussian import Gaussian
from ..common.regression import Regression
from .collapse import diagnose

_NEARLY_SINGULAR = 1e-12  # the least eigenvalue of a correlation matrix
_SLOW = 3e9  # T k m², from which the solves after OLS take seconds
_COLLAPSING = (
    "already interpolates the sample, so expect a degenerate fit after a long wait. "
    'You may want to stop it, and use method="adaptive" or method="ml".'
)


def fit_ols(
    data: Regression,
    *,
    b0: ArrayLike | None = None,
    P0: CovarianceLike | None = None,
    solver: str = "auto",
    mse: str | None = "diag",
) -> Gaussian:
    """OLS on the stacked regression: H = I and Q = I, with variances scaled by its residual variance."""
    return _iterate(data, 0, False, b0, P0, solver, mse)


def fit_fgls(
    data: Regression,
    *,
    steps: int = 2,
    b0: ArrayLike | None = None,
    P0: CovarianceLike | None = None,
    solver: str = "auto",
    mse: str | None = "diag",
) -> Gaussian:
    """OLS, then ``steps`` solves that each take H and Q from the residuals of the one before."""
    return _iterate(data, _steps(steps, 0), False, b0, P0, solver, mse)


def fit_fgls_fitted(
    data: Regression,
    *,
    steps: int = 2,
    b0: ArrayLike | None = None,
    P0: CovarianceLike | None = None,
    solver: str = "auto",
    mse: str | None = "diag",
) -> Gaussian:
    """As `fit_fgls`, but the last step takes H and Q from the fitted values: see `next_covariances`."""
    return _iterate(data, _steps(steps, 1), True, b0, P0, solver, mse)


def fit_gls(
    data: Regression,
    *,
    H: CovarianceLike,
    Q: CovarianceLike,
    b0: ArrayLike | None = None,
    P0: CovarianceLike | None = None,
    solver: str = "auto",
    mse: str | None = "diag",
) -> Gaussian:
    """One solve with known covariances."""
    constant = fit_constant(data) if b0 is None else None
    b0 = b0 if constant is None else constant.beta
    problem = data.problem(H, Q, b0, P0)
    if data.held is not None:
        Q = hold(Q, data.held)
        problem = problem.with_covariances(H, Q)
    smoothed = solve(problem, mse=mse, solver=solver)
    history = (Step.of("GLS", smoothed.loglike, H, Q, data),)
    fit = Gaussian(data=data, label="GLS", history=history, H=H, Q=Q, b0=b0, P0=P0, solver=solver, solved=smoothed)
    return fit.beside(constant)


def _steps(steps: int, least: int) -> int:
    within("steps", as_count(steps, "steps", least), "steps")
    return int(steps)


def next_covariances(
    data: Regression, smoothed: Smoothed, fitted: bool = False
) -> tuple[CovarianceLike, CovarianceLike]:
    """The next step's H and Q: the mean outer products of both residuals.

    With ``fitted``, ``Z_t beta_t`` stands in for the observation residual and ``beta_1`` for the first state
    residual.
    """
    errors, steps = smoothed.resid, smoothed.state_resid
    if fitted:
        errors = np.where(np.isnan(data.y), np.nan, data.signal(smoothed.beta))
        steps = np.vstack([smoothed.beta[0], steps[1:]])
    return _second_moment(errors), hold(_second_moment(steps), data.held)


def _second_moment(resid: Array) -> CovarianceLike:
    """`mean_outer`, as a factor where it is singular or nearly so.

    Each step roughly squares the condition numbers, and a matrix written out would soon round to an indefinite one.
    """
    T, size = resid.shape
    if size <= T and well_conditioned(moment := mean_outer(resid), _NEARLY_SINGULAR):
        return moment
    rows, counts = observed_rows(resid)
    return LowRank((rows if size > T else triangular_factor(rows, rows[:, :0])).T / np.sqrt(counts)[:, None])


def _iterate(
    data: Regression,
    steps: int,
    fitted: bool,
    b0: ArrayLike | None,
    P0: CovarianceLike | None,
    solver: str,
    mse: str | None,
) -> Gaussian:
    constant = fit_constant(data) if b0 is None or mse else None
    if constant is not None:
        b0 = constant.beta if b0 is None else b0
        if steps:
            constant.require_noise(data)
    H: CovarianceLike = 1.0
    Q = hold(1.0, data.held)
    problem = data.problem(H, Q, b0, P0)
    spare: Spare = {}
    smoothed = solve(problem, None if steps else mse, solver, spare)
    history = [Step.of("OLS", smoothed.loglike, H, Q, data)]
    watched = constant if mse and len(data.y) * data.k * data.m**2 > _SLOW else None
    for step in range(1, steps + 1):
        last = step == steps
        if watched is not None and diagnose(data, smoothed, watched, history[-1].name):
            say(f"The {history[-1].name} step {_COLLAPSING}")
            watched = None
        H, Q = next_covariances(data, smoothed, fitted and last)
        del smoothed  # two steps' paths are never in memory together
        problem = problem.with_covariances(H, Q)
        smoothed = solve(problem, mse if last else None, solver, spare)
        name = f"{step}FGLS-fitted" if fitted and last else f"{step}FGLS"
        history.append(Step.of(name, smoothed.loglike, H, Q, data))
    spare.clear()
    label = history[-1].name
    return Gaussian(
        data=data,
        label=label,
        history=tuple(history),
        H=H,
        Q=Q,
        b0=b0,
        P0=P0,
        solver=solver,
        solved=smoothed,
        scale=1.0 if steps else _stacked_variance(data, smoothed, P0),
        degenerate=diagnose(data, smoothed, constant, label) if mse and constant is not None else None,
    ).beside(constant)


def _stacked_variance(data: Regression, smoothed: Smoothed, P0: CovarianceLike | None) -> float:
    """The residual variance of the regression that stacks the observation, state and start equations.

    Each state equation brings one row and one unknown, so the degrees of freedom are the observed entries
    less the intercepts and the diffuse coefficients.
    """
    P0 = start_covariance(P0, data.held)
    eta = smoothed.state_resid
    squares, observed = float(np.vdot(eta, eta)), 0
    score = np.zeros((data.design.shape[1], data.k))  # sum of Z_t' e_t: the start's residual is P0 times it
    for start in range(0, len(eta), CHUNK):
        resid = smoothed.resid[start : start + CHUNK]
        seen = ~np.isnan(resid)
        resid = np.where(seen, resid, 0.0)
        squares += float(np.vdot(resid, resid))
        observed += int(seen.sum())
        if P0 is not None:
            score += np.nan_to_num(data.design[start : start + CHUNK]).T @ resid
    freedom = observed - data.k * data.intercept - count_diffuse(P0, data.m)
    if freedom < 1:
        raise ValueError(f"too few rows: {observed} observed entries leave OLS no degrees of freedom")
    return (squares + quadratic_form(P0, score.ravel())) / freedom
