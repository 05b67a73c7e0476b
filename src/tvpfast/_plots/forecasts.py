"""Figures of forecasts."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._analysis.forecast import Forecast
from .._analysis.labels import locate
from .._analysis.one_step import OneStep
from .._arguments import as_count
from .lines import Line, draw, level

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _chosen(columns: pd.Index, names: Any) -> list[int]:
    return list(range(len(columns))) if names is None else locate(columns, names, "names")


def plot_forecast(forecast: Forecast, names: Any, history: int | None, ax: Any) -> "Figure":
    """See `Forecast.plot`."""
    future, chosen = forecast.mean.index, _chosen(forecast.mean.columns, names)
    history = max(20, 4 * len(future)) if history is None else as_count(history, "history", 1)
    past, by_step = forecast._observed.iloc[-history:], future.name == "step"
    index = pd.RangeIndex(1 - len(past), len(future) + 1) if by_step else past.index.append(future)
    data = np.vstack([past, np.full(forecast.shape, np.nan)])
    lead = np.vstack([np.full_like(data[: len(past) - 1], np.nan), past.iloc[-1:]])  # fans out from the last
    mean, lower, upper = (np.vstack([lead, part]) for part in (forecast.mean, forecast.lower, forecast.upper))
    panels = [(past.columns[i], [Line("", mean[:, i], (lower[:, i], upper[:, i]), data[:, i])]) for i in chosen]
    title = f"Forecasts, {level(forecast.alpha)} intervals"
    return draw(panels, index, ax, title, xlabel="step" if by_step else None)[0]


def plot_one_step(forecasts: OneStep, names: Any, ax: Any) -> "Figure":
    """See `OneStep.plot`."""
    columns = forecasts.mean.columns
    chosen = _chosen(columns, names)
    mean, lower, upper, data = map(np.asarray, (forecasts.mean, forecasts.lower, forecasts.upper, forecasts.actual))
    panels = [(columns[i], [Line("", mean[:, i], (lower[:, i], upper[:, i]), data[:, i])]) for i in chosen]
    title = f"One-step forecasts, {level(forecasts.alpha)} intervals, and the data"
    figure, axes = draw(panels, forecasts.mean.index, ax, title)
    # The first intervals after a diffuse start are so wide that they would flatten everything else.
    for panel, shown in zip(axes, [chosen] if len(axes) == 1 else [[i] for i in chosen], strict=True):
        half = (upper - mean)[:, shown]
        room = np.nanmedian(half) if np.isfinite(half).any() else 0.0
        low, high = np.nanmin(data[:, shown]) - room, np.nanmax(data[:, shown]) + room
        if low < high:
            panel.set_ylim(low, high)
    return figure
