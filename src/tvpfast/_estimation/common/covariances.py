"""Small operations on a covariance in any of the forms that `smooth` takes."""

from typing import Any

import numpy as np

from ..._solvers.inputs.covariance import gram
from ..._solvers.inputs.structured import DatedDiagonal, Kronecker, LowRank
from ..._system.memory import require
from ..._types import Array, Mask


def _array(values: Any) -> Array:
    return np.asarray(values, dtype=float)


def trace(cov: Any, size: int) -> float:
    """The trace, averaged over dates."""
    if isinstance(cov, Kronecker):
        return float(_array(cov.left).trace() * _array(cov.right).trace())
    if isinstance(cov, LowRank):
        return float(np.einsum("ij,ij->", _array(cov.factor), _array(cov.factor)))
    if isinstance(cov, DatedDiagonal):
        return float(_array(cov.variances).mean() * size)
    cov = _array(cov)
    if cov.ndim < 2:
        return float(cov.sum() if cov.ndim else cov * size)
    return float(cov.trace() if cov.ndim == 2 else np.einsum("tii->", cov) / len(cov))


def dense(cov: Any, size: int, name: str) -> Array:
    """The (size, size) matrix, or one per date; refused if that cannot fit in memory."""
    structured = isinstance(cov, Kronecker | LowRank | DatedDiagonal)
    if not structured and np.ndim(cov) >= 2:
        return _array(cov)
    dates = len(_array(cov.variances)) if isinstance(cov, DatedDiagonal) else 1
    require(8 * dates * size * size, f"{name} as a dense array", f"use {name}_structured")
    return cov.to_dense() if structured else np.diag(np.broadcast_to(_array(cov), size))


def hold(Q: Any, held: Mask | None) -> Any:
    """A valid ``Q`` with zeros in the rows and columns of the held coefficients."""
    if held is None:
        return Q
    free = np.where(held, 0.0, 1.0)
    if isinstance(Q, LowRank):
        return LowRank(_array(Q.factor) * free[:, None])
    if isinstance(Q, DatedDiagonal):
        return DatedDiagonal(_array(Q.variances) * free)
    if isinstance(Q, Kronecker):
        by_regressor = free.reshape(len(_array(Q.left)), -1)
        if (by_regressor == by_regressor[:, :1]).all():
            return Kronecker(_array(Q.left) * np.outer(by_regressor[:, 0], by_regressor[:, 0]), Q.right)
        Q = dense(Q, len(free), "Q")
    Q = _array(Q)
    return Q * free if Q.ndim < 2 else Q * np.outer(free, free)


def start_covariance(P0: Any, held: Mask | None) -> Any:
    """``P0``, made diffuse for each held coefficient to which it gives no variance."""
    if held is None or isinstance(P0, str):
        return P0
    m = len(held)
    if isinstance(P0, Kronecker | LowRank):
        P0 = dense(P0, m, "P0")
    values = _array(0.0 if P0 is None else P0)
    if values.shape in ((), (m,)):
        return np.where(held & (values == 0), np.inf, values)
    if values.shape == (m, m) and (values.diagonal()[held] == 0).any():
        raise ValueError(
            "P0 gives no variance to a coefficient that is held constant, which would pin it at b0; "
            "give it some, or pass P0 as a vector"
        )
    return P0


def quadratic_form(P0: Any, r: Array) -> float:
    """``r' P0 r`` over the coefficients that are not diffuse."""
    if P0 is None or isinstance(P0, str):
        return 0.0
    if isinstance(P0, LowRank):
        return float(np.square(r @ _array(P0.factor)).sum())
    if isinstance(P0, Kronecker):
        R = r.reshape(len(_array(P0.left)), -1)
        return float((R * (_array(P0.left) @ R @ _array(P0.right))).sum())
    P0 = _array(P0)
    return float(r @ P0 @ r if P0.ndim == 2 else (np.where(np.isinf(P0), 0.0, P0) * r * r).sum())


def count_diffuse(P0: Any, m: int) -> int:
    """How many coefficients have a diffuse start."""
    if isinstance(P0, str):
        return m
    if P0 is None or isinstance(P0, Kronecker | LowRank) or np.ndim(P0) > 1:
        return 0
    return int(np.broadcast_to(np.isinf(_array(P0)), m).sum())


def mean_outer(resid: Array) -> Array:
    """The mean of ``e_t e_t'``, (k, k), for (T, k) residuals.

    With missing entries each variance is the mean over its own dates, and a covariance is the sum over the
    shared dates divided by the geometric mean of the two counts. Unlike pairwise means, this is never
    indefinite.
    """
    total = gram(resid)
    if not np.isnan(total.trace()):
        return total / len(resid)
    rows, counts = observed_rows(resid)
    return gram(rows) / np.sqrt(np.outer(counts, counts))


def observed_rows(resid: Array) -> tuple[Array, Array]:
    """The residuals with zeros for missing entries, and how many each column has observed, or 1 for none."""
    seen = ~np.isnan(resid)
    return resid if seen.all() else np.where(seen, resid, 0.0), np.maximum(seen.sum(axis=0), 1.0)
