"""Impulse responses at every date, with bands from posterior draws."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._analysis.record import Fitted
from ..._analysis.tails import Band, Simulation
from ..._types import Array
from .by_date import ByHorizon

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("orthogonal", "generalized", "unit")

_BLOCK = 2**25  # numbers held by the bands of one block of dates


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
        from ..._plots.responses import plot_responses

        return plot_responses(self, dates, horizons, response, shock, ax)

    def __repr__(self) -> str:
        return f"Responses(kind={self.kind!r}, cumulative={self.cumulative}, shape={self.shape})"


def bands(
    respond: Callable[[Array, Array], Array],
    fitted: Fitted,
    rows: NDArray[np.intp],
    start: Array,
    shape: tuple[int, ...],
    simulation: Simulation,
) -> tuple[Array, Array]:
    """Pointwise limits of ``respond(coefs, start)``, of this ``shape``, at the date positions ``rows``.

    Dates are taken in blocks of bounded memory. Each block replays the same draws, so a date's band does not
    depend on which other dates were asked for.
    """
    step = max(1, _BLOCK // (math.prod(shape[1:]) * Band.numbers_per_cell(simulation)))
    blocks = range(0, len(rows), step)
    lower, upper = np.empty(shape), np.empty(shape)
    for count, first in enumerate(blocks, 1):
        block = slice(first, first + step)
        band = Band(simulation, lower[block].shape)
        task = partial(_draw_lag_matrices, fitted, rows[block])
        label = "responses" if len(blocks) == 1 else f"responses, part {count} of {len(blocks)}"
        for batch in simulation.run(task, fitted.estimate.smoothed.beta.size, label):
            for coefs in batch:
                band.add(respond(coefs, start[block] if start.ndim == 3 else start)[None])
        lower[block], upper[block] = band.limits()
    return lower, upper


def _draw_lag_matrices(fitted: Fitted, rows: NDArray[np.intp], size: int, rng: np.random.Generator) -> Array:
    return np.concatenate(
        [fitted.data.lag_matrices(drawn.paths[:, rows]) for drawn in fitted.estimate.draws(size, rng)]
    )
