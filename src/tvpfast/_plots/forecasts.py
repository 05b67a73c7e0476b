"""Figures of forecasts."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._labels.dates import locate
from .._types import Array
from .lines import Line, Panel, draw, level

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _chosen(columns: pd.Index, names: Any) -> list[int]:
    return list(range(len(columns))) if names is None else locate(columns, names, "names")


def _panels(columns: pd.Index, chosen: list[int], data: Array, mean: Array, lower: Array, upper: Array) -> list[Panel]:
    return [(columns[i], [Line("", mean[:, i], (lower[:, i], upper[:, i]), data[:, i])]) for i in chosen]


def plot_forecast(
    past: pd.DataFrame, mean: pd.DataFrame, lower: pd.DataFrame, upper: pd.DataFrame, names: Any, alpha: float, ax: Any
) -> "Figure":
    """Forecasts that fan out from the last of the `past` rows."""
    index, xlabel = _axis(past.index, mean.index)
    data = np.vstack([past, np.full(mean.shape, np.nan)])
    lead = np.vstack([np.full_like(data[: len(past) - 1], np.nan), past.iloc[-1:]])
    ahead = (np.vstack([lead, part]) for part in (mean, lower, upper))
    panels = _panels(past.columns, _chosen(past.columns, names), data, *ahead)
    return draw(panels, index, ax, f"Forecasts, {level(alpha)} intervals", xlabel=xlabel)[0]


def _axis(past: pd.Index, future: pd.Index) -> tuple[pd.Index, str | None]:
    """The x axis and its label. Steps that have no dates of their own follow dated rows at the rows' mean spacing."""
    if future.name != "step":
        return past.append(future), None
    if len(past) < 2 or not (isinstance(past, pd.DatetimeIndex) or past.inferred_type == "date"):
        return pd.RangeIndex(1 - len(past), len(future) + 1), "step"
    past = pd.DatetimeIndex(past)
    spacing = (past[-1] - past[0]) / (len(past) - 1)
    return past.append(pd.DatetimeIndex([past[-1] + step * spacing for step in future])), "future dates are approximate"


def plot_one_step(
    actual: pd.DataFrame,
    forecasts: pd.DataFrame,
    below: pd.DataFrame,
    above: pd.DataFrame,
    names: Any,
    alpha: float,
    ax: Any,
) -> "Figure":
    """Forecasts and their intervals over the data."""
    chosen = _chosen(actual.columns, names)
    data, mean, lower, upper = map(np.asarray, (actual, forecasts, below, above))
    panels = _panels(actual.columns, chosen, data, mean, lower, upper)
    title = f"One-step forecasts, {level(alpha)} intervals, and the data"
    figure, axes = draw(panels, actual.index, ax, title)
    # The first intervals after a diffuse start are so wide that they would flatten everything else.
    for panel, shown in zip(axes, [chosen] if len(axes) == 1 else [[i] for i in chosen], strict=True):
        half = (upper - mean)[:, shown]
        room = np.nanmedian(half) if np.isfinite(half).any() else 0.0
        low, high = np.nanmin(data[:, shown]) - room, np.nanmax(data[:, shown]) + room
        if low < high:
            panel.set_ylim(low, high)
    return figure
