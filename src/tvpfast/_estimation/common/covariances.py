"""Small operations on a covariance in any of the forms that `smooth` takes."""

import numpy as np

from ..._solvers.inputs.covariance import gram
from ..._solvers.inputs.structured import CovarianceLike, DatedDiagonal, Kronecker, LowRank
from ..._system.memory import require
from ..._types import Array, Mask


def _array(values: object) -> Array:
    return np.asarray(values, dtype=float)


def trace(cov: CovarianceLike, size: int) -> float:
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


def dense(cov: CovarianceLike, size: int, name: str) -> Array:
    """The (size, size) matrix, or one per date; refused if that cannot fit in memory."""
    if not isinstance(cov, Kronecker | LowRank | DatedDiagonal) and _array(cov).ndim >= 2:
        return _array(cov)
    dates = len(_array(cov.variances)) if isinstance(cov, DatedDiagonal) else 1
    require(8 * dates * size * size, f"{name} as a dense array", f"use {name}_structured")
    if isinstance(cov, Kronecker | LowRank | DatedDiagonal):
        return cov.to_dense()
    return np.diag(np.broadcast_to(_array(cov), size))


def at_dates(cov: CovarianceLike, dates: slice | Array) -> CovarianceLike:
    """A dated covariance at some of its dates. Any other holds at every date."""
    if isinstance(cov, DatedDiagonal):
        return DatedDiagonal(_array(cov.variances)[dates])
    return _array(cov)[dates] if _dates(cov) else cov


def continued(cov: CovarianceLike, T: int) -> CovarianceLike:
    """A dated covariance with its last date repeated up to T dates."""
    return at_dates(cov, np.minimum(np.arange(T), _dates(cov) - 1)) if _dates(cov) else cov


def _dates(cov: CovarianceLike) -> int:
    """How many dates a covariance is given for; 0 if it is constant."""
    if isinstance(cov, DatedDiagonal):
        return len(_array(cov.variances))
    return 0 if isinstance(cov, Kronecker | LowRank) or np.ndim(cov) < 3 else len(_array(cov))


def padded(Q: CovarianceLike, m: int, k: int) -> CovarianceLike:
    """Q with k more rows and columns of zeros, in the same form."""
    if isinstance(Q, Kronecker) and np.shape(Q.right) == (k, k):
        return Kronecker(np.pad(_array(Q.left), (0, 1)), Q.right)
    if isinstance(Q, LowRank):
        return LowRank(np.pad(_array(Q.factor), ((0, k), (0, 0))))
    if isinstance(Q, DatedDiagonal):
        return DatedDiagonal(np.pad(_array(Q.variances), ((0, 0), (0, k))))
    if not isinstance(Q, Kronecker) and np.ndim(Q) < 2:
        return np.append(np.broadcast_to(Q, m), np.zeros(k))
    matrices = dense(Q, m, "Q")
    return np.pad(matrices, [(0, 0)] * (matrices.ndim - 2) + [(0, k)] * 2)


def hold(Q: CovarianceLike, held: Mask | None) -> CovarianceLike:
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


def start_covariance(P0: CovarianceLike | None, held: Mask | None) -> CovarianceLike | None:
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


def quadratic_form(P0: CovarianceLike | None, r: Array) -> float:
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


def count_diffuse(P0: CovarianceLike | None, m: int) -> int:
    """How many coefficients have a diffuse start."""
    if isinstance(P0, str):
        return m
    if P0 is None or isinstance(P0, Kronecker | LowRank) or _array(P0).ndim > 1:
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
