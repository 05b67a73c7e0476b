"""The adaptive estimator: search for the equations' hyperparameters, filter, then fit the errors' copula."""

from typing import Any

import numpy as np

from ..._arguments import check_flag
from ..._kernels.adaptive.noise import FAST, MEMORY, NOISE, SLOW
from ..._system.parallel import check_jobs
from ..._system.progress import progress_bar, working
from ..._types import Array, Mask
from ..common.estimate import Step
from ..common.regression import Regression
from .checks import collapsed, require_digits, require_finite
from .copula import Copula, fit_copula, is_affordable, normal_scores
from .equations import Equations
from .estimate import Adaptive
from .filters import run_filters
from .prior import Parts, Prior
from .search import Mode, maximise
from .settings import Settings


def fit_adaptive(
    data: Regression,
    *,
    mse: str | None = "diag",
    drift: bool = True,
    shrinkage: bool = True,
    volatility: bool = True,
    correlations: bool = True,
    heavy_tails: bool = True,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Adaptive:
    """Each flag switches a part of the model off; docs/adaptive.md describes them."""
    parts = Parts(drift, shrinkage, volatility, correlations, heavy_tails)
    for name, value in parts._asdict().items():
        check_flag(value, name)
    check_jobs(n_jobs)
    with working("Fitting", progress):
        equations = Equations(data, n_jobs)
        prior = Prior(data, equations.x, parts)
        mode = _search(data, equations, prior, progress)
        settings = prior.settings(mode.theta)
        filters = run_filters(data, settings, n_jobs)
        require_digits(data, prior, settings, filters)
        copula = Copula(0.0, 0.0, 1.0, None if settings.dof is None else settings.dof[0].item())  # of one series
        if data.k > 1:
            scores = normal_scores(filters.errors(data.y, settings)[0], settings.dof)
            copula = fit_copula(scores, heavy_tails, correlations)[0]
        details = _details(data, prior, settings, copula) | {"error_variances": filters.record[NOISE]}
        details |= {"converged": mode.converged, "passes": mode.passes}
        estimate = Adaptive(
            data=data,
            label="the adaptive method",
            history=(Step.of("equations", float(mode.value.sum()), filters.typical, details["step_variances"], data),),
            details=details,
            facts=_facts(parts, mode),
            degenerate=collapsed(data, settings, filters),
            notes=_notes(data, settings, mode),
            settings=settings._asdict(),
            filters=filters._asdict(),
            copula=copula._asdict(),
            n_jobs=n_jobs,
        )
        if mse is not None:
            estimate.smoothed  # noqa: B018  (computed now, so that any refusal comes from the fit)
    return estimate


def _search(data: Regression, equations: Equations, prior: Prior, progress: bool | None) -> Mode:
    with progress_bar(None, progress, "Searching", "pass") as bar:

        def objective(theta: Array) -> tuple[Array, Array]:
            settings = prior.settings(theta)
            value, slopes = equations.gradient(settings)
            bar.update()
            return value, prior.gradient(settings, slopes)

        mode = maximise(objective, data.k, prior.beliefs)
    require_finite(data, mode.value)
    return mode


def _details(data: Regression, prior: Prior, settings: Settings, copula: Copula) -> dict[str, Any]:
    """The Gaussian model whose smoother gives the path, in the order of the coefficients, and a table for people."""
    n, first = data.design.shape[1], slice(data.lag_columns.start, data.lag_columns.start + data.k)
    details: dict[str, Any] = {
        name: values.T[:n].ravel()
        for name, values in zip(("start_mean", "start_variances", "step_variances"), settings, strict=False)
    }
    if data.intercept:
        details["intercept_variances"] = settings.start[:, n].copy()

    def share(variances: Array, group: Mask) -> Array:
        """The standard deviation that a group of coefficients adds to the series, over that of its errors."""
        sizes = np.where(prior.intercept, 1.0, prior.scales.x_variance)
        return np.sqrt((variances * sizes * group).sum(axis=1) / prior.scales.noise)

    exog = ~(prior.intercept | prior.own | prior.cross)
    groups = {"intercept": prior.intercept, "own": prior.own, "cross": prior.cross, "exog": exog}
    table = {"own_lag_mean": settings.mean[:, first].diagonal().copy()} if data.lags else {}
    for name, variances in ("start", settings.start), ("drift", len(data.y) * settings.step):
        table |= {f"{name}_{kind}": share(variances, group) for kind, group in groups.items() if group.any()}
    table |= {
        f"volatility_{name}": settings.rule[:, j] for name, j in (("slow", SLOW), ("fast", FAST), ("memory", MEMORY))
    }
    table["dof"] = np.full(data.k, np.inf) if settings.dof is None else settings.dof
    return details | {"hyperparameters": table} | ({"copula": copula._asdict()} if data.k > 1 else {})


def _facts(parts: Parts, mode: Mode) -> tuple[tuple[str, str], ...]:
    off = ", ".join(name for name, on in parts._asdict().items() if not on)
    search = "Search", f"{'converged in' if mode.converged else 'stopped after'} {mode.passes} passes"
    return (search, ("Switched off", off)) if off else (search,)


def _notes(data: Regression, settings: Settings, mode: Mode) -> tuple[str, ...]:
    notes = []
    if settings.step.any():
        notes.append("Standard errors take the amount of drift as known. Bands do not, and can be much wider.")
    if not mode.converged:
        notes.append("The search stopped before it converged, so the hyperparameters are the best that it had found.")
    if not is_affordable(*data.y.shape):
        notes.append("With so many series, the log-likelihood leaves out their correlations.")
    return tuple(notes)
