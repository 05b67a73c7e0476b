"""``method="forgetting"``: its options, the models that it takes, and what its summary says."""

from numbers import Real

import numpy as np

from ..._arguments import check_choice
from ..._errors import AccuracyWarning, warn
from ..._solvers.engines.base import BETA_TOLERANCE
from ..._types import EPSILON
from ..common.estimate import Step
from ..common.regression import Regression
from .estimate import Forgetting, run
from .prior import PRIORS, Prior, centre_of, least_squares_prior, series_of, zero_prior
from .recursion import is_stable, opening_state


def fit_forgetting(
    data: Regression,
    *,
    kappa1: float = 0.99,
    kappa2: float = 0.99,
    prior: str = "ols",
    training: int | None = None,
    gamma: float = 0.01,
    mse: str | None = "diag",
) -> Forgetting:
    """Filter the data less their means, forgetting the coefficients by `kappa1` and the errors' covariance by `kappa2`.

    `training` is R's ``window.size``, for the "ols" prior, and `gamma` the first lags' variance under "minnesota".
    """
    kappas = _positive(kappa1, "kappa1", 1.0), _positive(kappa2, "kappa2", 1.0)
    gamma = _positive(gamma, "gamma", np.inf)
    check_choice(prior, "prior", PRIORS)
    _require_plain(data)
    series, count = series_of(data), int((~np.isnan(data.y)).any(axis=1).sum())
    if prior == "ols":
        start = least_squares_prior(data, training)
    else:
        start = zero_prior(data, series, gamma if prior == "minnesota" else None)
    centre = centre_of(data, series)
    state = opening_state(start, series[: data.lags] - centre[: data.k], kappas[1])
    found = run(data, centre, count, kappas, state, opening=True)

    variances = found["H"].diagonal(axis1=1, axis2=2)
    if EPSILON * np.nanmax(found["se"] ** 2 / variances) > BETA_TOLERANCE:  # each update then subtracts near equals
        warn(
            "The filter's coefficients are so uncertain beside its errors that rounding may have moved them by over "
            "1e-9. Rescale the series to a standard deviation near 1, or raise kappa1.",
            AccuracyWarning,
        )
    llf, drift = float(np.nansum(found["logscore"])), (1 / kappas[0] - 1) * float(found["var"].mean())
    setting = f", gamma {gamma:g}" * (prior == "minnesota")
    source = "the prior" if prior == "ols" else "the first H"
    if prior == "ols" and training is not None:
        setting, source = f", training {training}", f"the prior (on the first {training - data.lags} rows)"
    ahead = ("the means",) * data.ones + (source,)
    return Forgetting(
        data=data,
        label="forgetting factors",
        history=(Step.of("Filter", llf, found["H"], drift, data),),
        facts=(("Forgetting", f"kappa1 {kappas[0]:g}, kappa2 {kappas[1]:g}"), ("Prior", prior + setting)),
        notes=_notes(data, start, prior, ahead, training) if mse else (),
        kappas=kappas,
        centre=centre,
        count=count,
        prior_mean=start.mean,
        prior_cov=start.cov,
        prior_H=start.H,
        whole_sample=ahead,
        **found,
    )


def _positive(value: object, argument: str, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= most or value == np.inf:
        bound = f" and at most {most:g}" if most < np.inf else ""
        raise ValueError(f"{argument} must be a number above 0{bound}, not {value!r}")
    return float(value)


def _require_plain(data: Regression) -> None:
    """Refuse what the filter has no meaning for."""
    fault = None
    if data.vectors is not None:
        fault = 'discards updates by their largest root, and that of a TVVEC is 1 by design; use method="adaptive"'
    elif data.intercept:
        fault = 'removes the means, so its intercepts move with the slopes; use intercept="varying" or "none"'
    elif data.held is not None:
        fault = 'forgets all coefficients alike, so none can be held; drop constant=, or use method="adaptive"'
    elif data.design.shape[1] == data.ones:
        fault = 'moves only slopes, and this model has none; add a lag or a regressor, or use method="adaptive"'
    if fault:
        raise ValueError(f'method="forgetting" {fault}')
    if (empty := np.isnan(data.y).all(axis=0)).any():
        name = data.equations[int(empty.argmax())] if data.equations else int(empty.argmax())
        raise ValueError(
            f"too few rows: the equation of {name!r} has 0 usable dates; drop that series, or use fewer lags"
        )


def _notes(data: Regression, start: Prior, prior: str, ahead: tuple[str, ...], training: int | None) -> tuple[str, ...]:
    notes = [
        f"The path is filtered, not smoothed, yet it looks ahead: {' and '.join(ahead)} "
        f"{'use' if len(ahead) > 1 else 'uses'} later dates."
        + " The intercepts are those that the whole sample's means imply."
        * data.ones
    ]
    if prior == "ols":
        notes.append(
            "The results depend on the units of the data, because the prior's covariance leaves out the errors' "
            "variance: returns in percent and as fractions give different paths."
        )
    else:
        notes.append(
            "The results depend on the units of the series beside one another, because the prior's variances are "
            "fixed numbers." + " training has no effect under this prior." * (training is not None)
        )
    if start.dropped:
        notes.append(
            f"The regressors are so unequal in size, or so nearly collinear, that the prior's pseudo-inverse drops "
            f"{start.dropped} of their directions, as R's does. The prior is then not least squares, and the "
            "coefficients cannot move in those directions: centre and rescale the series."
        )
    if not is_stable(start.mean, data.lags, data.k):
        notes.append("The prior itself is unstable, and it is reported until the first stable update.")
    return tuple(notes)
