"""Figures of variance decompositions and connectedness."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._labels.dates import locate
from .._types import Array
from . import style
from .lines import finish, is_single

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALL_SHOCKS = 7
_LARGEST = 5


def plot_decomposition(values: Array, dates: pd.Index, names: pd.Index, title: str, response: Any, ax: Any) -> "Figure":
    """Fractions (date, response, shock), stacked over time."""
    k = len(names)
    default = [0] if is_single(ax) else list(range(k))
    responses = default if response is None else locate(names, response, "response")
    shares = 100 * values[:, responses]  # (date, panel, shock)
    labels, colors = list(names), list(style.COLORS[:k])
    if k > _ALL_SHOCKS:
        own = np.eye(k)[responses]
        others = shares * (1 - own)
        order = np.argsort(-others.sum(axis=(0, 1)))
        largest, rest = order[:_LARGEST], order[_LARGEST:]
        parts = [(shares * own).sum(axis=2), others[..., largest], others[..., rest].sum(axis=2)]
        shares, labels = np.dstack(parts), ["own", *names[largest], "all others"]
        colors = ["0.4", *style.COLORS[:_LARGEST], "0.85"]

    figure, axes = style.panels(len(responses), ax)
    for panel, name, layers in zip(axes, names[responses], shares.transpose(1, 2, 0), strict=True):
        x = style.time_axis(panel, dates)
        areas = panel.stackplot(x, layers, colors=colors, linewidth=0)
        panel.set_ylim(0, 100)
        panel.set_title(style.text(name, 40), fontsize=9)
    finish(figure, axes, ax is None, title + (f": {name}" if len(axes) == 1 else ""), areas, labels)
    return figure
