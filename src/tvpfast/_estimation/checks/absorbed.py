"""Whether the path is following an error that persists, and not the coefficients.

With d_t = Z_t (β_t - mean β), the part of y that the path's movement explains, and s_t = Z_t (β_t - β_{t-1}),

    reach = Σ d² / (T Σ s²)

is the statistic of Sargan and Bhargava. For a random walk it averages 1/6, and a smoothed one has more. A path that
follows a stationary error keeps coming back, so its reach falls as 1 / T.
"""

import numpy as np

from ..._types import Array
from ..common.constant import CHUNK
from ..common.estimate import Estimate
from .finding import USE_ADAPTIVE, Finding, equation_names, listed

_SHORT_REACH = 0.025  # one random walk in a hundred has less
_MATTERS = 0.1  # the least Σ d² beside the residuals' sum of squares
_PERSISTENT = 0.5  # the least autocorrelation of d. Below it the regressors change too fast to stand in for an error


def statistics(estimate: Estimate) -> tuple[Array, Array, Array]:
    """For each equation: the reach, Σ d² over the residuals' squares, and the autocorrelation of d. NaN if d is 0."""
    data, smoothed = estimate.data, estimate.smoothed
    T, k = data.y.shape
    mean, sums = smoothed.beta.mean(axis=0).reshape(-1, k), np.zeros((5, k))
    for start in range(0, T, CHUNK):
        rows = slice(start, start + CHUNK)
        parts = np.stack(
            [
                data.signal(smoothed.beta, rows) - data.design[rows] @ mean,
                data.signal(smoothed.state_resid, rows),
                smoothed.resid[rows],
            ]
        )
        seen = ~np.isnan(parts[2])
        parts[:, ~seen] = 0.0
        d = parts[0]
        sums[:3] += np.einsum("pti,pti->pi", parts, parts)
        sums[3] += np.einsum("ti,ti->i", d[1:], d[:-1])
        sums[4] += np.einsum("ti,ti,ti->i", d[1:], d[1:], seen[:-1])
    moved, steps, left, products, pairs = sums
    with np.errstate(divide="ignore", invalid="ignore"):
        return moved / (T * steps), moved / left, products / pairs


def absorbed_error(estimate: Estimate, method: str) -> Finding | None:
    """For a method that learns Q from the data."""
    data = estimate.data
    reach, size, persistence = statistics(estimate)
    found = np.flatnonzero((reach < _SHORT_REACH) & (size > _MATTERS) & (persistence > _PERSISTENT))
    if not len(found):
        return None
    names = equation_names(data)
    fault = (
        f"the path keeps reverting to its mean in the equation of {listed([names[i] for i in found])}, as no "
        "random walk would: it has absorbed an error that persists, so the residuals are too small and the bands wrong"
    )
    lags = "more lags" if data.order else "a lag of y and of each regressor among the regressors"
    return Finding(fault, f"fit again with {lags}" if method == "adaptive" else f"{USE_ADAPTIVE} with {lags}")
