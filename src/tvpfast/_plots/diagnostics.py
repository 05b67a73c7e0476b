"""Figures of one series over time: efficiency, the largest root, and the constancy test's path."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import style
from .lines import level

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_REFERENCE: dict[str, Any] = {"color": "0.3", "linewidth": 0.8, "linestyle": "--"}


def _series(values: pd.Series, title: str, ax: Any) -> tuple["Figure", "Axes", Any, Any]:
    figure, (panel,) = style.panels(1, ax)
    x = style.time_axis(panel, values.index)
    panel.set_title(title, fontsize=10)
    return figure, panel, x, style.draw_path(panel, x, values.to_numpy())


def plot_efficiency(degree: pd.Series, upper: pd.Series | None, alpha: float, ax: Any) -> "Figure":
    """The degree of efficiency over a band from zero to `upper`."""
    figure, panel, x, line = _series(degree, "Degree of market efficiency (0 is efficient)", ax)
    if upper is not None:
        band = panel.fill_between(x, 0, upper.to_numpy(), color="0.85", linewidth=0)
        style.legend(panel, [line, band], ["degree", f"{level(alpha)} band with no predictability"])
    panel.set_ylim(bottom=0)
    return figure


def plot_roots(roots: pd.Series, shaded: pd.Index, ax: Any) -> "Figure":
    """The largest root, with the explosive dates `shaded`."""
    explosive = roots.index.isin(shaded)
    title = f"Largest root: explosive on {explosive.sum()} of {len(roots)} dates"
    figure, panel, x, _ = _series(roots, title, ax)
    panel.axhline(1, **_REFERENCE)
    # The edge keeps a single explosive date visible.
    shade: dict[str, Any] = {
        "color": style.COLORS[1],
        "alpha": 0.2,
        "linewidth": 1,
        "transform": panel.get_xaxis_transform(),
    }
    if explosive.any():
        panel.fill_between(x, 0, 1, where=explosive, **shade)
    if np.allclose(roots, 1, rtol=1e-8, atol=0):  # unit roots, and only rounding
        panel.set_ylim(0.95, 1.05)
    return figure


def plot_constancy(path: pd.Series, df: int, pvalue: float, ax: Any) -> "Figure":
    """The path whose mean is the Nyblom-Hansen statistic, beside its expectation."""
    title = f"Nyblom-Hansen test: L = {path.mean():.3g} on {df} df, p = {pvalue:.2g}"
    figure, panel, x, line = _series(path, title, ax)
    share = np.arange(1, len(path) + 1) / len(path)
    expected = style.draw_path(panel, x, df * share * (1 - share), **_REFERENCE)
    style.legend(panel, [line, expected], ["squared running sum of scores", "expected if constant"])
    panel.set_ylim(bottom=0)
    return figure
