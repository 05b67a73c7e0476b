"""What ``method="ml"`` refuses before it searches."""

import numpy as np

from ..._solvers.inputs.problem import Problem
from ..._types import Array, Mask
from ..common.constant import dependent_columns, triangular_factor
from ..common.regression import Regression


def free_coefficients(data: Regression, problem: Problem, q: str) -> Mask:
    """The coefficients (n, k) that may have a variance. There must be one."""
    free = np.ones(data.m, dtype=bool) if data.held is None else ~data.held
    if q == "diagonal":  # a diffuse start absorbs a dummy for one date, so the likelihood is flat in its variance
        dates = (problem.X[:, 0] != 0).T.astype(float) @ ~np.isnan(data.y)
        free[problem.diffuse] &= dates.ravel()[problem.diffuse] > 1
    if not free.any():
        raise ValueError(
            'method="ml" needs a coefficient that can move, but each is held constant or enters at one date only'
        )
    return free.reshape(-1, data.k)


def require_rows(data: Regression) -> None:
    """Refuse a sample that leaves fewer residuals than series."""
    dates, n = int((~np.isnan(data.y)).any(axis=1).sum()), data.design.shape[1] + data.intercept
    if dates < n + max(data.k, 2):
        raise ValueError(
            f'too few rows: method="ml" needs {n + max(data.k, 2)} usable dates to estimate H for {data.k} series on '
            f'{n} regressors, and there are {dates}; use method="adaptive", or fewer lags or series'
        )


def require_full_rank(data: Regression, resid: Array) -> None:
    """Refuse a sample in which a combination of the series has no error, as the likelihood then has no maximum."""
    if involved := dependent_columns(triangular_factor(np.nan_to_num(resid), resid[:, :0])):
        names = ", ".join(repr(data.equations[i]) if data.equations else f"equation {i}" for i in involved)
        raise ValueError(
            f"the errors of {names} are collinear, so H is singular and the likelihood has no maximum; "
            'use method="adaptive", or drop one of those series'
        )
