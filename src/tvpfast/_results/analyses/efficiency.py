"""The degree of market efficiency, with a bootstrap band under the null of no predictability."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._labels.views import tidy
from ..._plots.diagnostics import plot_efficiency
from .by_date import ByDate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Efficiency(ByDate):
    """The degree of market efficiency by date: zero when past returns predict nothing.

    Attributes
    ----------
    values : ndarray, (T,)
        The degree. This is what ``np.asarray`` gives.
    upper : Series, (T,), or None
        With no predictability, the degree at a date lies between zero and this with probability
        ``1 - alpha``. None without draws.
    pvalue : Series, (T,), or None
        The chance of a degree at least as large with no predictability.
    dates, names : Index
    alpha : float
    draws : int
    """

    alpha: float
    draws: int
    upper: pd.Series | None
    pvalue: pd.Series | None

    @property
    def degree(self) -> pd.Series:
        """The degree with its dates, (T,)."""
        return pd.Series(self.values, self.dates, name="degree", copy=True)

    @property
    def inefficient(self) -> pd.Series:
        """Whether the degree is above its band at each date, (T,)."""
        if self.upper is None:
            raise ValueError("there is no band without a bootstrap: call efficiency(draws=1000)")
        return (self.degree > self.upper).rename("inefficient")

    def to_frame(self) -> pd.DataFrame:
        """A row per date: date, degree, and upper and pvalue if there is a band."""
        return tidy({"date": self.dates}, degree=self.values, upper=self.upper, pvalue=self.pvalue)

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Plot the degree over time with its band, and return the figure."""
        return plot_efficiency(self.degree, self.upper, self.alpha, ax)

    def __repr__(self) -> str:
        band = "" if self.upper is None else f", above its band on {self.inefficient.mean():.1%} of dates"
        return f"Efficiency({len(self.dates)} dates, median degree {np.median(self.values):.3g}{band})"
