"""The Kalman filter in which P / κ1 stands for P + Q, and the errors' covariance S is a moving average.

With a candidate C, a carried state M and the reported coefficients B, each date takes

    S <- κ2 S + (1 - κ2) e e',    e = y - Z C
    U = Z P / κ1,    L L' = U Z' + S,    W = L^-1 U,    P <- P / κ1 - W'W,    C = M + W' L^-1 (y - Z M)
    M = B = C if C is stable, and otherwise M <- 0.99 M

P is held times a weight w <- κ1 w, which leaves it Woodbury's elimination with Q = 0 and H = w S. So several dates
share one pass over P: date s of a batch has U = Z P - (Z V') V, where V stacks the W of the batch's earlier dates.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array, Mask
from ..tools.blas import NO_TRANSPOSE, UPPER, dsyrk
from ..tools.compiler import inlined, kernel, step
from ..tools.products import add_product, multiply, subtract_product
from ..tools.simd import LANES
from ..tools.symmetric import inverse_cholesky, mirror
from ..tools.views import copy, matrix
from ..woodbury.model import design_times, times_design_transposed
from .stability import Powers, is_stable

CANDIDATE, CARRIED, REPORTED = range(3)
SHRINKAGE = 0.99  # of M when an update is discarded; R's constant, whatever κ1 is
OPENING_WEIGHT = 0.1  # of y y', which stands for e e' until there are coefficients to forecast with
_BLAS_SIZE = 400  # coefficients, from which P outgrows the cache and BLAS repays its packing
_LEAST_WEIGHT = 1e-20  # far above underflow, and reached so seldom that resetting it costs nothing


class Inputs(NamedTuple):
    """The data less their means. A date with a missing regressor has zeros in X, and no y."""

    X: Array  # (T, n)
    y: Array  # (T, k)
    centre: Array  # (1, n): the means that X has lost
    kappa1: float
    kappa2: float
    opening: bool  # whether date 0 is the sample's first, at which C is the prior and stands for M


class Outputs(NamedTuple):
    """What is reported at each date. Forecasts are made from the date before's B, P and S."""

    beta: Array  # (T, m): B
    var: Array  # (T, k + m): the variances of B times the centre, and of B
    H: Array  # (T, k, k): S
    mean: Array  # (T, k)
    se: Array  # (T, k)
    logscore: Array  # (T,)
    gains: Array  # (T or 0, k, m): L^-T W, if wanted
    discarded: Mask  # (T,)


class Work(NamedTuple):
    """The state between calls, and zeroed working space. Rows of m entries are padded."""

    P: Array  # (m, m), times the weight
    weight: Array  # (1,)
    coefs: Array  # (3, m)
    S: Array  # (k, k)
    var: Array  # (k + m,): as in `Outputs`, times the weight
    U: Array  # (batch k, m)
    V: Array  # (batch k, m)
    Z: Array  # (k, m)
    overlap: Array  # (batch k, k): V Z'
    fitted: Array  # (3, k): Z times each of `coefs`
    spread: Array  # (k, k): U Z'
    F: Array  # (k, k)
    Linv: Array  # (k, k)
    vectors: Array  # (2, k): the pivots of F, and a whitened error


@step
def _whiten(y: Array, fitted: Array, weight: float, work: Work) -> bool:
    """Set Linv from U Z' + weight S, and whiten y - fitted; both are zero for missing entries. False if that fails."""
    F, Linv, white, k = work.F, work.Linv, work.vectors[1], y.shape[0]
    for i in range(k):
        for j in range(i + 1):
            seen = y[i] == y[i] and y[j] == y[j]
            F[i, j] = work.spread[i, j] + weight * work.S[i, j] if seen else 1.0 if i == j else 0.0
    failed = inverse_cholesky(F, Linv, work.vectors[0])
    for i in range(k):
        if y[i] != y[i]:
            Linv[i, i] = 0.0
        total = 0.0
        for j in range(i + 1):
            total += Linv[i, j] * (y[j] - fitted[j]) if y[j] == y[j] else 0.0
        white[i] = total
    return failed < 0


@inlined
def _forecast(y: Array, t: int, weight: float, work: Work, out: Outputs) -> bool:
    """Date t's forecast and its score, before S has seen y."""
    sound, deviance = _whiten(y, work.fitted[REPORTED], weight, work), 0.0
    for i in range(y.shape[0]):
        out.mean[t, i] = work.fitted[REPORTED, i]
        out.se[t, i] = np.sqrt(work.spread[i, i] / weight + work.S[i, i])
        if y[i] == y[i]:
            deviance += np.log(2 * np.pi * work.vectors[0, i] / weight) + weight * work.vectors[1, i] ** 2
    out.logscore[t] = -deviance / 2
    return sound and deviance < np.inf


@step
def _average(y: Array, kappa: float, opening: bool, work: Work) -> None:
    """Move S towards e e'. A missing series keeps its variance, and S stays positive definite."""
    e, kept = work.vectors[0], work.vectors[1]
    for i in range(y.shape[0]):
        error = np.sqrt(OPENING_WEIGHT) * y[i] if opening else y[i] - work.fitted[CANDIDATE, i]
        e[i], kept[i] = (error, np.sqrt(kappa)) if y[i] == y[i] else (0.0, 1.0)
        for j in range(i + 1):
            work.S[i, j] = work.S[j, i] = kept[i] * kept[j] * work.S[i, j] + (1 - kappa) * e[i] * e[j]


