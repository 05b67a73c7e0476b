"""The training-sample prior of Primiceri (2005)."""

from typing import NamedTuple

import numpy as np

from ..._arguments import as_count
from ..._system.memory import require
from ..._types import Array, Mask
from ..common.constant import dependent_columns, fit_constant, triangular_factor
from ..common.regression import Regression

TRAINING = 40  # Primiceri's ten years of quarters
_START_INFLATION = 4.0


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


def training_prior(data: Regression, training: int | None, drift: float) -> tuple[Prior, int]:
    """The prior, and the number of leading dates that it uses up.

    Least squares on the first `training` complete dates gives b, its covariance V, and the errors' covariance S:

        start ~ N(b, 4 V),    Q ~ IW(drift² d V, d),    H ~ IW(S, k + 2)

    where d is `training`, raised if need be so that Q has a mean. With ``training=0`` the whole sample gives b and S,
    and V is scaled to what 40 dates would give.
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
        )
    rows = complete[:training] if training else complete
    coef, root, S = _least_squares(data._replace(y=data.y[rows], design=data.design[rows]), bool(training))
    weight = training or TRAINING
    V = np.kron(root @ root.T, S) * (len(rows) / weight)

    moving = np.ones(data.m, dtype=bool) if data.held is None else ~data.held
    moving = np.concatenate([np.zeros(k * data.intercept, dtype=bool), moving])
    dof = max(weight, int(moving.sum()) + 2)
    Q = InverseWishart(drift**2 * dof * V[np.ix_(moving, moving)], dof)
    return Prior(coef, _START_INFLATION * V, InverseWishart(S, k + 2), Q, moving), int(rows[-1]) + 1 if training else 0


def _least_squares(sample: Regression, held_out: bool) -> tuple[Array, Array, Array]:
    """The coefficients, a root of (X'X)^-1, and the errors' covariance."""
    n = sample.design.shape[1] + sample.intercept
    try:
        constant = fit_constant(sample)
        constant.require_noise(sample)
        R = triangular_factor(sample.design, sample.y, sample.intercept)
        if dependent_columns(R):
            raise ValueError("the equations' residuals are collinear; is one series a combination of the others?")
    except ValueError as error:
        if not held_out:
            raise
        raise ValueError(
            f"in the training sample, the first {len(sample.y)} complete dates, {error} "
            "(or raise training, or pass training=0)"
        ) from None
    coef = np.concatenate([constant.intercept[: sample.k * sample.intercept], constant.beta])
    root: Array = np.linalg.inv(R[:n, :n]).astype(np.float64)
    return coef, root, R[n:, n:].T @ R[n:, n:] / (len(sample.y) - n)
