"""Forecast error variance decompositions, and the connectedness measures of Diebold and Yilmaz."""

from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._arguments import check_choice
from ..._labels.dates import locate, locate_one, span
from ..._labels.views import tidy
from ..._plots.connectedness import plot_measure, plot_table
from ..._plots.decomposition import plot_decomposition
from ..._types import Array
from .by_date import ByDate, ByHorizon

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALL_PAIRS = 5  # up to this many variables, every pair is drawn
_MEASURES = {"to": "Connectedness to others", "from": "Connectedness from others", "net": "Net connectedness"}


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition(ByHorizon):
    """Each shock's share of each variable's forecast error variance, by date.

    Attributes
    ----------
    values : ndarray, (dates, horizon, k, k)
        By date, horizon from 1, response and shock; fractions that sum to one over the shocks. This is what
        ``np.asarray`` gives.
    dates, names : Index
    kind : str
    """

    kind: str

    _first_horizon = 1

    def to_frame(self) -> pd.DataFrame:
        """A long table: date, horizon, response, shock, value."""
        return self._tidy()

    def plot(self, *, horizon: int | None = None, response: Any = None, ax: Any = None) -> "Figure":
        """Plot the shares over time, stacked.

        Parameters
        ----------
        horizon : int, optional
            The default is the last.
        response : name or list, optional
            One panel for each; all by default. Beyond seven variables, the shocks shown are each variable's
            own, the five largest others over all panels, and the rest together.
        ax : Axes or array of Axes, optional

        Returns
        -------
        Figure
        """
        h = -1 if horizon is None else locate_one(self.horizons, horizon, "horizon")
        title = f"Variance shares at horizon {self.horizons[h]}, {self.kind} shocks, %"
        return plot_decomposition(self.values[:, h], self.dates, self.names, title, response, ax)

    def __repr__(self) -> str:
        return f"Decomposition(kind={self.kind!r}, shape={self.shape})"


@dataclass(frozen=True, eq=False, repr=False)
class Connectedness(ByDate):
    """Connectedness by date, in percent.

    Attributes
    ----------
    values : ndarray, (dates, k, k)
        Entry (t, i, j) is the share of variable i's forecast error variance that comes from shocks to j. Rows
        sum to 100. This is what ``np.asarray`` gives.
    dates, names : Index
    kind : str
    horizon : int
    """

    kind: str
    horizon: int

    def _spillovers(self, axis: int) -> Array:
        return np.einsum("tij,ij->tj" if axis == 1 else "tij,ij->ti", self.values, 1 - np.eye(len(self.names)))

    @property
    def total(self) -> pd.Series:
        """The share that comes from other variables, averaged over the variables: (dates,)."""
        return pd.Series(self._spillovers(2).mean(axis=1), self.dates, name="total")

    @property
    def to(self) -> pd.DataFrame:
        """What each variable gives to all others, its column's sum off the diagonal: (dates, k)."""
        return pd.DataFrame(self._spillovers(1), self.dates, self.names)

    @property
    def from_(self) -> pd.DataFrame:
        """What each variable takes from all others, its row's sum off the diagonal: (dates, k)."""
        return pd.DataFrame(self._spillovers(2), self.dates, self.names)

    @property
    def net(self) -> pd.DataFrame:
        """``to - from_``, positive for a net transmitter: (dates, k)."""
        return self.to - self.from_

    @property
    def pairwise(self) -> pd.DataFrame:
        """Net pairwise connectedness, (dates, k k): column (a, b) is what a gives b less what b gives a."""
        net = self.values.transpose(0, 2, 1) - self.values
        columns = pd.MultiIndex.from_product([self.names, self.names], names=["source", "target"])
        return pd.DataFrame(net.reshape(len(net), -1), self.dates, columns)

    def table(self, date: Any = None) -> pd.DataFrame:
        """The connectedness table at a date, or on average.

        Parameters
        ----------
        date : label, list or slice, optional
            The table is the average over these dates; all of them by default.

        Returns
        -------
        DataFrame, (k + 1, k + 1)
            Rows receive and columns give. The column ``FROM`` and the row ``TO`` are sums off the diagonal.
            They meet in the sum of either, which is k times the total.
        """
        rows = slice(None) if date is None else locate(self.dates, date, "date")
        shares = self.values[rows].mean(axis=0)
        off = shares - np.diag(np.diag(shares))
        table = np.block([[shares, off.sum(axis=1)[:, None]], [off.sum(axis=0), off.sum()]])
        return pd.DataFrame(table, [*self.names, "TO"], [*self.names, "FROM"])

    def to_frame(self) -> pd.DataFrame:
        """A long table: date, response, shock, value."""
        return tidy({"date": self.dates, "response": self.names, "shock": self.names}, value=self.values)

    def plot(self, what: str = "total", *, names: Any = None, date: Any = None, ax: Any = None) -> "Figure":
        """Plot a measure over time, or the table as a heat map.

        Parameters
        ----------
        what : {"total", "to", "from", "net", "pairwise", "table"}
        names : name or list, optional
            The variables to show; all by default. For ``"pairwise"``, each pair among them has a panel; one
            name is paired with every other variable, as the first is by default beyond five variables.
        date : label, list or slice, optional
            For ``"table"``, as in `table`.
        ax : Axes or array of Axes, optional

        Returns
        -------
        Figure
        """
        check_choice(what, "what", ("total", *_MEASURES, "pairwise", "table"))
        if date is not None and what != "table":
            raise ValueError('date applies only to what="table"')
        k = len(self.names)
        chosen = list(range(k)) if names is None else locate(self.names, names, "names")
        if what == "table":
            dates = self.dates if date is None else self.dates[locate(self.dates, date, "date")]
            when = span(dates) if len(dates) == 1 else f"average of {len(dates)} dates"
            return plot_table(self.table(date).iloc[chosen, chosen], f"Connectedness, %: {when}", ax)
        if what == "total":
            return plot_measure(self.total.to_frame(None), "Total connectedness, %", ax)
        if what in _MEASURES:
            measure = getattr(self, "from_" if what == "from" else what)
            return plot_measure(measure.iloc[:, chosen], f"{_MEASURES[what]}, %", ax)
        pairs = list(combinations(chosen, 2))
        if len(chosen) == 1 or (names is None and k > _ALL_PAIRS):
            pairs = [(chosen[0], j) for j in range(k) if j != chosen[0]]
        labels = [f"{self.names[i]} → {self.names[j]}" for i, j in pairs]
        net = self.pairwise.iloc[:, [i * k + j for i, j in pairs]].set_axis(labels, axis=1)
        return plot_measure(net, "Net pairwise connectedness, %", ax)

    def __repr__(self) -> str:
        return (
            f"Connectedness(kind={self.kind!r}, horizon={self.horizon}, shape={self.shape}, "
            f"mean total={self.total.mean():.2f})"
        )
