"""The paper's formulas, with its full matrices."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._solvers.results import Smoothed
from .._types import Array
from ._model import assemble, estimate_unknowns, expand


def dense(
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
    """Smooth by conditioning on the whole stacked sample at once, in O((T m)^3) time and O((T m)^2) memory.

    With ``Sigma = C (P0* + Q) C'`` and ``Omega = Z Sigma Z' + H``, the path is
    ``C b0* + Sigma Z' Omega^-1 (Y - I v - Z C b0*)``, and its MSE ``Sigma - Sigma Z' Omega^-1 Z Sigma``.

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
    seen = model.seen.ravel()

    # The stacked path starts at date 0, which has no observation.
    C = np.kron(np.tri(T + 1), np.eye(m))
    Sigma = C @ _block_diagonal(np.concatenate([model.P0[None], model.Q])) @ C.T
    Z = np.hstack([np.zeros((T * k, m)), _block_diagonal(model.Z)])[seen]
    Omega = Z @ Sigma @ Z.T + _block_diagonal(model.H)[np.ix_(seen, seen)]

    # The prior means of the path and of Y are linear in the unknowns (delta, v).
    prior = C[:, :m] @ model.b0
    path_slope = C[:, :m] @ np.hstack([model.D, np.zeros((m, model.V.shape[1]))])
    X = np.hstack([Z @ C[:, :m] @ model.D, np.tile(model.V, (T, 1))[seen]])
    errors = model.y.ravel()[seen] - Z @ prior

    columns = np.column_stack([errors, X])
    logdet = 2 * np.log(np.linalg.cholesky(Omega).diagonal()).sum()
    unknowns = estimate_unknowns(model, columns.T @ np.linalg.solve(Omega, columns), logdet)

    gain = np.linalg.solve(Omega, Z @ Sigma).T
    loading = path_slope - gain @ X
    path = prior + gain @ errors + loading @ unknowns[0]
    known_cov = (Sigma - gain @ Z @ Sigma).reshape(T + 1, m, T + 1, m)
    return assemble(
        model,
        path.reshape(T + 1, m),
        np.einsum("titj->tij", known_cov)[1:],
        loading.reshape(T + 1, m, X.shape[1])[1:],
        unknowns,
        mse,
        "dense",
    )


def _block_diagonal(blocks: Array) -> Array:
    T, rows, columns = blocks.shape
    return np.einsum("ts,tij->tisj", np.eye(T), blocks).reshape(T * rows, T * columns)
