"""Telling when a path has stopped smoothing the sample and interpolates it."""

import numpy as np

from ..._solvers.results import Smoothed
from ..common.constant import CHUNK, ConstantFit
from ..common.regression import Regression

_NEGLIGIBLE = 0.01
_SMALL = 0.05


def diagnose(data: Regression, smoothed: Smoothed, constant: ConstantFit, label: str) -> str | None:
    """The evidence that a fit has collapsed, or None if it has not.

    An equation has collapsed when its mean squared residual is negligible beside the constant model's, and small
    beside the median square of ``Z_t eta_t``, the part of each observation that the date's own coefficient change
    absorbs. The first alone would accuse a good fit whose coefficients travel far, and a mean in place of the median
    one whose regressors have a burst. Both ratios are free of units.
    """
    chunks = [slice(start, start + CHUNK) for start in range(0, len(data.y), CHUNK)]
    left, count, absorbing = np.zeros((3, data.k))
    for rows in chunks:
        seen = ~np.isnan(data.y[rows])
        left += np.square(smoothed.resid[rows]).sum(axis=0, where=seen)
        count += seen.sum(axis=0)
    variance = left / count
    negligible = variance < _NEGLIGIBLE * constant.variance
    if not negligible.any():
        return None
    for rows in chunks:
        absorbed = np.square(data.signal(smoothed.state_resid, rows))
        absorbing += ((variance < _SMALL * absorbed) & ~np.isnan(data.y[rows])).sum(axis=0)
    collapsed = np.flatnonzero(negligible & (absorbing > count / 2))
    if not len(collapsed):
        return None
    names = data.equation_names
    evidence = [f"{variance[i]:.2g} against {constant.variance[i]:.2g} for {names[i]}" for i in collapsed[:3]]
    if len(collapsed) > 3:
        evidence.append(f"and likewise for {len(collapsed) - 3} more")
    return (
        f"The {label} fit is degenerate: its residual variance has collapsed beside the constant model's "
        f"({', '.join(evidence)}), so the path interpolates the sample. "
        'Use method="adaptive" or method="ml".'
    )
