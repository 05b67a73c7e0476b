"""Impulse responses at every date, with bands from posterior draws."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..._plots.responses import Curves, plot_responses
from ..._types import Array
from .by_date import ByHorizon

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Responses(ByHorizon):
    """Impulse responses by date.

    Attributes
    ----------
    values : ndarray, (dates, horizon + 1, k, k)
        By date, horizon from 0, response and shock. This is what ``np.asarray`` gives.
    lower, upper : ndarray of the same shape, or None
        The pointwise band of coverage ``1 - alpha``, if draws were asked for.
    dates, names : Index
    kind : str
    cumulative : bool
    alpha : float
    """

    kind: str
    cumulative: bool
    alpha: float
    lower: Array | None
    upper: Array | None

    _first_horizon = 0

    def to_frame(self) -> pd.DataFrame:
        """A long table: date, horizon, response, shock, value, and lower and upper if there is a band."""
        return self._tidy(lower=self.lower, upper=self.upper)

    def plot(
        self,
        *,
        dates: Any = None,
        horizons: Any = None,
        response: Any = None,
        shock: Any = None,
        ax: Any = None,
    ) -> "Figure":
        """Plot by horizon at chosen dates or, given ``horizons``, over time.

        Parameters
        ----------
        dates : label or list, optional
            One line for each. The default is the first, middle and last date.
        horizons : int or list, optional
            Plot over time instead, with one line for each.
        response, shock : name or list, optional
            One panel for each pair. The default is all pairs up to four variables, and beyond that every
            response to the first shock.
        ax : Axes or array of Axes, optional

        Returns
        -------
        Figure
        """
        band = None if self.lower is None or self.upper is None else (self.lower, self.upper)
        title = f"{'Cumulative responses' if self.cumulative else 'Responses'} to {self.kind} shocks"
        curves = Curves(self.values, band, self.alpha, self.dates, self.horizons, self.names, self.names)
        return plot_responses(curves, title, dates, horizons, response, shock, ax)

    def __repr__(self) -> str:
        return f"Responses(kind={self.kind!r}, cumulative={self.cumulative}, shape={self.shape})"
