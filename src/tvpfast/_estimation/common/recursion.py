"""Going forward through the dates at known H and Q. A constant intercept is learnt on the way, as a coefficient."""

import numpy as np

from ..._arguments import frozen
from ..._solvers.filtering import filtered
from ..._solvers.inputs.covariance import Blocks, well_conditioned
from ..._solvers.inputs.structured import CovarianceLike, Kronecker, LowRank
from ..._solvers.smoothing import last_covariance, solve
from ..._types import Array
from .covariances import at_dates, padded
from .estimate import Predictions
from .regression import Regression

DIFFUSE: CovarianceLike | None = "diffuse"

_MOST_CARRIED = 400  # coefficients, beyond which their dense covariance costs more than a structured solve of all dates
_LEAST_EIGENVALUE = 1e-6  # of their correlations, for that covariance to lose under 1e-9 by being rounded


def predict(
    data: Regression,
    H: CovarianceLike,
    Q: CovarianceLike,
    b0: Array,
    P0: CovarianceLike | None,
    v: Array | None,
    scale: float,
) -> Predictions:
    """One-step forecasts under H, Q and P0 times `scale`. The intercept `v` is used only if it cannot be learnt."""
    y, root, whole_sample = data.y, np.sqrt(scale), []
    known = np.zeros(data.k)
    if v is not None and (isinstance(P0, Kronecker | LowRank) or np.ndim(P0) == 2):  # type: ignore[arg-type]
        known = v  # no P0 is both a full matrix and partly diffuse
        whole_sample.append("the intercept")
    elif v is not None:
        if not isinstance(P0, str):
            finite = np.broadcast_to(np.asarray(0.0 if P0 is None else P0), data.m)
            P0 = np.append(finite, np.full(data.k, np.inf))
        data, Q, b0 = _with_ones(data), padded(Q, data.m, data.k), np.pad(b0, (0, data.k))

    run = filtered((y - known) / root, data.design, H, Q, b0=b0 / root, P0=P0)
    mean = np.where(np.isnan(y), root * data.signal(run.predicted) + known, y - root * run.innovations)
    se = root * np.sqrt(np.where(np.isnan(mean), np.nan, np.einsum("tii->ti", run.innovation_cov)))
    seen = ~np.isnan(y)
    scored = seen.any(axis=1) & ~(seen & np.isnan(mean)).any(axis=1)
    logscore = np.where(scored, run.loglike_obs - seen.sum(axis=1) * np.log(root), np.nan)
    return Predictions(mean, se, logscore, tuple(whole_sample))


def repays(data: Regression) -> bool:
    """Whether to carry the last date's coefficients through new dates, and not solve all dates again."""
    return data.m <= min(_MOST_CARRIED, len(data.y))


def update(
    new: Regression, H: CovarianceLike, Q: CovarianceLike, mean: Array, cov: Array
) -> tuple[Array, Array] | tuple[None, None]:
    """The coefficients' mean and covariance after the `new` dates, the last of H and Q; None if that is inaccurate."""
    if not well_conditioned(cov, _LEAST_EIGENVALUE):
        return None, None
    dates = slice(-len(new.y), None)
    H, Q = at_dates(H, dates), at_dates(Q, dates)
    if new.intercept:
        new, Q = _with_ones(new), padded(Q, new.m, new.k)
    problem = new._replace(held=None).problem(H, Q, mean, None)._replace(P0=Blocks(frozen(cov[None])))
    one_date = len(new.y) == 1  # whose covariance comes with the solve
    smoothed = solve(problem, mse="full" if one_date else None, solver="woodbury")
    return smoothed.beta[-1], last_covariance(problem) if smoothed.cov is None else smoothed.cov[-1]


def _with_ones(data: Regression) -> Regression:
    """The constant intercept as a last regressor."""
    return Regression(data.y, np.column_stack([data.design, np.ones(len(data.y))]))
