"""A textbook Kalman filter and fixed-interval smoother."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._solvers.results import Smoothed
from ._model import assemble, estimate_unknowns, expand


def kalman(
    y: ArrayLike,
    design: ArrayLike,
    H: Any,
    Q: Any,
    *,
    b0: ArrayLike | None = None,
    P0: Any = None,
    intercept: bool = False,
    mse: str | None = "diag",
) -> Smoothed:
    """Smooth with a Kalman filter and the backward recursion for r and N, in O(T m^3) time.

    A diffuse start and a constant intercept use the augmented filter: the state's mean is carried as a
    matrix, whose product with ``(1, delta, v)`` is the mean for those values of the unknowns.

    Parameters
    ----------
    y : array_like, (T, k) or (T,)
    design : array_like, (T, n) or (T, k, m)
    H, Q, b0, P0, intercept, mse
        As in `tvpfast.smooth`.

    Returns
    -------
    Smoothed
    """
    model = expand(y, design, H, Q, b0, P0, intercept)
    T, k, m = model.Z.shape

    start = np.column_stack([model.b0, model.D, np.zeros((m, model.V.shape[1]))])
    width = start.shape[1]
    a, P = start, model.P0
    gram, logdet, history = np.zeros((width, width)), 0.0, []
    for t, seen in enumerate(model.seen):
        P = P + model.Q[t]
        Z, H_t = model.Z[t, seen], model.H[t][np.ix_(seen, seen)]
        e = np.column_stack([model.y[t], np.zeros((k, model.D.shape[1])), -model.V])[seen] - Z @ a
        F = Z @ P @ Z.T + H_t
        logdet += 2 * np.log(np.linalg.cholesky(F).diagonal()).sum()
        F_inv = np.linalg.inv(F)
        gram += e.T @ F_inv @ e
        K = P @ Z.T @ F_inv
        L = np.eye(m) - K @ Z
        history.append((a, P, Z, e, F_inv, L))
        a, P = a + K @ e, L @ P @ L.T + K @ H_t @ K.T

    # The innovations are e_0 + E (delta, v), so the regressors are -E.
    gram[0, 1:] *= -1
    gram[1:, 0] *= -1
    unknowns = estimate_unknowns(model, gram, logdet)

    means, known_cov = np.empty((T + 1, m, width)), np.empty((T, m, m))
    r, N = np.zeros((m, width)), np.zeros((m, m))
    for t in reversed(range(T)):
        a, P, Z, e, F_inv, L = history[t]
        r = Z.T @ F_inv @ e + L.T @ r
        N = Z.T @ F_inv @ Z + L.T @ N @ L
        means[t + 1] = a + P @ r
        known_cov[t] = P - P @ N @ P
    means[0] = start + model.P0 @ r

    path = means @ np.append(1.0, unknowns[0])
    return assemble(model, path, known_cov, means[1:, :, 1:], unknowns, mse, "kalman")
