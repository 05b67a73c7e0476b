"""Columns that no model can use: empty, constant, or a multiple of another."""

import numpy as np

from .._types import Array, Mask
from .inputs import Table

_SCREEN = 64  # rows that settle nearly every pair
_ROUNDING = 1e-6  # covers a multiple that was computed in single precision


def check_columns(y: Table, x: Table | None, arguments: tuple[str, str], has_intercept: bool) -> None:
    """Raise a ValueError naming any such column. ``x`` may hold a constant if the model has no intercept."""
    columns: list[tuple[str, Array]] = []
    for table, argument in zip((y, x), arguments, strict=True):
        if table is None:
            continue
        for name, values in zip(table.names, table.values.T, strict=True):
            what = f"column {name!r} of {argument}"
            low, high = np.fmin.reduce(values), np.fmax.reduce(values)
            if np.isnan(low):
                raise ValueError(f"{what} is all missing")
            if low == high and (table is y or low == 0):
                raise ValueError(f"{what} is constant (always {low:g})")
            if low == high and has_intercept:
                raise ValueError(
                    f'{what} is constant, and the model has an intercept already; drop it or pass intercept="none"'
                )
            columns.append((what, values))
    head = np.column_stack([values[:_SCREEN] for _, values in columns])
    for j, (what, values) in enumerate(columns):
        for i in np.flatnonzero(_may_be_multiple(head[:, j], head[:, :j])):
            factor = _factor(values, columns[i][1])
            if factor is not None:
                raise ValueError(f"{what} is a multiple of {columns[i][0]} ({factor:.6g} times it); drop one")


def _may_be_multiple(a: Array, others: Array) -> Mask:
    """Whether each pair of consecutive rows is proportional, or has a missing entry."""
    left, right = a[1:, None] * others[:-1], a[:-1, None] * others[1:]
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