@inlined
def _judge(work: Work, powers: Powers) -> bool:
    """Report the candidate if it is stable, and return whether it was."""
    coefs = work.coefs
    if powers.A.shape[1] == 0 or is_stable(coefs[CANDIDATE], work.S, powers):
        copy(coefs[CARRIED], coefs[CANDIDATE])
        copy(coefs[REPORTED], coefs[CANDIDATE])
        return True
    for j in range(coefs.shape[1]):
        coefs[CARRIED, j] *= SHRINKAGE
    return False


@step
def _read_variances(centre: Array, work: Work) -> None:
    """Take them from P for each batch: a running difference would keep its rounding errors as the weight falls."""
    n, k = centre.shape[0], work.S.shape[0]
    for i in range(k):
        total = 0.0
        for a in range(n):
            row, inner = work.P[a * k + i], 0.0
            for b in range(a):
                inner += centre[b] * row[b * k + i]
            work.var[k + a * k + i] = row[a * k + i]
            total += centre[a] * (2 * inner + centre[a] * row[a * k + i])
        work.var[i] = total


@inlined
def _lower_variances(W: Array, centre: Array, work: Work) -> None:
    k = W.shape[0]
    times_design_transposed(work.F, W, centre, k, work.Z, False)
    var = work.var[k:]
    for row in range(k):
        for i in range(k):
            work.var[i] -= work.F[row, i] ** 2
        for j in range(W.shape[1]):
            var[j] -= W[row, j] ** 2


@inlined
def _date(data: Inputs, t: int, s: int, work: Work, powers: Powers, out: Outputs) -> bool:
    """Filter date t, which is number s of its batch. One with no observation changes nothing."""
    (k, width), y, X = work.Z.shape, data.y[t], matrix(data.X[t], 1, data.X.shape[1])
    U, W, opening = matrix(work.U[s * k], k, width), matrix(work.V[s * k], k, width), data.opening and t == 0
    if s:
        V = matrix(work.V, s * k, width)
        times_design_transposed(work.overlap, V, X, k, work.Z, False)
        subtract_product(U, work.overlap[: s * k].T, V)
    times_design_transposed(work.spread, U, X, k, work.Z, True)
    times_design_transposed(work.fitted, work.coefs, X, k, work.Z, False)
    weight = work.weight[0] * (1.0 if opening else data.kappa1)
    predicted, observed = CANDIDATE if opening else CARRIED, False
    for i in range(k):
        observed |= y[i] == y[i]
    if not _forecast(y, t, weight, work, out):
        return False
    _average(y, data.kappa2, opening, work)
    if not _whiten(y, work.fitted[predicted], weight, work):
        return False
    multiply(W, work.Linv, U)
    if out.gains.shape[0]:
        multiply(out.gains[t], work.Linv.T, W)
    if observed:
        work.weight[0] = weight
        if not opening:
            copy(work.coefs[CANDIDATE], work.coefs[CARRIED])
        add_product(matrix(work.coefs, 1, width), matrix(work.vectors[1], 1, k), W)
        out.discarded[t] = not _judge(work, powers)
        _lower_variances(W, data.centre, work)
    copy(out.beta[t], work.coefs[REPORTED])
    copy(out.H[t], work.S)
    scale = 1.0 / work.weight[0]
    for j in range(out.var.shape[1]):
        out.var[t, j] = scale * work.var[j]
    return True


@step
def _advance(work: Work, count: int, m: int) -> None:
    """P -= V'V for a batch of dates, on the lower triangle and its mirror image."""
    k, width = work.Z.shape
    V = matrix(work.V, count * k, width)
    if m >= _BLAS_SIZE:  # BLAS is column-major, so it sees V' and the upper triangle
        dsyrk((UPPER, NO_TRANSPOSE, m, count * k, -1.0, V, width, 1.0, work.P, width))
    else:
        for top in range(0, m, LANES):
            bottom = min(top + LANES, m)
            subtract_product(work.P[top:bottom, : (bottom + LANES - 1) & -LANES], V[:, top:bottom].T, V)
    mirror(work.P, 0, m)
    if work.weight[0] < _LEAST_WEIGHT:
        for i in range(m):
            for j in range(m):
                work.P[i, j] /= work.weight[0]
        work.weight[0] = 1.0


@kernel
def run(data: Inputs, work: Work, powers: Powers, out: Outputs, start: int, stop: int) -> int:
    """Filter dates start..stop-1. Returns the date of a failed pivot, or -1."""
    n, k = data.X.shape[1], data.y.shape[1]
    batch = work.U.shape[0] // k
    for first in range(start, stop, batch):
        count = min(batch, stop - first)
        design_times(work.U, matrix(data.X[first], count, n), k, work.P)
        _read_variances(data.centre[0], work)
        for s in range(count):
            if not _date(data, first + s, s, work, powers, out):
                return first + s
        _advance(work, count, n * k)
    return -1
