"""The forward elimination in Woodbury form: each date changes the pivot by rank k, at a cost of O(m² k).

    U = Z P,    L L' = U Z' + H,    W = L^-1 U,    P <- P - W'W + Q

This kernel takes one date at a time. For a large P, `forward_batch` takes several.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..tools.compiler import kernel, step
from ..tools.products import multiply, subtract_product_plus
from ..tools.symmetric import inverse_cholesky
from ..tools.views import copy, dated, matrix
from .model import Gains, Model, design_times, load_covariance, times_design_transposed

LOGDET, CANCELLATION = 0, 1
_LARGE = 1e60  # pivots are multiplied up to here, far from overflow, so that few logarithms are taken


class Forward(NamedTuple):
    """The state between calls, and zeroed working space. Rows of m entries are padded."""

    P: Array  # (m, m): P_{t|t-1}
    peak: Array  # (m,): the largest diag(P) so far, which sets the size of P's rounding errors
    totals: Array  # (2,): log det Ω, and the most by which the terms of a pivot exceeded it
    forecast_cov: Array  # (T or 0, k, k): Z P Z' + H, if wanted
    Q: Array  # (m, m)
    U: Array  # (k, m)
    Z: Array  # (k, m)
    F: Array  # (k, k)
    pivots: Array  # (2, k): each pivot, and the size of its terms


@step
def _whiten(model: Model, t: int, U: Array, gains: Gains, work: Forward) -> int:
    """Set Linv and W for date t from U = Z P. Returns the index of a failed pivot, or -1."""
    X, e, H, observed = model.X[t], model.e, dated(model.H, t), dated(model.observed, t)
    F, Linv, size, k = work.F, gains.Linv[t], work.pivots[1], U.shape[0]
    times_design_transposed(F, U, X, e, work.Z, True)
    for i in range(k):
        if H.shape[0] == k:
            for j in range(i + 1):
                F[i, j] += H[i, j]
        else:
            F[i, i] += H[0, i]
    for g in range(X.shape[0]):
        for i in range(e):
            total = F[g * e + i, g * e + i]
            for j in range(X.shape[1]):
                total += X[g, j] * X[g, j] * work.peak[j * e + i]
            size[g * e + i] = total
    if work.forecast_cov.shape[0]:
        load_covariance(work.forecast_cov[t], F)
    for i in range(k):
        if not observed[i]:
            for j in range(k):
                F[i, j] = F[j, i] = 0.0
            F[i, i] = size[i] = 1.0
    failed = inverse_cholesky(F, Linv, work.pivots[0])
    for i in range(k):
        if not observed[i]:
            Linv[i, i] = 0.0
    multiply(gains.W[t], Linv, U)
    return failed


@step
def add_pivots(totals: Array, pivots: Array, count: int) -> None:
    """Count that many pivots, given as in `Forward`, towards the totals."""
    determinant = 1.0
    for i in range(count):
        totals[CANCELLATION] = max(totals[CANCELLATION], pivots[1, i] / pivots[0, i])
        determinant *= pivots[0, i]
        if not 1 / _LARGE < determinant < _LARGE:
            totals[LOGDET], determinant = totals[LOGDET] + np.log(determinant), 1.0
    totals[LOGDET] += np.log(determinant)


@kernel
def factor(model: Model, gains: Gains, work: Forward, start: int, stop: int) -> int:
    """Eliminate dates start..stop-1. Returns the date of a failed pivot, or -1."""
    T, k, width = gains.W.shape
    m, until_saved = model.X.shape[2] * model.e, gains.stretch - start % gains.stretch
    for t in range(start, stop):
        for i in range(m):
            work.peak[i] = max(work.peak[i], work.P[i, i])
        design_times(work.U, model.X[t], model.e, work.P)
        if _whiten(model, t, work.U, gains, work) >= 0:
            return t
        add_pivots(work.totals, work.pivots, k)
        if model.Q.shape[0] > 1:
            load_covariance(work.Q, dated(model.Q, t + 1))
        subtract_product_plus(matrix(work.P, m, width), gains.W[t].T, gains.W[t], work.Q, 1.0)
        until_saved -= 1
        if until_saved == 0 or t == T - 1:
            until_saved = gains.stretch
            if gains.saved.shape[0]:
                copy(gains.saved[t // gains.stretch], work.P)
    return -1
