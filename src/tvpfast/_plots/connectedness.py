"""Figures of connectedness."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import style
from .lines import Line, draw

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_measure(values: pd.DataFrame, title: str, ax: Any) -> "Figure":
    """A panel for each column."""
    return draw([(name, [Line("", path.to_numpy())]) for name, path in values.items()], values.index, ax, title)[0]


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
