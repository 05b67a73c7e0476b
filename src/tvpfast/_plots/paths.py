"""The figure of coefficient paths."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from .._types import Array
from . import style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALL = 36  # up to this many panels are drawn without being asked for by name
_SOME = 24
_OVERLAID = 7


class Paths(NamedTuple):
    """The coefficients of k equations."""

    params: pd.DataFrame  # (T, m)
    errors: pd.DataFrame
    k: int
    band: Callable[[int], tuple[Array, Array]] | None  # of one column


def plot_paths(paths: Paths, chosen: list[int], may_select: bool, title: str, ax: Any) -> "Figure":
    """Draw the `chosen` columns or, if `may_select` and they are many, those that move most."""
    beta, names, k = paths.params.to_numpy(), paths.params.columns, paths.k
    overlaid = isinstance(ax, style.pyplot().Axes)
    if may_select and len(chosen) > (_OVERLAID if overlaid else _ALL):
        kept = _OVERLAID if overlaid else _SOME
        title += f"\nthe {kept} of {len(chosen)} coefficients that move most for their standard errors"
        chosen = _most_moving(beta, paths.errors.to_numpy(), chosen, kept)
    by_equation = 1 < k <= 6 and [j % k for j in chosen] == list(range(k)) * (len(chosen) // k)
    figure, axes = style.panels(1 if overlaid else len(chosen), ax, columns=k if by_equation else None)
    lines = []
    for i, j in enumerate(chosen):
        panel = axes[0 if overlaid else i]
        band = paths.band and paths.band(j)
        x = style.time_axis(panel, paths.params.index)
        lines.append(style.draw_path(panel, x, beta[:, j], band, i if overlaid else 0))
        if not overlaid or len(chosen) == 1:
            panel.set_title(style.text(names[j], 40), fontsize=9)
    for panel in axes:
        style.zero_line(panel)
    if overlaid and len(chosen) > 1:
        style.legend(axes[0], lines, [names[j] for j in chosen])
        axes[0].set_title(title, fontsize=9)
    if ax is None:
        figure.suptitle(title, fontsize=11)
    return figure


def _most_moving(beta: Array, errors: Array, chosen: list[int], count: int) -> list[int]:
    """Those with the largest range over root mean variance, which is free of units."""
    error = np.sqrt(np.einsum("tj,tj->j", errors, errors))
    score = np.divide(np.ptp(beta, axis=0), error, out=np.zeros_like(error), where=error > 0)
    return sorted(sorted(chosen, key=lambda j: -score[j])[:count])
