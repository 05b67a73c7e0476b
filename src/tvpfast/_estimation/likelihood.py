"""Maximum likelihood for H and Q."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._solvers.problem import Problem
from .._solvers.smoothing import solve
from .._types import Array, Mask
from .constant import ConstantFit, dependent_columns, fit_constant, triangular_factor
from .covariances import mean_outer
from .estimate import Estimate, Regression, Step
from .likelihood_families import FAMILIES, Proportional
from .likelihood_profile import Profile, shares_factor
from .likelihood_search import Surface


class Maximum(NamedTuple):
    """The covariances that a search found, and how it went."""

    H: Array
    Q: Any
    weights: Array  # λ, or the variance of each coefficient that moves
    converged: bool
    noiseless: list[int]  # the equations whose error variance is zero
    singular: bool  # whether some combination of the errors has no variance
    evaluations: int


def fit_ml(
    data: Regression,
    *,
    q: str = "kron",
    b0: Any = None,
    P0: Any = "diffuse",
    solver: str = "auto",
    mse: str | None = "diag",
) -> Estimate:
    """The path at the H and Q of highest likelihood, with H unrestricted.

    Q is ``λ (X'X/T)^-1 ⊗ H`` for ``q="kron"``, ``λ I`` for "scalar", and any diagonal for "diagonal".
    """
    if not isinstance(q, str) or q not in FAMILIES:
        raise ValueError(f"q must be one of {', '.join(map(repr, FAMILIES))}, not {q!r}")
    constant = fit_constant(data)
    constant.require_noise(data)
    b0 = constant.beta if b0 is None else b0
    problem = data.problem(1.0, 0.0, b0, P0)
    free = _moving(data, problem, q)
    with np.errstate(all="ignore"):  # a trial point may overflow, and is then passed over
        found = _maximize(data, problem, constant, free, q)
    problem = problem.with_covariances(found.H, found.Q)
    smoothed = solve(problem, mse=mse, solver=solver)
    history = (Step.of("ML", smoothed.loglike, found.H, found.Q, data),)
    report = _report(data, problem, free, q, found, smoothed.loglike)
    return Estimate("ML", smoothed, problem, found.H, found.Q, b0, P0, history, solver, **report)


def _moving(data: Regression, problem: Problem, q: str) -> Mask:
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
        listed = ", ".join(repr(data.equations[i]) if data.equations else f"equation {i}" for i in involved)
        raise ValueError(
            f"the errors of {listed} are collinear, so H is singular and the likelihood has no maximum; "
            "drop one of those series"
        )


def _report(data: Regression, problem: Problem, free: Mask, q: str, found: Maximum, llf: float) -> dict[str, Any]:
    """The fields of an `Estimate` that describe the search."""
    k, dates = data.k, int((~np.isnan(data.y)).any(axis=1).sum())
    count = k * (k + 1) // 2 + len(found.weights) + len(problem.diffuse) + k * data.intercept
    penalties = {"aic": 2.0, "bic": math.log(dates), "hqic": 2 * math.log(math.log(dates))}
    criteria = {name: penalty * count - 2 * llf for name, penalty in penalties.items()}

    equations = [data.equations[i] if data.equations else str(i) for i in found.noiseless]
    if q == "diagonal":
        still = [f"Q[{data.names[j] if data.names else j}]" for j in np.flatnonzero(free)[found.weights == 0]]
    else:
        still = [] if found.weights[0] else ["Q"]
    silent = ["H"] if len(equations) == k else [f"H[{name}]" for name in equations]
    piled_up = (*(silent or ["det H"] * found.singular), *still)
    ratio = None if q == "diagonal" else float(found.weights[0])

    facts = [
        ("Form of Q", q if ratio is None else f"{q}, lambda = {ratio:.4g}"),
        ("Converged", f"{'yes' if found.converged else 'no'}, after {found.evaluations} evaluations"),
        ("AIC, BIC, HQIC", ", ".join(f"{value:.3f}" for value in criteria.values()) + f" ({count} parameters)"),
        ("Piled up at zero", _listed(piled_up, 3) or "none"),
    ]
    notes, faults = [], []
    if still:
        notes.append(
            f"The likelihood is highest with no variance in {_listed(still, 30)}, so those paths are flat. That "
            "also happens when coefficients move a little, and the bands do not allow for it."
        )
    if found.singular and not equations:
        notes.append("H is singular: the likelihood is highest when one combination of the series has no error.")
    if equations:
        faults.append(
            f"The ML fit is degenerate: the likelihood is highest with no error variance in {_listed(equations, 5)}, "
            'so the path interpolates the sample there. Try more lags, another q, or method="gls" with covariances '
            "of your own."
        )
    if not found.converged:
        faults.append(
            "The ML search did not converge, so H and Q may be far from the maximum. Try another q, or look for "
            "nearly collinear series."
        )
    details = {"converged": found.converged, "evaluations": found.evaluations, "piled_up": piled_up}
    details |= {"lambda_": ratio, "df_model": count, **criteria}
    return {"details": details, "facts": tuple(facts), "notes": tuple(notes), "degenerate": " ".join(faults) or None}


def _listed(names: Any, most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
