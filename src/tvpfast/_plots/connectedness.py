"""Figures of connectedness."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import style
from .lines import Line, draw

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_bands(panels: list[tuple[Any, pd.DataFrame]], title: str, ax: Any) -> "Figure":
    """Named panels with a line for each band of frequencies, which are the tables' columns."""
    lines = [(name, [Line(band, path.to_numpy()) for band, path in table.items()]) for name, table in panels]
    return draw(lines, panels[0][1].index, ax, title)[0]


def plot_stacked(table: pd.DataFrame, title: str, ax: Any) -> "Figure":
    """The columns over time, stacked."""
    figure, (panel,) = style.panels(1, ax)
    colors = [style.line_style(i)["color"] for i in range(table.shape[1])]
    areas = panel.stackplot(style.time_axis(panel, table.index), table.to_numpy().T, colors=colors, linewidth=0)
    panel.set_title(title, fontsize=10)
    panel.set_ylim(0, 1.25 * table.sum(axis=1).max())  # room for the legend
    style.legend(panel, areas[::-1], table.columns[::-1])
    return figure


def plot_table(table: pd.DataFrame, title: str, ax: Any) -> "Figure":
    """A heat map whose colours leave out the diagonal, which would dwarf the rest."""
    k, shares = len(table), table.to_numpy()
    side = min(3 + 0.25 * k, 14)
    figure, (panel,) = style.panels(1, ax, size=(side + 1, side))
    spillovers = np.ma.masked_array(shares, np.eye(k, dtype=bool))
    top = float(spillovers.filled(0).max()) or 1.0
    image = panel.imshow(spillovers, cmap="Blues", vmin=0, vmax=top, aspect="auto")
    figure.colorbar(image, ax=panel, shrink=0.8).ax.tick_params(labelsize=8)
    labels, size = [style.text(name, 20) for name in table.index], min(8, 400 / k)
    panel.set_xticks(range(k), labels, rotation=90 if k > 6 else 0, fontsize=size)
    panel.set_yticks(range(k), labels, fontsize=size)
    panel.set_xlabel("from", fontsize=9)
    panel.set_ylabel("to", fontsize=9)
    if k <= 25:
        digits = 1 if k <= 10 else 0
        for (i, j), share in np.ndenumerate(shares):
            color = "white" if i != j and share > 0.6 * top else "black"
            panel.text(j, i, f"{share:.{digits}f}", ha="center", va="center", fontsize=7 + 2 * digits, color=color)
    panel.set_title(style.text(title), fontsize=10)
    return figure
