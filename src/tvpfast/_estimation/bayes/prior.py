"""The training-sample prior of Primiceri (2005)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from ..._arguments import as_count
from ..._solvers.inputs.covariance import cholesky
from ..._system.memory import require
from ..._types import Array, Mask
from ..common.constant import dependent_columns, fit_constant, triangular_factor
from ..common.regression import Regression

TRAINING = 40  # Primiceri's ten years of quarters
_START_INFLATION = 4.0
_RELATION_DRIFT, _VARIANCE_DRIFT = 0.1, 0.01  # his k_S and k_W
_INSTEAD = 'or use method="adaptive", whose prior needs no least squares'


class InverseWishart(NamedTuple):
    """The distribution whose inverse is Wishart with scale ``scale^-1``; its mean is scale / (dof - size - 1)."""

    scale: Array
    dof: float


class Prior(NamedTuple):
    """For a state of s entries: the k constant intercepts, if there are any, then the m coefficients."""

    mean: Array  # (s,), of the start
    cov: Array  # (s, s)
    H: InverseWishart
    Q: InverseWishart  # of the entries that move
    moving: Mask  # (s,)


class ErrorPrior(NamedTuple):
    """For the k (k + 1) / 2 entries that set a moving H. They are independent walks: see `walks`."""

    mean: Array  # of the start
    cov: Array  # block diagonal
    steps: list[InverseWishart]  # for each walk


def walks(k: int) -> list[slice]:
    """Where each walk is: the coefficients of each later error on those before it, then the log variances."""
    return [slice(i * (i - 1) // 2, i * (i + 1) // 2) for i in range(1, k + 1)]


def error_prior(prior: Prior) -> ErrorPrior:
    """The prior that goes with ``training_prior(..., volatility=True)``, whose H is IW(d S, d).

    The start is centred on the coefficients a and log variances h of S. With V the covariance of a row of a under that
    inverse Wishart, and j the size of a walk:

        a ~ N(., 4 V), its steps' covariance ~ IW(0.1² (j + 1) V, j + 1);    h ~ N(., I), IW(0.01² (j + 1) I, j + 1)
    """
    k, dof = len(prior.H.scale), prior.H.dof
    L = cholesky(prior.H.scale / dof)
    inverse, sd = solve_triangular(L, np.eye(k), lower=True), L.diagonal()
    rows = [sd[i] ** 2 * inverse[:i, :i].T @ inverse[:i, :i] / (dof - k + i - 1) for i in range(1, k)]
    shapes = [*(_RELATION_DRIFT**2 * V for V in rows), _VARIANCE_DRIFT**2 * np.eye(k)]
    return ErrorPrior(
        mean=np.append(-(sd[:, None] * inverse)[np.tril_indices(k, -1)], 2 * np.log(sd)),
        cov=block_diag(*(_START_INFLATION * V for V in rows), np.eye(k)),
        steps=[InverseWishart((len(V) + 1) * V, len(V) + 1) for V in shapes],
    )


def training_prior(data: Regression, training: int | None, drift: float, volatility: bool = False) -> tuple[Prior, int]:
    """The prior, and the number of leading dates that it uses up.

    Least squares on the first `training` complete dates gives b, its covariance V, and the errors' covariance S:

        start ~ N(b, 4 V),    Q ~ IW(drift² d V, d),    H ~ IW(S, k + 2)

    where d is `training`, raised if need be so that Q has a mean. With ``training=0`` the whole sample gives b and S,
    and V is scaled to what 40 dates would give. With `volatility`, S divides by the dates and not by the degrees of
    freedom, as in bvarsv, and H is only a step towards `error_prior`.
    """
    k, n = data.k, data.design.shape[1] + data.intercept
    require(8 * 12 * (n * k) ** 2, f'method="bayes" for {data.m} coefficients', 'use method="ml"')
    complete = np.flatnonzero(~np.isnan(data.y).any(axis=1))
    if training is None:
        training = max(min(TRAINING, len(complete) // 3), 2 * n + k)
    as_count(training, "training", 0)
    if 0 < training < n + k:
        raise ValueError(f"training must be 0 or at least {n + k}, the regressors plus the series, not {training}")
    if len(complete) < max(training + 1, n + k):
        raise ValueError(
            f"too few rows: {len(complete)} dates have no missing entry, and the prior needs "
            + (f"more than training={training}; lower it, or pass training=0" if training else str(n + k))
            + f"; {_INSTEAD}"
        )
    rows = complete[:training] if training else complete
    coef, root, S = _least_squares(data._replace(y=data.y[rows], design=data.design[rows]), bool(training))
    S /= len(rows) if volatility else len(rows) - n
    weight = training or TRAINING
    V = np.kron(root @ root.T, S) * (len(rows) / weight)

    moving = moving_entries(data)
    dof = max(weight, int(moving.sum()) + 2)
    Q = InverseWishart(drift**2 * dof * V[np.ix_(moving, moving)], dof)
    dof = max(weight, k + 2)
    H = InverseWishart(dof * S, dof) if volatility else InverseWishart(S, k + 2)
    return Prior(coef, _START_INFLATION * V, H, Q, moving), int(rows[-1]) + 1 if training else 0


def moving_entries(data: Regression) -> Mask:
    """Of the state."""
    moving = np.ones(data.m, dtype=bool) if data.held is None else ~data.held
    return np.concatenate([np.zeros(data.k * data.intercept, dtype=bool), moving])


def _least_squares(sample: Regression, held_out: bool) -> tuple[Array, Array, Array]:
    """The coefficients, a root of (X'X)^-1, and the errors' sums of squares and products."""
    n = sample.design.shape[1] + sample.intercept
    try:
        constant = fit_constant(sample)
        constant.require_noise(sample)
        R = triangular_factor(sample.design, sample.y, sample.intercept)
        if dependent_columns(R):
            raise ValueError("the equations' residuals are collinear; is one series a combination of the others?")
    except ValueError as error:
        message = str(error)
        if held_out:
            where = f"in the training sample, the first {len(sample.y)} complete dates"
            message = f"{where}, {message} (or raise training, or pass training=0)"
        raise ValueError(message if "adaptive" in message else f"{message}; {_INSTEAD}") from None
    coef = np.concatenate([constant.intercept[: sample.k * sample.intercept], constant.beta])
    root: Array = np.linalg.inv(R[:n, :n]).astype(np.float64)
    return coef, root, R[n:, n:].T @ R[n:, n:]
