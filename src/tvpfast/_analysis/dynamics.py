"""What a VAR's lag matrices imply, at many dates at once.

``coefs`` is (dates, lags, k, k) and ``H`` is (k, k) or (dates, k, k). Each date's VAR is held fixed over the
horizon. A result that overflows comes back as inf or NaN, for the caller to report with its date.
"""

from collections.abc import Iterator

import numpy as np

from .._types import Array

SHARES = ("orthogonal", "generalized")  # the kinds of shock that have shares of a variance
SHOCKS = (*SHARES, "unit")

# Dates are taken in chunks of about this many numbers, so that the work arrays stay in the cache.
_CHUNK = 2**17


def chunks(dates: int, numbers_per_date: int) -> Iterator[slice]:
    """Consecutive slices of the dates, each with a bounded amount of work space."""
    step = max(1, _CHUNK // max(1, numbers_per_date))
    return (slice(start, min(start + step, dates)) for start in range(0, dates, step))


def impact(H: Array, kind: str) -> Array:
    """The responses on impact, one column per shock, in the shape of ``H``."""
    if kind == "unit":
        return np.eye(H.shape[-1])
    if kind == "orthogonal":
        try:
            return np.asarray(np.linalg.cholesky(H), dtype=float)
        except np.linalg.LinAlgError:
            raise ValueError(
                'kind="orthogonal" needs a positive definite H, and this one is singular; try kind="generalized"'
            ) from None
    variances = np.diagonal(H, axis1=-2, axis2=-1)
    if not (variances > 0).all():
        raise ValueError('kind="generalized" needs every equation to have a positive variance in H')
    return H / np.sqrt(variances)[..., None, :]


def _propagate(coefs: Array, start: Array, horizon: int) -> Iterator[tuple[slice, Array]]:
    """Chunks (dates, horizon + 1, k, k) of Theta_h = A_1 Theta_{h-1} + .. + A_p Theta_{h-p}."""
    dates, p, k, _ = coefs.shape
    for rows in chunks(dates, (horizon + 1 + p) * k * k):
        size = rows.stop - rows.start
        # [A_p .. A_1] times the last p responses, stacked, is one product per horizon.
        wide = np.ascontiguousarray(coefs[rows, ::-1].transpose(0, 2, 1, 3)).reshape(size, k, p * k)
        theta = np.empty((size, (horizon + 1) * k, k))
        theta[:, :k] = start[rows] if start.ndim == 3 else start
        for h in range(1, horizon + 1):
            used = min(h, p)
            np.matmul(
                wide[:, :, (p - used) * k :],
                theta[:, (h - used) * k : h * k],
                out=theta[:, h * k : (h + 1) * k],
            )
        yield rows, theta.reshape(size, horizon + 1, k, k)


def responses(coefs: Array, start: Array, horizon: int, cumulative: bool = False) -> Array:
    """Responses (date, horizon 0..h, response, shock) to the shocks whose impact is ``start``."""
    dates, _, k, _ = coefs.shape
    out = np.empty((dates, horizon + 1, k, k))
    with np.errstate(over="ignore", invalid="ignore"):
        for rows, theta in _propagate(coefs, start, horizon):
            out[rows] = theta.cumsum(axis=1) if cumulative else theta
    return out


def variance_shares(coefs: Array, start: Array, horizon: int) -> Array:
    """Shares (date, horizon 1..h, response, shock) of the forecast error variance; rows sum to one."""
    dates, _, k, _ = coefs.shape
    out = np.empty((dates, horizon, k, k))
    with np.errstate(over="ignore", invalid="ignore"):
        for rows, theta in _propagate(coefs, start, horizon - 1):
            squares = np.square(theta, out=theta).cumsum(axis=1)
            out[rows] = squares / squares.sum(axis=-1, keepdims=True)
    return out


def last_variance_shares(coefs: Array, start: Array, horizon: int) -> Array:
    """The last horizon of `variance_shares`, (date, response, shock), without storing the others."""
    dates, _, k, _ = coefs.shape
    out = np.empty((dates, k, k))
    with np.errstate(over="ignore", invalid="ignore"):
        for rows, theta in _propagate(coefs, start, horizon - 1):
            squares = np.einsum("thij,thij->tij", theta, theta)
            out[rows] = squares / squares.sum(axis=-1, keepdims=True)
    return out


def max_root(coefs: Array) -> Array:
    """The largest modulus among the eigenvalues of each date's companion matrix."""
    dates, p, k, _ = coefs.shape
    out = np.zeros(dates)
    if p == 0:
        return out
    for rows in chunks(dates, (p * k) ** 2):
        companion = np.tile(np.eye(p * k, k=-k), (rows.stop - rows.start, 1, 1))
        companion[:, :k] = coefs[rows].transpose(0, 2, 1, 3).reshape(-1, k, p * k)
        out[rows] = np.abs(np.linalg.eigvals(companion)).max(axis=1)
    return out
