"""The forward elimination in Woodbury form: each date changes the pivot by rank k, at a cost of O(m² k).

    U = Z P,    L L' = U Z' + H,    W = L^-1 U,    P <- P - W'W + Q

With a constant Q, several dates can share one pass over P. Date s of such a batch has
U = Z (P + s Q) - (Z V') V, where V stacks the W of the batch's earlier dates.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..tools.compiler import kernel, step
from ..tools.products import multiply, subtract_product, subtract_product_plus
from ..tools.simd import LANES
from ..tools.symmetric import inverse_cholesky, mirror
from ..tools.views import copy, dated, matrix
from .model import Gains, Model, design_times, load_covariance, times_design_transposed

LOGDET, CANCELLATION = 0, 1
_LARGE = 1e60  # pivots are multiplied up to here, far from overflow, so that few logarithms are taken
_CACHED = 2**16  # entries of V that stay in the second-level cache


class Forward(NamedTuple):
    """The state between calls, and zeroed working space. Rows of m entries are padded."""

    P: Array  # (m, m): P_{t|t-1}
    peak: Array  # (m,): the largest diag(P) so far, which sets the size of P's rounding errors
    totals: Array  # (2,): log det Ω, and the most by which the terms of a pivot exceeded it
    forecast_cov: Array  # (T or 0, k, k): Z P Z' + H, if wanted
    Q: Array  # (m, m)
    U: Array  # (2, batch k, m): Z P and Z Q
    Z: Array  # (k, m)
    overlap: Array  # (batch k, k): V Z'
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
def _drift(model: Model, work: Forward, first: int, count: int) -> None:
    """Z Q for a batch of dates."""
    _, g, n = model.X.shape
    design_times(work.U[1], matrix(model.X[first], count * g, n), model.e, work.Q)


@step
def _eliminate(model: Model, gains: Gains, work: Forward, first: int, count: int) -> int:
    """Find W for a batch of dates, from P and Z Q. Returns the date of a failed pivot, or -1."""
    _, k, width = gains.W.shape
    _, g, n = model.X.shape
    e, totals = model.e, work.totals
    for i in range(n * e):
        work.peak[i] = max(work.peak[i], work.P[i, i] + (count - 1) * work.Q[i, i])
    design_times(work.U[0], matrix(model.X[first], count * g, n), e, work.P)
    determinant = 1.0
    for s in range(count):
        U = matrix(work.U[0, s * k], k, width)
        if s:
            ZQ, V = matrix(work.U[1, s * k], k, width), matrix(gains.W[first], s * k, width)
            for i in range(k):
                for j in range(width):
                    U[i, j] += s * ZQ[i, j]
            times_design_transposed(work.overlap, V, model.X[first + s], e, work.Z, False)
            subtract_product(U, work.overlap[: s * k].T, V)
        if _whiten(model, first + s, U, gains, work) >= 0:
            return first + s
        for i in range(k):
            totals[CANCELLATION] = max(totals[CANCELLATION], work.pivots[1, i] / work.pivots[0, i])
            determinant *= work.pivots[0, i]
            if not 1 / _LARGE < determinant < _LARGE:
                totals[LOGDET], determinant = totals[LOGDET] + np.log(determinant), 1.0
    totals[LOGDET] += np.log(determinant)
    return -1


@step
def _advance(gains: Gains, work: Forward, first: int, count: int, low: int, high: int) -> None:
    """P += count Q - V'V for a batch of dates, on the lower triangle of rows low..high-1 and its mirror image."""
    V = matrix(gains.W[first], count * gains.W.shape[1], gains.W.shape[2])
    height = LANES if V.size < _CACHED else 4 * LANES  # V is read once for each panel of rows
    for top in range(low, high, height):
        bottom = min(top + height, high)
        panel = work.P[top:bottom, : (bottom + LANES - 1) & -LANES]
        subtract_product_plus(panel, V[:, top:bottom].T, V, work.Q[top:], count)
    mirror(work.P, low, high)


@kernel
def factor(model: Model, gains: Gains, work: Forward, start: int, stop: int) -> int:
    """Eliminate dates start..stop-1, in whole batches. Returns the date of a failed pivot, or -1."""
    T, k, width = gains.W.shape
    m = model.X.shape[2] * model.e
    batch, until_saved = work.overlap.shape[0] // k, gains.stretch - start % gains.stretch
    for first in range(start, stop, batch):
        count = min(batch, stop - first)
        if count > 1:
            _drift(model, work, first, count)
        failed = _eliminate(model, gains, work, first, count)
        if failed >= 0:
            return failed
        if batch > 1:
            _advance(gains, work, first, count, 0, m)
        else:
            if model.Q.shape[0] > 1:
                load_covariance(work.Q, dated(model.Q, first + 1))
            subtract_product_plus(matrix(work.P, m, width), gains.W[first].T, gains.W[first], work.Q, 1.0)
        until_saved -= count
        if until_saved == 0 or first + count == T:
            until_saved = gains.stretch
            if gains.saved.shape[0]:
                copy(gains.saved[first // gains.stretch], work.P)
    return -1


# The steps of one batch, for a caller that shares them between two threads.
drift, eliminate, advance = (kernel(part.py_func) for part in (_drift, _eliminate, _advance))
