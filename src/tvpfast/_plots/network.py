"""Connectedness as a network: the variables on a circle, and an arrow for each large net flow."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._types import Array
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Givers are dark and takers light, so that they differ in black and white too.
_GIVER, _TAKER = style.COLORS[0], "#F5D79A"
_WIDEST = 4.5  # points, for the largest flow
_LEVEL_LABELS = 12  # with more variables than this, the labels point away from the centre


def plot_network(table: pd.DataFrame, chosen: list[int], arrows: int, title: str, ax: Any) -> "Figure":
    """The largest flows among the `chosen` variables of a table whose rows receive. Nodes are net of all others."""
    flows = table.to_numpy().T - table.to_numpy()  # (source, target)
    net, flows, k = flows.sum(axis=1)[chosen], flows[np.ix_(chosen, chosen)], len(chosen)
    angles = np.pi / 2 - 2 * np.pi * np.arange(k) / k
    centres = np.column_stack([np.cos(angles), np.sin(angles)])
    largest, widest = min(0.15, 1.7 / k), _WIDEST * min(1.0, np.sqrt(8 / k))
    radii = largest * np.sqrt(0.08 + 0.92 * np.abs(net) / (np.abs(net).max() or 1.0))

    labels = [style.text(name, 20) for name in table.index[chosen]]
    reach = 1.2 + largest + 0.03 * max(map(len, labels)) + 0.1 * (k > _LEVEL_LABELS)
    height = reach if k > _LEVEL_LABELS else 1.3 + largest
    inches = min(3.0 + 0.08 * k, 7.0)  # for the circle's diameter
    figure, (panel,) = style.panels(1, ax, size=(inches * reach + 0.1, inches * height + 1.0))
    panel.set(xlim=(-reach, reach), ylim=(-height, height), aspect="equal")
    panel.set_axis_off()
    panel.set_title(style.text(title), fontsize=10)

    nodes = _draw_nodes(panel, centres, radii, net)
    _draw_labels(panel, angles, 1.05 + (radii if k <= _LEVEL_LABELS else np.full(k, largest)), labels, net)
    strongest = np.argsort(-flows, axis=None, kind="stable")[: min(arrows, int((flows > 0).sum()))]
    for source, target in zip(*np.unravel_index(strongest[::-1], flows.shape), strict=True):
        look = _look(flows[source, target] / flows.max(), widest)
        # Arrows between near neighbours bend the most, towards the centre and away from the nodes in between.
        gap = (angles[target] - angles[source]) % (2 * np.pi)
        _draw_arrow(panel, nodes[source], nodes[target], -min(0.5, k / 30) * np.cos(gap / 2), **look)
    _draw_key(panel, flows.ravel()[strongest], int((flows > 0).sum()), widest)
    return figure


def _draw_nodes(panel: "Axes", centres: Array, radii: Array, net: Array) -> list[Any]:
    from matplotlib.patches import Circle

    return [
        panel.add_patch(Circle(centre, radius, fc=_GIVER if value > 0 else _TAKER, ec="0.2", lw=0.6, zorder=3))
        for centre, radius, value in zip(centres, radii, net, strict=True)
    ]


def _draw_labels(panel: "Axes", angles: Array, distances: Array, labels: list[str], net: Array) -> None:
    """Each name with its net connectedness, outside its node."""
    digits = 1 if np.abs(net).max() >= 1 else 2
    for angle, distance, label, value in zip(angles, distances, labels, net, strict=True):
        x, y = np.round([np.cos(angle), np.sin(angle)], 9)
        number = f"{value:+.{digits}f}".replace("-", "−")
        if len(labels) <= _LEVEL_LABELS:
            ha = "center" if abs(x) < 0.3 else "left" if x > 0 else "right"
            va = "center" if abs(y) < 0.3 else "bottom" if y > 0 else "top"
            panel.text(distance * x, distance * y, f"{label}\n{number}", ha=ha, va=va, ma="center", fontsize=9)
        else:
            look: dict[str, Any] = {"ha": "left" if x >= 0 else "right", "va": "center", "rotation_mode": "anchor"}
            look |= {"rotation": np.degrees(angle) + 180 * (x < 0), "fontsize": min(8.5, 400 / len(labels))}
            panel.text(distance * x, distance * y, f"{label} {number}", **look)


def _look(strength: float, widest: float) -> dict[str, Any]:
    """The width and grey of a flow that is this share of the largest."""
    return {"linewidth": max(widest * strength, 0.4), "color": str(round(0.62 - 0.45 * strength, 3))}


def _draw_arrow(panel: "Axes", source: Any, target: Any, bend: float, linewidth: float, color: str) -> None:
    from matplotlib.patches import ArrowStyle, FancyArrowPatch

    head = {"head_length": 5 + 1.3 * linewidth, "head_width": 3.5 + 1.7 * linewidth}
    arrow = FancyArrowPatch(
        source.center,
        target.center,
        patchA=source,
        patchB=target,
        shrinkA=0,
        shrinkB=1.5,
        arrowstyle=ArrowStyle("simple", tail_width=linewidth, **head),
        connectionstyle=f"arc3,rad={bend:.3f}",
        linewidth=0,
        color=color,
        zorder=2,
    )
    panel.add_patch(arrow)


def _draw_key(panel: "Axes", shown: Array, flows: int, widest: float) -> None:
    from matplotlib.lines import Line2D

    dot: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 8, "mec": "0.2", "mew": 0.6}
    handles = [Line2D([], [], mfc=_GIVER, **dot), Line2D([], [], mfc=_TAKER, **dot)]
    labels = ["net transmitter", "net receiver"]
    for flow in sorted({shown.max(), shown.min()}, reverse=True) if len(shown) else ():
        handles.append(Line2D([], [], solid_capstyle="butt", **_look(flow / shown.max(), widest)))
        labels.append(f"{flow:.{max(0, 1 - int(np.floor(np.log10(flow))))}f}")
    note = "In percentage points" + (f"; the {len(shown)} largest of {flows} flows" if len(shown) < flows else "")
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.0), "ncols": 4, "columnspacing": 1.2}
    panel.legend(handles, labels, title=note, fontsize=8, title_fontsize=8, frameon=False, **place)
