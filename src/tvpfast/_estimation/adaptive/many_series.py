"""x'R⁻¹x and log det R at each date, as in `_kernels.adaptive.correlations`, for too many series to keep in lanes.

C is a multiple of I plus a weighted sum of the earlier dates' g g'. While those dates are fewer than the series, it is
factored through their inner products, at a cost of t³ in place of k³.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from ..._solvers.inputs.covariance import cholesky
from ..._system.progress import progress_bar
from ..._types import Array


def scored(weight: float, memory: float, prior: float, scores: Array, x: Array) -> Array:
    """Both, (2, T), for normal `scores` and points x, each (T, k). A missing entry is zero and NaN in them."""
    T, k = x.shape
    out, rule = np.empty((2, T)), (weight, memory, prior)
    with progress_bar(T, label="Scoring the correlations", unit="date") as bar:
        for t, pair in enumerate(chain(_by_dates(*rule, scores[:k], x[:k]), _by_series(*rule, scores, x, k))):
            out[:, t] = pair
            bar.update()
    return out


def _recency(memory: float, t: int) -> Array:
    """The weights in E of the dates before t."""
    return (1 - memory) * memory ** np.arange(t - 1.0, -1, -1)


def _by_dates(weight: float, memory: float, prior: float, scores: Array, x: Array) -> Iterator[tuple[float, float]]:
    """With C = a I + B'B, z'C⁻¹z is the least |z - B'b|² / a + |b|²: a sum of squares, so nothing cancels."""
    products, squares = scores @ scores.T, np.square(scores)
    for t, seen in enumerate(~np.isnan(x)):
        share, G = (1 - weight) / (prior + t), scores[:t]
        a, weights = share * prior + weight * memory**t, share + weight * _recency(memory, t)
        variances, roots = a + weights @ squares[:t], np.sqrt(weights)
        z, log_det = np.where(seen, x[t], 0.0) * np.sqrt(variances), -float(np.log(variances[seen] / a).sum())
        if not t or not seen.any():
            yield float(z @ z) / a, log_det
            continue
        fewer = G[:, ~seen] if (mostly := 2 * seen.sum() > len(seen)) else G[:, seen]
        inner = products[:t, :t] if seen.all() else products[:t, :t] - fewer @ fewer.T if mostly else fewer @ fewer.T
        inner = inner * (roots / a)
        inner *= roots[:, None]
        inner.flat[:: t + 1] += 1.0
        L = cholesky(inner)
        b = cho_solve((L.T, False), roots * (G @ z) / a, check_finite=False)
        left = z - seen * ((roots * b) @ G)
        yield float(left @ left / a + b @ b), log_det + 2 * float(np.log(L.diagonal()).sum())


def _by_series(
    weight: float, memory: float, prior: float, scores: Array, x: Array, first: int
) -> Iterator[tuple[float, float]]:
    """From date `first` on."""
    (T, k), G = x.shape, scores[:first]
    if first >= T:
        return
    total, recent = prior * np.eye(k) + G.T @ G, memory**first * np.eye(k) + G.T * _recency(memory, first) @ G
    for t in range(first, T):
        if (seen := ~np.isnan(x[t])).any():
            C = (1 - weight) / (prior + t) * total + weight * recent
            C = C if seen.all() else C[np.ix_(seen, seen)]
            sd, L = np.sqrt(C.diagonal()), cholesky(C)
            white = solve_triangular(L, x[t, seen] * sd, lower=True, check_finite=False)
            yield float(white @ white), 2 * float(np.log(L.diagonal() / sd).sum())
        else:
            yield 0.0, 0.0
        latest = np.outer(scores[t], scores[t])
        total += latest
        recent += (1 - memory) * (latest - recent)
