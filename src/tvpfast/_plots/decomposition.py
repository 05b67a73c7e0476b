"""Figures of variance decompositions and connectedness."""

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import check_choice
from .._labels.dates import locate, locate_one, span
from .._results.analyses.decomposition import Connectedness, Decomposition
from . import style
from .lines import Line, draw, finish, is_single

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALL_SHOCKS = 7
_LARGEST = 5
_ALL_PAIRS = 5
_MEASURES = {"to": "Connectedness to others", "from": "Connectedness from others", "net": "Net connectedness"}


def plot_decomposition(fevd: Decomposition, horizon: int | None, response: Any, ax: Any) -> "Figure":
    """See `Decomposition.plot`."""
    names, k = fevd.names, len(fevd.names)
    h = -1 if horizon is None else locate_one(fevd.horizons, horizon, "horizon")
    default = [0] if is_single(ax) else list(range(k))
    responses = default if response is None else locate(names, response, "response")
    shares = 100 * fevd.values[:, h][:, responses]  # (date, panel, shock)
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
        x = style.time_axis(panel, fevd.dates)
        areas = panel.stackplot(x, layers, colors=colors, linewidth=0)
        panel.set_ylim(0, 100)
        panel.set_title(style.text(name, 40), fontsize=9)
    title = f"Variance shares at horizon {fevd.horizons[h]}, {fevd.kind} shocks, %"
    finish(figure, axes, ax is None, title + (f": {name}" if len(axes) == 1 else ""), areas, labels)
    return figure


def plot_connectedness(result: Connectedness, what: str, names: Any, date: Any, ax: Any) -> "Figure":
    """See `Connectedness.plot`."""
    check_choice(what, "what", ("total", *_MEASURES, "pairwise", "table"))
    if date is not None and what != "table":
        raise ValueError('date applies only to what="table"')
    k = len(result.names)
    chosen = list(range(k)) if names is None else locate(result.names, names, "names")
    if what == "table":
        return _plot_table(result, chosen, date, ax)
    panels: list[tuple[Any, Any]]
    if what == "total":
        title, panels = "Total connectedness", [(None, result.total.to_numpy())]
    elif what == "pairwise":
        pairs = list(combinations(chosen, 2))
        if len(chosen) == 1 or (names is None and k > _ALL_PAIRS):
            pairs = [(chosen[0], j) for j in range(k) if j != chosen[0]]
        title, values = "Net pairwise connectedness", result.values
        panels = [(f"{result.names[i]} → {result.names[j]}", values[:, j, i] - values[:, i, j]) for i, j in pairs]
    else:
        title, values = _MEASURES[what], getattr(result, "from_" if what == "from" else what).to_numpy()
        panels = [(result.names[i], values[:, i]) for i in chosen]
    return draw([(name, [Line("", path)]) for name, path in panels], result.dates, ax, f"{title}, %")[0]


def _plot_table(result: Connectedness, chosen: list[int], date: Any, ax: Any) -> "Figure":
    """A heat map whose colours leave out the diagonal, which would dwarf the rest."""
    k, shares = len(chosen), result.table(date).to_numpy()[np.ix_(chosen, chosen)]
    side = min(3 + 0.25 * k, 14)
    figure, (panel,) = style.panels(1, ax, size=(side + 1, side))
    spillovers = np.ma.masked_array(shares, np.eye(k, dtype=bool))
    top = float(spillovers.filled(0).max()) or 1.0
    image = panel.imshow(spillovers, cmap="Blues", vmin=0, vmax=top, aspect="auto")
    figure.colorbar(image, ax=panel, shrink=0.8).ax.tick_params(labelsize=8)
    labels, size = [style.text(name, 20) for name in result.names[chosen]], min(8, 400 / k)
    panel.set_xticks(range(k), labels, rotation=90 if k > 6 else 0, fontsize=size)
    panel.set_yticks(range(k), labels, fontsize=size)
    panel.set_xlabel("from", fontsize=9)
    panel.set_ylabel("to", fontsize=9)
    if k <= 25:
        digits = 1 if k <= 10 else 0
        for (i, j), share in np.ndenumerate(shares):
            color = "white" if i != j and share > 0.6 * top else "black"
            panel.text(j, i, f"{share:.{digits}f}", ha="center", va="center", fontsize=7 + 2 * digits, color=color)
    dates = result.dates if date is None else result.dates[locate(result.dates, date, "date")]
    when = span(dates) if len(dates) == 1 else f"average of {len(dates)} dates"
    panel.set_title(style.text(f"Connectedness, %: {when}"), fontsize=10)
    return figure
