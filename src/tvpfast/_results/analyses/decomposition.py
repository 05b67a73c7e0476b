"""Forecast error variance decompositions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..._labels.dates import locate_one
from ..._plots.decomposition import plot_decomposition
from .by_date import ByHorizon

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
