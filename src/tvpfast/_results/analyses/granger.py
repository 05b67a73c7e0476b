"""Granger causality by date."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ..._arguments import check_alpha
from ..._labels.dates import span
from ..._labels.views import ArrayView, tidy
from ..._plots.diagnostics import plot_test
from ..._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Granger(ArrayView):
    """At each date, the Wald test that the `causing` series do not help to predict the `caused`.

    Attributes
    ----------
    values : ndarray, (dates,)
        The statistic. This is what ``np.asarray`` gives.
    dates, causing, caused : Index
    df : int
        The number of restrictions.
    covariance : {"exact", "draws"}
        Whether the coefficients' covariance is exact, or was estimated from posterior draws.
    """

    values: Array
    dates: pd.Index
    causing: pd.Index
    caused: pd.Index
    df: int
    covariance: str

    @property
    def statistic(self) -> pd.Series:
        """The statistic with its dates, (dates,)."""
        return pd.Series(self.values, self.dates, name="statistic", copy=True)

    @property
    def pvalue(self) -> pd.Series:
        """From the chi-squared distribution, for each date alone: (dates,)."""
        from scipy.special import chdtrc

        return pd.Series(chdtrc(self.df, self.values), self.dates, name="pvalue")

    def to_frame(self) -> pd.DataFrame:
        """A row per date: date, statistic, df, pvalue."""
        return tidy({"date": self.dates}, statistic=self.values, df=[self.df] * len(self), pvalue=self.pvalue)

    def plot(self, *, alpha: float = 0.05, ax: "Axes | None" = None) -> "Figure":
        """Plot the statistic over time, shade the dates that reject at the level `alpha`, and return the figure."""
        from scipy.special import chdtri

        check_alpha(alpha)
        title = f"Granger causality: {self._direction}"
        return plot_test(self.statistic, float(chdtri(self.df, alpha)), alpha, title, ax)

    @property
    def _direction(self) -> str:
        return f"{span(self.causing)} → {span(self.caused)}"

    def __repr__(self) -> str:
        share = (self.pvalue < 0.05).mean()
        direction = self._direction.replace("→", "->")
        return f"Granger({direction}, df={self.df}, covariance={self.covariance!r}, p < 0.05 on {share:.1%} of dates)"
