"""The figure of a backtest."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from .lines import Line, draw

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_backtest(leads: dict[str, pd.DataFrame], title: str, ax: Any) -> "Figure":
    """A panel for each series, with a line for each rival. `leads` has a table (dates, series) for each."""
    first = next(iter(leads.values()))
    panels = [
        (name, [Line(f"over the {rival}", table.iloc[:, i].to_numpy()) for rival, table in leads.items()])
        for i, name in enumerate(first.columns)
    ]
    return draw(panels, first.index, ax, title)[0]
