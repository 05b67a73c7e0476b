"""A Kalman smoother in mpmath, exact to far more digits than a float holds.

The inputs are taken as the exact numbers that their floats stand for. A diffuse coefficient, and a
constant intercept, are states with prior variance 1e100: a different route from the solvers' and oracles'.
"""

from typing import NamedTuple

import mpmath
import numpy as np

from tvpfast import DatedDiagonal, Kronecker, LowRank

WIDE = 10**100


class Exact(NamedTuple):
    """The fields of ``Smoothed`` with the same names, rounded to floats at the very end."""

    beta: np.ndarray
    var: np.ndarray
    loglike: float
    resid: np.ndarray
    state_resid: np.ndarray
    intercept: np.ndarray | None


def exact_smooth(y, design, H, Q, *, b0=None, P0=None, intercept=False, digits=None):
    """Takes the model arguments of ``tvpfast.smooth``."""
    y = np.asarray(y, dtype=float).reshape(len(y), -1)
    T, k = y.shape
    Z = np.nan_to_num(np.asarray(design, dtype=float))
    if Z.ndim == 2:
        Z = np.stack([np.kron(x, np.eye(k)) for x in Z])
    m, seen = Z.shape[2], ~np.isnan(y)
    P0 = np.inf if isinstance(P0, str) else 0.0 if P0 is None else P0
    diffuse = int(np.isinf(np.broadcast_to(P0, m)).sum()) if _is_diagonal(P0) else 0

    # P - P N P loses twice the digits of the prior variance.
    with mpmath.workdps(digits or (400 if diffuse or intercept else 150)):
        y, Z = _exact(np.nan_to_num(y)), _exact(Z)
        H, Q, P0 = _covariance(H, T, k), _covariance(Q, T, m), _covariance(P0, 1, m)[0]
        b0 = _exact(np.broadcast_to(0.0 if b0 is None else b0, m))
        v = None
        if intercept:
            Z_all = np.concatenate([Z, _exact(np.tile(np.eye(k), (T, 1, 1)))], axis=2)
            P0_all = _pad(P0, k) + np.diag([0] * m + [mpmath.mpf(WIDE)] * k)
            path, var, _ = _smooth(y, seen, Z_all, H, [_pad(q, k) for q in Q], np.append(b0, [0] * k), P0_all)
            path, var, v = path[:, :m], var[:, :m], path[-1, m:]
            y = y - v
            loglike = _filter(y, seen, Z, H, Q, b0, P0)[1]
        else:
            path, var, loglike = _smooth(y, seen, Z, H, Q, b0, P0)
        resid = y - (Z * path[1:, None, :]).sum(axis=2)
        return Exact(
            beta=path[1:].astype(float),
            var=var.astype(float),
            loglike=float(loglike + diffuse * mpmath.log(WIDE) / 2),
            resid=np.where(seen, resid.astype(float), np.nan),
            state_resid=np.diff(path, axis=0).astype(float),
            intercept=None if v is None else v.astype(float),
        )


def _filter(y, seen, Z, H, Q, a, P):
    """Each date's quantities for the backward pass, and the log-likelihood."""
    history, loglike = [], 0
    for t, rows in enumerate(seen):
        P = P + Q[t]
        if not rows.any():
            history.append((a, P, None))
            continue
        Z_t = Z[t, rows]
        ZP = _dot(Z_t, P)
        F_inv, determinant = _invert(_dot(ZP, Z_t.T) + H[t][np.ix_(rows, rows)])
        e = y[t, rows] - Z_t @ a
        loglike -= (len(e) * mpmath.log(2 * mpmath.pi) + mpmath.log(determinant) + e @ F_inv @ e) / 2
        K = _dot(ZP.T, F_inv)
        history.append((a, P, (Z_t, e, F_inv, K)))
        a, P = a + K @ e, P - _dot(K, ZP)
    return history, loglike


def _smooth(y, seen, Z, H, Q, b0, P0):
    """The path from date 0, the variances from date 1, and the log-likelihood."""
    history, loglike = _filter(y, seen, Z, H, Q, b0, P0)
    r, N = _exact(np.zeros(len(b0))), _exact(np.zeros(P0.shape))
    path, var = [], []
    for a, P, update in reversed(history):
        if update:
            Z_t, e, F_inv, K = update
            r = r + Z_t.T @ (F_inv @ e - K.T @ r)
            NL = N - _dot(_dot(N, K), Z_t)  # L = I - K Z
            N = NL + _dot(Z_t.T, _dot(F_inv, Z_t) - _dot(K.T, NL))
        path.append(a + P @ r)
        var.append([P[j, j] - mpmath.fdot(row, P[:, j]) for j, row in enumerate(_dot(P, N))])
    path.append(b0 + P0 @ r)
    return np.array(path[::-1]), np.array(var[::-1]), loglike


def _invert(matrix):
    """The inverse and determinant of a positive definite matrix, by Gauss-Jordan elimination."""
    size = len(matrix)
    work, determinant = np.hstack([matrix, _exact(np.eye(size))]), 1
    for j in range(size):
        determinant *= work[j, j]
        pivot_row = work[j] / work[j, j]
        work = work - np.outer(work[:, j], pivot_row)
        work[j] = pivot_row
    return work[:, size:], determinant


def _dot(a, b):
    columns = b.T.tolist()
    return np.array([[mpmath.fdot(row, column) for column in columns] for row in a.tolist()])


def _exact(values):
    convert = np.frompyfunc(lambda value: mpmath.mpf(WIDE if value == np.inf else float(value)), 1, 1)
    return convert(np.asarray(values, dtype=float))


def _pad(matrix, extra):
    padded = _exact(np.zeros((len(matrix) + extra,) * 2))
    padded[:-extra, :-extra] = matrix
    return padded


def _is_diagonal(value):
    return not isinstance(value, Kronecker | LowRank | DatedDiagonal) and np.ndim(value) < 2


def _covariance(value, T, size):
    """Products are formed exactly, so that a low-rank matrix keeps its rank."""
    if isinstance(value, Kronecker):
        matrix = np.kron(_exact(value.left), _exact(value.right))
    elif isinstance(value, LowRank):
        matrix = _dot(_exact(value.factor), _exact(value.factor).T)
    elif isinstance(value, DatedDiagonal):
        matrix = _exact(value.to_dense())
    else:
        matrix = _exact(np.diag(np.broadcast_to(value, size)) if _is_diagonal(value) else value)
    return np.broadcast_to(matrix, (T, size, size))
