"""From the arguments that the analyses share to arrays."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...._analysis import dynamics
from ...._arguments import as_count
from ...._labels.dates import locate
from ...._system.limits import within
from ...._system.memory import require
from ...._types import Array
from ...base import Fit


class VARs(NamedTuple):
    """The fitted VAR at some dates."""

    rows: Array  # the dates' positions
    dates: pd.Index
    names: pd.Index
    coefs: Array  # (dates, order, k, k), in levels


class VARMethods(Fit):
    """What each group of methods builds on."""

    def _vars(self, what: str, dates: Any = None, matrices: int = 1) -> VARs:
        """The VARs at ``dates``, if the model is one and that many (k, k) ``matrices`` a date will fit."""
        sample = self._sample
        if not sample.order:
            raise ValueError(f"a regression has no lags, so it has no {what}; use TVAR or TVVAR")
        rows = slice(None) if dates is None else np.array(locate(sample.index, dates, "dates"))
        coefs = self._fitted.lag_matrices(rows)
        require(8 * matrices * coefs[:, 0].size, f"an array of {what}", "choose some with dates=")
        return VARs(np.arange(len(sample.index))[rows], sample.index[rows], sample.endog.columns, coefs)

    def _impact(self, chosen: VARs, kind: str) -> Array:
        """The responses on impact, (dates or 1, k, k)."""
        return dynamics.impact(self._estimate.error_covariance(chosen.rows), kind)


def as_horizon(horizon: int, least: int) -> int:
    """``horizon`` as an integer from ``least`` to the stated limit."""
    horizon = as_count(horizon, "horizon", least)
    within("steps", horizon, "horizon")
    return horizon
