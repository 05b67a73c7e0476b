"""Whether the errors' variances or correlations move, in a fit that holds them constant.

The dates are cut into blocks. Each run of blocks is compared with all the others, in log variance or in Fisher's z,
with a standard error that allows for heavy tails. A change is clear when it is both significant and large.
"""

from contextlib import suppress
from statistics import NormalDist

import numpy as np

from ..._types import Array, Mask
from ..common.constant import fit_constant
from ..common.estimate import Estimate
from .finding import USE_ADAPTIVE, Finding, listed, message

_MOST_BLOCKS, _LEAST_DATES = 12, 20  # and the dates in a block
# Each is shared among all runs and series. The second is lower, because a short block's log variance is skewed.
_CORRELATION_LEVEL, _VOLATILITY_LEVEL = 0.025, 0.01
_CORRELATION_CHANGE = 0.2
_VOLATILITY_RATIO = 1.4  # of standard deviations, which doubles the variance
_OUTLIER = 3.0  # standard deviations, at which errors are cut so that one date cannot hide a change
_PROBES, _ROUNDING = 7, 1e-9  # dates at which to look whether a fit's H moves, and the change that does not count
_NEARLY_ONE = 0.999  # correlations are cut here, since rounding moves the z of those beyond


def hidden_correlations(estimate: Estimate) -> str | None:
    """The warning for connectedness from a fit whose correlations are constant, if the residuals' clearly are not."""
    data = estimate.data
    if data.k < 2 or _correlations_move(estimate):
        return None
    blocks = _blocks(_trusted(estimate, scaled_residuals(estimate)))
    if blocks is None:
        return None
    z, _, kurtosis = _standardised(_cut(blocks))
    seen = (~np.isnan(blocks)).astype(float)
    i, j = np.triu_indices(data.k, 1)
    counts, products = ((x.swapaxes(1, 2) @ x)[:, i, j] for x in (seen, z))
    z2 = np.square(z)
    squares = z2.swapaxes(1, 2) @ seen  # of each series, at the dates that it shares with each other
    lengths = np.sqrt(squares[:, i, j] * squares[:, j, i])
    r = np.divide(products, lengths, out=np.zeros_like(products), where=lengths > 0)
    fisher, weights = np.arctanh(r.clip(-_NEARLY_ONE, _NEARLY_ONE)), np.where(lengths > 0, counts - 3, 0).clip(0)
    # Heavy tails widen Fisher's z by a third of the kurtosis, and shared volatility by E[z_i² z_j²] / (1 + 2 r²).
    z2 = z2.reshape(-1, data.k)
    shared = (z2.T @ z2)[i, j] / (counts * (1 + 2 * r**2)).sum(axis=0).clip(1)
    widening = np.maximum(np.sqrt(kurtosis[i] * kurtosis[j]) / 3, shared)
    low, high = np.tanh(_extremes(fisher, weights, widening, _CORRELATION_LEVEL))
    pair = int((high - low).argmax())
    if high[pair] - low[pair] < _CORRELATION_CHANGE:
        return None
    names = data.equation_names
    fault = (
        f"the residuals' correlations clearly change, those of {names[i[pair]]} and {names[j[pair]]} between "
        f"{low[pair]:.2f} and {high[pair]:.2f}, but this fit holds them constant, so its connectedness is too flat"
    )
    return message([Finding(fault, f'{USE_ADAPTIVE} with its moving correlations, or method="forgetting"')])


def hidden_volatility(estimate: Estimate, errors: Array, clustered: Mask) -> str | None:
    """The summary's note for a fit whose variances are constant, if those of its `errors` (T, k) clearly are not.

    `clustered` (k,) marks the series with clear ARCH, whose variances may move faster than the blocks can show.
    """
    blocks = None if _variances_move(estimate) else _blocks(_trusted(estimate, errors))
    if blocks is None:
        return None
    _, variances, kurtosis = _standardised(_cut(blocks))
    weights = np.where(variances > 0, (~np.isnan(blocks)).sum(axis=1) - 1, 0).clip(0)
    low, high = _extremes(np.log(np.where(variances > 0, variances, 1.0)), weights, kurtosis - 1, _VOLATILITY_LEVEL)
    ratios, names = np.exp((high - low) / 2), estimate.data.equation_names
    found = [f"{names[i]} ({ratios[i]:.1f}-fold)" for i in np.argsort(-ratios) if ratios[i] >= _VOLATILITY_RATIO]
    found += [f"{names[i]} (ARCH)" for i in np.flatnonzero(clustered & (ratios < _VOLATILITY_RATIO)).tolist()]
    if not found:
        return None
    fault = f"the errors' size clearly changes in {listed(found)}, and H is constant, so the drift may be volatility"
    return message([Finding(fault, f'{USE_ADAPTIVE}, or volatility=True with "ml" or "bayes"')])


