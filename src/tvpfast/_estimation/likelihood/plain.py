"""Maximum likelihood for H and Q."""

from typing import Any, NamedTuple

import numpy as np

from ..._solvers.inputs.problem import Problem
from ..._solvers.smoothing import solve
from ..._types import Array, Mask
from ..common.constant import ConstantFit, dependent_columns, fit_constant, triangular_factor
from ..common.covariances import mean_outer
from ..common.estimate import Step
from ..common.gaussian import Gaussian
from ..common.regression import Regression
from .families import FAMILIES, Proportional
from .profile import Profile, shares_factor
from .report import describe_search, equation_name, listed, vanished_drift
from .search import Surface


class Maximum(NamedTuple):
    """The covariances that a search found, and how it went."""

    H: Array
    Q: Any
    weights: Array  # λ, or the variance of each coefficient that moves
    converged: bool
    noiseless: list[int]  # the equations whose error variance is zero
    singular: bool  # whether some combination of the errors has no variance
    evaluations: int


def fit_plain(
    data: Regression,
    *,
    q: str = "kron",
    b0: Any = None,
    P0: Any = "diffuse",
    solver: str = "auto",
    mse: str | None = "diag",
) -> Gaussian:
    """The path at the H and Q of highest likelihood, with H unrestricted.

    Q is ``λ (X'X/T)^-1 ⊗ H`` for ``q="kron"``, ``λ I`` for "scalar", and any diagonal for "diagonal".
    """
    if not isinstance(q, str) or q not in FAMILIES:
        raise ValueError(f"q must be one of {', '.join(map(repr, FAMILIES))}, not {q!r}")
    constant = fit_constant(data)
    constant.require_noise(data)
    b0 = constant.beta if b0 is None else b0
    problem = data.problem(1.0, 0.0, b0, P0)
    free = free_coefficients(data, problem, q)
    with np.errstate(all="ignore"):  # a trial point may overflow, and is then passed over
        found = _maximize(data, problem, constant, free, q)
    problem = problem.with_covariances(found.H, found.Q)
    smoothed = solve(problem, mse=mse, solver=solver)
    history = (Step.of("ML", smoothed.loglike, found.H, found.Q, data),)
    report = _report(data, problem, free, q, found, smoothed.loglike)
    return Gaussian(
        data=data,
        label="ML",
        history=history,
        H=found.H,
        Q=found.Q,
        b0=b0,
        P0=P0,
        solver=solver,
        solved=smoothed,
        **report,
    )


def free_coefficients(data: Regression, problem: Problem, q: str) -> Mask:
    """The coefficients (n, k) that may have a variance."""
    free = np.ones(data.m, dtype=bool) if data.held is None else ~data.held
    if q == "diagonal":  # a diffuse start absorbs a dummy for one date, so the likelihood is flat in its variance
        dates = (problem.X[:, 0] != 0).T.astype(float) @ ~np.isnan(data.y)
        free[problem.diffuse] &= dates.ravel()[problem.diffuse] > 1
    if not free.any():
        raise ValueError(
            'method="ml" needs a coefficient that can move, but each is held constant or enters at one date only'
        )
    return free.reshape(-1, data.k)


def _maximize(data: Regression, problem: Problem, constant: ConstantFit, free: Mask, q: str) -> Maximum:
    resid = constant.resid(data)
    _require_full_rank(data, resid)
    family = FAMILIES[q](problem.X[:, 0], ~np.isnan(data.y), free)
    if isinstance(family, Proportional) and shares_factor(problem, free):
        ratio, H, converged, noiseless, count = Profile(problem, free, constant.beta).maximize()
        equations = list(range(data.k * noiseless))
        return Maximum(H, family.Q(ratio, H), np.array([ratio]), converged, equations, False, count)
    start = problem.b0.copy()
    start[problem.diffuse] = constant.beta[problem.diffuse]  # any value would do, and this one rounds least
    top = Surface(problem._replace(b0=start), family).maximize(mean_outer(resid))
    H, Q = family.covariances(top.sigma, top.weights)
    weights = np.array([family.ratio(top.weights)]) if isinstance(family, Proportional) else top.weights
    return Maximum(H, Q, weights, top.converged, top.noiseless, top.singular, top.evaluations)


def _require_full_rank(data: Regression, resid: Array) -> None:
    """Refuse a sample in which a combination of the series has no error, as the likelihood then has no maximum."""
    dates, n = int((~np.isnan(resid)).any(axis=1).sum()), data.design.shape[1] + data.intercept
    if dates < n + data.k + (data.k == 1):
        raise ValueError(
            f'too few rows: method="ml" needs {n + max(data.k, 2)} usable dates to estimate H for {data.k} series on '
            f"{n} regressors, and there are {dates}; use fewer lags or series"
        )
    if involved := dependent_columns(triangular_factor(np.nan_to_num(resid), resid[:, :0])):
        names = ", ".join(repr(data.equations[i]) if data.equations else f"equation {i}" for i in involved)
        raise ValueError(
            f"the errors of {names} are collinear, so H is singular and the likelihood has no maximum; "
            "drop one of those series"
        )


def _report(data: Regression, problem: Problem, free: Mask, q: str, found: Maximum, llf: float) -> dict[str, Any]:
    """The fields of an `Estimate` that describe the search."""
    k, ratio = data.k, None if q == "diagonal" else float(found.weights[0])
    equations = [equation_name(data, i) for i in found.noiseless]
    still = vanished_drift(data, free, found.weights, ratio)
    silent = ["H"] if len(equations) == k else [f"H[{name}]" for name in equations]
    details, facts = describe_search(
        data,
        llf,
        q=q,
        ratio=ratio,
        count=k * (k + 1) // 2 + len(found.weights) + len(problem.diffuse) + k * data.intercept,
        converged=found.converged,
        evaluations=found.evaluations,
        piled_up=(*(silent or ["det H"] * found.singular), *still),
    )
    notes, faults = [], []
    if still:
        notes.append(
            f"The likelihood is highest with no variance in {listed(still, 30)}, so those paths are flat. That "
            "also happens when coefficients move a little, and the bands do not allow for it."
        )
    if found.singular and not equations:
        notes.append("H is singular: the likelihood is highest when one combination of the series has no error.")
    if equations:
        faults.append(
            f"The ML fit is degenerate: the likelihood is highest with no error variance in {listed(equations, 5)}, "
            'so the path interpolates the sample there. Try more lags, another q, or method="gls" with covariances '
            "of your own."
        )
    if not found.converged:
        faults.append(
            "The ML search did not converge, so H and Q may be far from the maximum. Try another q, or look for "
            "nearly collinear series."
        )
    return {"details": details, "facts": facts, "notes": tuple(notes), "degenerate": " ".join(faults) or None}
