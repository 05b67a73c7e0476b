"""Unknowns that enter the model linearly: a diffuse or wide start, and the constant intercept.

Each is one more right-hand side through the factorisation for a known start. The whitened sides then form a small
least squares problem, whose normal matrix is the Schur complement of the path in the joint GLS system.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, qr

from ..._system.memory import require
from ..._types import EPSILON, Array
from ..inputs.covariance import cholesky
from ..inputs.problem import Problem
from .base import Engine

_GRAM_CONDITION = 1e2  # up to here the normal equations are as good as a QR factorisation
_SUSPECT_CONDITION = 1e6
_COLLINEAR = 1e-13


class Unknowns(NamedTuple):
    """d unknowns δ, in the order: wide start (with a standard normal prior), diffuse start, intercept."""

    y: Array  # (1, k, d): the data is y + this δ
    start: Array  # (m, d): the start is b0 + this δ
    n_wide: int
    n_start: int


class Estimated(NamedTuple):
    """The posterior of δ."""

    mean: Array  # (d, c)
    root: Array  # (d, d), upper triangular: the covariance is root root'
    logdet: float  # what integrating out the start adds to log det Ω
    error: Array  # (d, c): an estimate of the rounding error in the mean
    condition: float


def require_room(problem: Problem, n_start: int) -> None:
    """Refuse a start with so many uncertain coefficients that their right-hand sides cannot fit."""
    _, k, m = problem.shape
    d = n_start + k * problem.intercept
    require(
        8 * d * (3 * problem.y.size + 2 * m + 4 * d),
        f"a start with {n_start} uncertain coefficients",
        "give a known start (P0=None), or use a Kronecker Q",
    )


def unknowns_of(problem: Problem, wide: bool) -> Unknowns:
    """With `wide`, a finite P0 is carried here instead of in the factorisation."""
    _, k, m = problem.shape
    root = problem.P0.root()[0] if wide and problem.P0 is not None else np.empty((m, 0))
    n_wide, n_start = root.shape[1], root.shape[1] + len(problem.diffuse)
    d = n_start + k * problem.intercept
    if d:
        require_room(problem, n_start)
    y, start = np.zeros((1, k, d)), np.zeros((m, d))
    if d:
        start[:, :n_wide] = root
        start[problem.diffuse, range(n_wide, n_start)] = 1.0
        y[0, range(d - n_start), range(n_start, d)] = -1.0
    return Unknowns(y, start, n_wide, n_start)


def estimate(problem: Problem, engine: Engine, unknowns: Unknowns, y: Array, start: Array) -> Estimated:
    """Minimise the whitened sum of squares over δ, for each column of the data y (T, k, c)."""
    A, b = engine.whiten(unknowns.y, unknowns.start), engine.whiten(y, start)
    d, n_wide = A.shape[1], unknowns.n_wide
    if n_wide:
        A, b = np.vstack([A, np.eye(n_wide, d)]), np.vstack([b, np.zeros((n_wide, b.shape[1]))])
    gram = A.T @ A
    scale = np.sqrt(gram.diagonal())
    if not np.isfinite(scale).all():
        raise np.linalg.LinAlgError("the whitened design overflows; rescale the data")
    if not scale.all():
        require_identified(problem)
        raise np.linalg.LinAlgError("the whitened design underflows; rescale the data")

    try:
        inverse = _inverse(cholesky(gram / scale / scale[:, None]).T)
    except np.linalg.LinAlgError:
        inverse = np.full((1, 1), np.inf)
    if (condition := _condition(inverse)) < _GRAM_CONDITION:
        mean = -inverse @ (inverse.T @ (A.T @ b / scale[:, None]))
    else:
        R = _triangle(np.hstack([A / scale, b]))
        if not (condition := _condition(inverse := _inverse(R[:d, :d]))) < _SUSPECT_CONDITION:
            require_identified(problem)
        if not condition < 1 / EPSILON:
            raise np.linalg.LinAlgError("the start is too poorly determined to be computed in float64")
        mean = -inverse @ R[:d, d:]

    # The perturbation bound of least squares, for rounding errors of random sign.
    spread = np.linalg.norm(inverse, axis=1, keepdims=True)
    residual = np.linalg.norm(b + A @ (mean / scale[:, None]), axis=0)
    error = EPSILON * spread * (np.linalg.norm(mean, axis=0) + condition * residual / np.sqrt(len(A)))
    root = inverse / scale[:, None]
    logdet = -2 * float(np.log(np.abs(root.diagonal()[: unknowns.n_start])).sum())
    return Estimated(mean / scale[:, None], root, logdet, error / scale[:, None], condition)


def _triangle(A: Array) -> Array:
    """The square R of A = Q R."""
    R = qr(A, mode="r", overwrite_a=True, check_finite=False)[0][: A.shape[1]]
    return np.pad(R, ((0, A.shape[1] - len(R)), (0, 0)))


def _inverse(R: Array) -> Array:
    inverse, singular = lapack.dtrtri(R)
    return np.full(R.shape, np.inf) if singular else inverse


def _condition(inverse: Array) -> float:
    return float(np.abs(inverse).max())


def require_identified(problem: Problem) -> None:
    """Refuse a diffuse start or an intercept that the observed rows of the design cannot determine."""
    (T, k, m), diffuse = problem.shape, problem.diffuse
    selection = np.zeros((m, len(diffuse)))
    selection[diffuse, range(len(diffuse))] = 1.0
    columns = problem.times(selection)
    labels = [problem.label(int(index)) for index in diffuse]
    if problem.intercept:
        columns = np.concatenate([np.broadcast_to(np.eye(k), (T, k, k)), columns], axis=2)
        labels = [f"the intercept of equation {i}" for i in range(k)] + labels
    if not labels:
        return
    rows = columns[np.broadcast_to(problem.observed, (T, k))]
    for axis in (0, 1, 0):  # equilibrate, so that neither units nor an explosive sample decide the rank
        size = np.linalg.norm(rows, axis=axis, keepdims=True)
        rows = rows / np.where(size > 0, size, 1.0)
    R = _triangle(rows) if len(rows) else np.zeros((len(labels),) * 2)
    dependent = np.flatnonzero(np.abs(R.diagonal()) <= _COLLINEAR)
    if not dependent.size:
        return
    j = dependent[0]
    if not rows[:, j].any():
        cause = "it enters no observed entry"
    elif len(rows) < len(labels):
        cause = f"there are {len(rows)} observed entries for {len(labels)} unknowns"
    else:
        weights = np.abs(np.linalg.solve(R[:j, :j], R[:j, j]))
        others = [labels[i] for i in np.flatnonzero(weights > 1e-6 * weights.max())]
        cause = "its regressor is collinear with that of " + ", ".join(others[:5]) + (", ..." * (len(others) > 5))
    raise ValueError(f"the data cannot identify {labels[j]} from a diffuse start: {cause}; drop it or give a finite P0")
