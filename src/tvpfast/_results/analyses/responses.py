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
    values : ndarray, (dates, horizon + 1, k, shocks)
        By date, horizon from 0, response and shock. This is what ``np.asarray`` gives.
    lower, upper : ndarray of the same shape, or None
        The pointwise band of coverage ``1 - alpha``, if draws were asked for.
    accepted : Series, (dates,), or None
        For ``kind="sign"``: the share of rotations that meet the restrictions.
    kept : Series, (dates,), or None
        Likewise: the number of draws for which one was found. The values are their medians.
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
    accepted: pd.Series | None = None
    kept: pd.Series | None = None
    _shocks: pd.Index | None = None

    _first_horizon = 0

    @property
    def shocks(self) -> pd.Index:
        """The names of the shocks: the keys of ``signs``, or else the series'."""
        return self.names if self._shocks is None else self._shocks

    def _labels(self) -> tuple[dict[str, pd.Index], dict[str, Array | None]]:
        return super()._labels()[0], {"lower": self.lower, "upper": self.upper}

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
        kind = "sign-restricted" if self.kind == "sign" else self.kind
        title = f"{'Cumulative responses' if self.cumulative else 'Responses'} to {kind} shocks"
        curves = Curves(self.values, band, self.alpha, self.dates, self.horizons, self.names, self.shocks)
        return plot_responses(curves, title, dates, horizons, response, shock, ax)

    def __repr__(self) -> str:
        accepted = "" if self.accepted is None else f", {100 * self.accepted.mean():.3g}% of rotations accepted"
        return f"Responses(kind={self.kind!r}, cumulative={self.cumulative}, shape={self.shape}{accepted})"
