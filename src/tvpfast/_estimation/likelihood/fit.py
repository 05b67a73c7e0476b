"""``method="ml"`` with its options ``volatility`` and ``breaks``, which reweight the dates and solve again."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._solvers.smoothing import solve
from ..._types import Array
from ..common.estimate import Step
from ..common.gaussian import Gaussian
from ..common.regression import Regression
from .breaks import MOST_JUMPS, dating, find_breaks
from .families import FAMILIES, Proportional
from .plain import fit_plain, free_coefficients
from .report import describe_search, equation_name, listed, observed_dates, vanished_drift
from .volatility import fit_volatility, freedom, smoothed_errors
from .weighted import Weighted, Weights

_VANISHED = 1e-3  # the errors' share of the residual variation, below which they are on their way to zero


def fit_ml(
    data: Regression,
    *,
    q: str = "kron",
    volatility: bool = False,
    breaks: bool = False,
    b0: Any = None,
    P0: Any = "diffuse",
    solver: str = "auto",
    mse: str | None = "diag",
) -> Gaussian:
    """`fit_plain`, then a path for each error's variance and jumps in the coefficients, where the data show them."""
    for name, value in (("volatility", volatility), ("breaks", breaks)):
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"{name} must be True or False, not {value!r}")
    estimate = fit_plain(data, q=q, b0=b0, P0=P0, solver=solver, mse=mse)
    if not (volatility or breaks):
        return estimate
    free = free_coefficients(data, estimate.problem, q)
    model = Weighted(estimate.problem, FAMILIES[q](estimate.problem.X[:, 0], ~np.isnan(data.y), free))
    with np.errstate(all="ignore"):  # a trial point may overflow, and is then passed over
        weights, bandwidths = _search(model, _start(model, estimate), volatility, breaks)
    if weights.scales is not None or weights.jumps:
        estimate = _solved(data, model, weights, estimate, q, bandwidths, mse)
    if volatility:
        estimate = _with_volatility(estimate, data, bandwidths)
    return _with_breaks(estimate, model, weights) if breaks else estimate


def _start(model: Weighted, plain: Gaussian) -> Weights:
    """The plain fit in the family's terms."""
    family = model.family
    if isinstance(family, Proportional):
        signal = plain.details["lambda_"] * family.count
        return Weights(np.asarray(plain.H) * (1 + signal), np.array([signal / (1 + signal)]))
    drift = np.asarray(plain.Q)[family.free.ravel()]
    return Weights(np.asarray(plain.H), drift if plain.details["lambda_"] is None else drift[:1])


def _search(model: Weighted, weights: Weights, volatility: bool, breaks: bool) -> tuple[Weights, Array]:
    """A jump looks like a burst of volatility, and a burst like jumps, so each is sought again given the other.

    Even where H is to be constant, only jumps that moving volatility cannot explain are kept.
    """
    bandwidths = constant = np.full(len(weights.sigma), np.inf)
    if volatility:
        weights, bandwidths = fit_volatility(model, weights)
    if breaks:
        weights = find_breaks(model, weights)
    if not weights.jumps:
        return weights, bandwidths
    before = weights.scales
    weights, bandwidths = fit_volatility(model, weights)
    if before is None and weights.scales is None:
        return weights, bandwidths
    weights = find_breaks(model, model.maximize(weights._replace(jumps=()))[0])
    return (weights, bandwidths) if volatility else (model.maximize(weights._replace(scales=None))[0], constant)


def _solved(
    data: Regression, model: Weighted, weights: Weights, plain: Gaussian, q: str, bandwidths: Array, mse: str | None
) -> Gaussian:
    """The fit under the weights. A jump counts as two parameters, its date and its variance."""
    family, (H, Q) = model.family, model.covariances(weights)
    problem = model.problem.with_covariances(H, Q)
    smoothed = solve(problem, mse=mse, solver=plain.solver)
    shares = smoothed_errors(model, weights, model.disturbances(weights))[1].sum(axis=0) / observed_dates(data)
    noiseless = [f"H[{equation_name(data, i)}]" for i in np.flatnonzero(shares < _VANISHED).tolist()]
    ratio = None
    if q != "diagonal":
        ratio = family.ratio(weights.drift) if isinstance(family, Proportional) else float(weights.drift[0])
    still = vanished_drift(data, family.free, weights.drift, ratio)
    details, facts = describe_search(
        data,
        smoothed.loglike,
        q=q,
        ratio=ratio,
        count=plain.details["df_model"] + 2 * len(weights.jumps) + round(freedom(bandwidths, len(data.y))),
        converged=weights.converged,
        evaluations=plain.details["evaluations"] + model.evaluations,
        piled_up=(*noiseless, *still),
    )
    notes = [f"With no variance in {listed(still, 30)}, those paths are flat but for any jumps."] if still else []
    faults = [] if weights.converged else ["The reweighted ML search did not converge. Try another q."]
    if noiseless:
        faults.append(
            f"The reweighted fit is degenerate: {listed(noiseless, 5)} vanished, so the path interpolates the sample "
            "there. Try more lags or another q."
        )
    return replace(
        plain,
        solved=smoothed,
        H=H,
        Q=Q,
        history=(*plain.history, Step.of("Reweighted", smoothed.loglike, H, Q, data)),
        details=details,
        facts=facts,
        notes=(*notes, "The bands take the dated covariances as known."),
        degenerate=" ".join(faults) or None,
    )


def _with_volatility(estimate: Gaussian, data: Regression, bandwidths: Array) -> Gaussian:
    sd = np.broadcast_to(np.sqrt(np.asarray(estimate.H).diagonal(axis1=-2, axis2=-1)), data.y.shape)
    moving = [
        f"{equation_name(data, i)} ({sd[:, i].max() / sd[:, i].min():.1f}-fold)"
        for i in np.flatnonzero(np.isfinite(bandwidths)).tolist()
    ]
    return replace(
        estimate,
        details={**estimate.details, "volatility": sd, "bandwidths": bandwidths},
        facts=(
            *estimate.facts,
            ("Volatility", f"moves in {listed(moving, 3)}" if moving else "no sign that it moves"),
        ),
    )


def _with_breaks(estimate: Gaussian, model: Weighted, weights: Weights) -> Gaussian:
    """`breaks` lists (date, coefficient, size, *Dating) by position, for the results to label."""
    steps = estimate.smoothed.state_resid
    rows = [(*jump[:2], float(steps[jump[:2]]), *dating(model, weights, jump)) for jump in sorted(weights.jumps)]
    found = str(len(rows)) if rows else "none found"
    notes = (f"The search stopped at its limit of {MOST_JUMPS} jumps; there may be more.",) * (len(rows) == MOST_JUMPS)
    return replace(
        estimate,
        details={**estimate.details, "breaks": rows},
        facts=(*estimate.facts, ("Breaks", found)),
        notes=(*estimate.notes, *notes),
    )
