"""The filter with forgetting factors in plain NumPy, with connectedness: the tests' oracle and the benchmarks' peer."""

from typing import NamedTuple

import numpy as np


class Result(NamedTuple):
    """For the rows after the first p."""

    B: np.ndarray  # (T, k, p k): [A_1 .. A_p]
    S: np.ndarray  # (T, k, k)
    discarded: list
    P: list  # if kept; entry j k + i is regressor j in equation i


def lagged(y, p):
    return np.hstack([y[p - lag : len(y) - lag] for lag in range(1, p + 1)])


def start(y, p, prior, training, gamma):
    k = y.shape[1]
    if prior != "ols":
        variances = np.repeat(gamma / np.arange(1, p + 1) ** 2 if prior == "minnesota" else np.full(p, 4.0), k)
        return np.zeros((k, p * k)), np.diag(variances), np.atleast_2d(np.cov(y.T))
    y = y if training is None else y[: training - p]
    X = np.column_stack([np.ones(len(y) - p), lagged(y, p)])
    inverse = np.linalg.pinv(X.T @ X, rcond=1.4901161193847656e-08)
    coefs = inverse @ X.T @ y[p:]
    E = y[p:] - X @ coefs
    return coefs[1:].T, inverse[1:, 1:], E.T @ E / len(E)


def inverse_root(F):
    """The inverse of F's Cholesky factor, by elimination in a precision that LAPACK lacks."""
    if F.dtype == np.float64:
        return np.linalg.inv(np.linalg.cholesky(F))
    k = len(F)
    A = np.hstack([F, np.eye(k)])
    for j in range(k):
        A[j] /= np.sqrt(A[j, j])
        A[j + 1 :] -= np.outer(A[j, j + 1 : k], A[j])
    return A[:, k:]


def forgetting(y, p, kappa1=0.99, kappa2=0.99, prior="ols", training=None, gamma=0.01, keep=False, dtype=float):
    T, k = y.shape
    B0, V, S = start(y, p, prior, training, gamma)
    y, V = y.astype(dtype) - y.mean(axis=0, dtype=dtype), V.astype(dtype)
    X, P = lagged(y, p), np.kron((V + V.T) / 2, np.eye(k))  # an asymmetry would grow by 1 / kappa1 at every date
    companion, lost = np.eye(p * k, k=-k), np.empty_like(P)
    C = M = B = B0
    out = Result(np.empty((T - p, k, p * k)), np.empty((T - p, k, k)), [], [])
    for t in range(T):
        if t > p:
            e = y[t] - C @ X[t - p]
            S = kappa2 * S + (1 - kappa2) * np.outer(e, e)
            P *= 1 / kappa1
        elif t > 0:
            S = kappa2 * S + 0.1 * (1 - kappa2) * np.outer(y[t], y[t])
        if t >= p:
            x, predicted = X[t - p], M if t > p else B0
            U = (x @ P.reshape(p * k, -1)).reshape(k, -1)  # Z P, for Z = x' ⊗ I
            whiten = inverse_root(x @ U.reshape(k, -1, k) + S)
            W = whiten @ U
            C = predicted + (whiten @ (y[t] - predicted @ x) @ W).reshape(-1, k).T
            P -= np.matmul(W.T, W, out=lost)
        companion[:k] = C
        if t == 0 or np.abs(np.linalg.eigvals(companion)).max() <= 1:
            M = B = C
        else:
            M = 0.99 * M
            out.discarded.extend([t - p] * (t >= p))
        if t >= p:
            out.B[t - p], out.S[t - p] = B, S
            if keep:
                out.P.append(P.copy())
    return out


def total_connectedness(B, S, horizon):
    """From the generalized decomposition, at all dates at once."""
    k = B.shape[1]
    recent, squares = np.zeros(B.shape).swapaxes(1, 2), S**2
    response = S
    for _ in range(horizon - 1):
        recent = np.concatenate([response, recent[:, :-k]], axis=1)
        response = B @ recent
        squares += response**2
    shares = squares / np.einsum("tjj->tj", S)[:, None]
    shares /= shares.sum(axis=2, keepdims=True)
    return 100 * (1 - np.einsum("tii->t", shares) / k)