def scaled_residuals(estimate: Estimate) -> Array:
    """The residuals (T, k), over the fit's volatility if it has one."""
    resid, sd = estimate.smoothed.resid, estimate.volatility()
    return resid if sd is None else resid / np.where(sd > 0, sd, np.nan)


def _trusted(estimate: Estimate, errors: Array) -> Array:
    """A degenerate fit's errors say little of the data's, so the constant model's stand in for them."""
    if estimate.degenerate:
        with suppress(ValueError):
            return fit_constant(estimate.data).resid(estimate.data)
    return errors


def _some_covariances(estimate: Estimate) -> tuple[Array, Array]:
    """The fit's own H and standard deviations, at dates spread over the sample."""
    H = estimate.error_covariance(np.linspace(0, len(estimate.data.y) - 1, _PROBES).astype(int))
    return H, np.sqrt(H.diagonal(axis1=1, axis2=2))


def _variances_move(estimate: Estimate) -> bool:
    sd = estimate.volatility()
    sd = _some_covariances(estimate)[1] if sd is None else sd
    return bool((np.ptp(sd, axis=0) > _ROUNDING * sd[0]).any())


def _correlations_move(estimate: Estimate) -> bool:
    H, sd = _some_covariances(estimate)
    sd[sd == 0] = 1.0
    return bool(np.ptp(H / sd[:, :, None] / sd[:, None], axis=0).max() > _ROUNDING)


def _cut(blocks: Array) -> Array:
    """With outliers cut, by a size that they hardly move: a normal's standard deviation is √(π / 2) mean |e|."""
    counts = (~np.isnan(blocks)).sum(axis=1, keepdims=True).clip(1)
    limit = _OUTLIER * np.sqrt(np.pi / 2) * np.nansum(np.abs(blocks), axis=1, keepdims=True) / counts
    return blocks.clip(-limit, limit)


def _blocks(errors: Array) -> Array | None:
    """The dates with an observation as (blocks, dates, k), filled up with NaN; None if there are too few for two."""
    errors = errors[~np.isnan(errors).all(axis=1)]
    count = min(_MOST_BLOCKS, len(errors) // _LEAST_DATES)
    if count < 2:
        return None
    edges = np.linspace(0, len(errors), count + 1).astype(int)
    blocks = np.full((count, np.diff(edges).max(), errors.shape[1]), np.nan)
    for block, rows in zip(blocks, np.split(errors, edges[1:-1]), strict=True):
        block[: len(rows)] = rows
    return blocks


def _standardised(blocks: Array) -> tuple[Array, Array, Array]:
    """The errors over their block's size, with zeros for NaN; each block's variances; each series' kurtosis."""
    counts, z = (~np.isnan(blocks)).sum(axis=1), np.nan_to_num(blocks)
    variances = np.einsum("bti,bti->bi", z, z) / counts.clip(1)
    z /= np.sqrt(np.where(variances > 0, variances, 1.0))[:, None]
    squares = np.square(z)
    # Scaling a block of n dates by its own size lowers a normal's kurtosis by n / (n + 2).
    kurtosis = np.einsum("bti,bti->i", squares, squares) / (counts**2 / (counts + 2)).sum(axis=0).clip(1)
    return z, variances, np.maximum(kurtosis, 3.0)


def _extremes(values: Array, weights: Array, variance: Array, level: float) -> Array:
    """For each column, the lower and the higher mean (2, columns) of the split that differs most, if significantly.

    `values` and `weights` are (blocks, columns), and a value's variance is `variance` over its weight. A column with
    no significant split has zeros.
    """
    count, columns = values.shape
    limit = NormalDist().inv_cdf(level / (count * (count - 1) * columns)) ** 2
    mass, sums = (np.vstack([np.zeros(columns), x.cumsum(axis=0)]) for x in (weights, weights * values))
    found, each = np.zeros((2, columns)), np.arange(columns)
    for start in range(1, count):
        inside, total = mass[start + 1 :] - mass[start], sums[start + 1 :] - sums[start]
        outside = mass[-1] - inside
        means = np.stack([total / inside.clip(1), (sums[-1] - total) / outside.clip(1)])
        gap = np.abs(means[0] - means[1])
        gap[gap**2 * inside * outside <= limit * variance * mass[-1]] = 0.0
        best = gap.argmax(axis=0)
        wider = gap[best, each] > found[1] - found[0]
        found[:, wider] = np.sort(means[:, best, each], axis=0)[:, wider]
    return found
