"""Columns that no model can use, being empty or constant, and those that least squares cannot: multiples."""

import numpy as np

from .._labels.tables import Table
from .._types import Array, Mask

_SCREEN = 8  # rows, from the first that two columns share, that settle nearly every pair
_ROUNDING = 1e-6  # covers a multiple that was computed in single precision


def check_columns(table: Table, argument: str, regressors: bool, has_intercept: bool) -> None:
    """Raise a ValueError naming any empty or constant column. Regressors may hold a constant if there is no other."""
    for name, low, high in zip(
        table.names, map(np.fmin.reduce, table.values.T), map(np.fmax.reduce, table.values.T), strict=True
    ):
        what = f"column {name!r} of {argument}"
        if np.isnan(low):
            raise ValueError(f"{what} is all missing")
        if low == high and (not regressors or low == 0):
            raise ValueError(f"{what} is constant (always {low:g})")
        if low == high and has_intercept:
            raise ValueError(
                f'{what} is constant, and the model has an intercept already; drop it or pass intercept="none"'
            )


def refuse_multiples(y: Table, x: Table, arguments: tuple[str, str]) -> None:
    """Raise a ValueError naming a column that is a multiple of another."""
    columns = [
        (f"column {name!r} of {argument}", values)
        for table, argument in zip((y, x), arguments, strict=True)
        for name, values in zip(table.names, table.values.T, strict=True)
    ]
    stacked = np.column_stack([values for _, values in columns])
    seen = ~np.isnan(stacked)
    first, last = seen.argmax(axis=0), len(stacked) - 1 - seen[::-1].argmax(axis=0)
    for j, (what, values) in enumerate(columns):
        start, stop = np.maximum(first[:j], first[j]), np.minimum(last[:j], last[j])
        others = np.flatnonzero(stop > start + 1)
        rows = np.minimum(start[others] + np.arange(_SCREEN)[:, None], stop[others])
        for i in others[_may_be_multiple(values[rows], stacked[rows, others])]:
            factor = _factor(values, columns[i][1])
            if factor is not None:
                raise ValueError(
                    f"{what} is a multiple of {columns[i][0]} ({factor:.6g} times it); "
                    'drop one, or use method="adaptive"'
                )


def _may_be_multiple(a: Array, b: Array) -> Mask:
    """For each column, whether every pair of consecutive rows is proportional or has a missing entry."""
    left, right = a[1:] * b[:-1], a[:-1] * b[1:]
    return np.logical_not((np.abs(left - right) > 4 * _ROUNDING * np.abs(left)).any(axis=0))


def _factor(a: Array, b: Array) -> float | None:
    """The c with ``a = c b`` in every shared row, if there is one."""
    shared = ~(np.isnan(a) | np.isnan(b))
    a, b = a[shared], b[shared]
    if len(a) < 3 or not a.any() or not b.any():
        return None
    t = np.abs(b).argmax()
    factor = a[t] / b[t]
    # Judged row by row, or an explosive path's last rows would decide; and against the spread, or any two
    # series far from zero would pass.
    size = np.minimum(np.abs(a), np.ptp(a) or np.inf)
    return float(factor) if (np.abs(a - factor * b) <= _ROUNDING * size).all() else None
