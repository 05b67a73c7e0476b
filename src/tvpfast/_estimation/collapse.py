"""Telling when a path has stopped smoothing the sample and interpolates it."""

import numpy as np

from .._solvers.results import Smoothed
from .constant import CHUNK, ConstantFit
from .estimate import Regression

_NEGLIGIBLE = 0.01


def diagnose(data: Regression, smoothed: Smoothed, constant: ConstantFit, label: str) -> str | None:
    """The evidence that a fit has collapsed, or None if it has not.

    An equation has collapsed when its mean squared residual is negligible beside both the constant model's
    and that of ``Z_t eta_t``, the part of each observation that the date's own coefficient change absorbs.
    The first alone would accuse a good fit whose coefficients travel far. Both ratios are free of units.
    """
    left, absorbed, count = np.zeros((3, data.k))
    for start in range(0, len(data.y), CHUNK):
        rows = slice(start, start + CHUNK)
        seen = ~np.isnan(data.y[rows])
        left += np.square(smoothed.resid[rows]).sum(axis=0, where=seen)
        absorbed += np.square(data.signal(smoothed.state_resid, rows)).sum(axis=0, where=seen)
        count += seen.sum(axis=0)
    variance = left / count
    collapsed = np.flatnonzero((variance < _NEGLIGIBLE * constant.variance) & (left < _NEGLIGIBLE * absorbed))
    if not len(collapsed):
        return None
    names = data.equations or [f"equation {i}" for i in range(data.k)]
    evidence = [f"{variance[i]:.2g} against {constant.variance[i]:.2g} for {names[i]}" for i in collapsed[:3]]
    if len(collapsed) > 3:
        evidence.append(f"and likewise for {len(collapsed) - 3} more")
    return (
        f"The {label} fit is degenerate: its residual variance has collapsed beside the constant model's "
        f"({', '.join(evidence)}). The path interpolates the sample, so its movements and bands are not "
        'to be trusted. Try method="ml", or method="gls" with covariances of your own.'
    )
