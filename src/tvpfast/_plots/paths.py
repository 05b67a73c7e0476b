"""The figure of coefficient paths."""

from typing import TYPE_CHECKING, Any

import numpy as np

from . import style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._models.results import Results

_ALL = 36  # up to this many panels are drawn without being asked for by name
_SOME = 24
_OVERLAID = 7


def plot_paths(results: "Results", coefficients: Any, equation: Any, alpha: float | None, ax: Any) -> "Figure":
    """See `Results.plot`."""
    model, beta = results.model, results._estimate.smoothed.beta
    chosen = _choose(results, coefficients, equation)
    overlaid = isinstance(ax, style.pyplot().Axes)
    title = f"{model._title}, {results._estimate.label}"
    if results.degenerate:
        title += " (degenerate)"
    if alpha is not None:
        results._band(alpha, slice(0))  # a bad level must not leave an empty figure open
        title += f", {100 * (1 - alpha):g}% bands"
    if coefficients is None and len(chosen) > (_OVERLAID if overlaid else _ALL):
        kept = _OVERLAID if overlaid else _SOME
        title += f"\nthe {kept} of {len(chosen)} coefficients that move most for their standard errors"
        chosen = _most_moving(results, chosen, kept)
    k = len(model.endog_names)
    by_equation = 1 < k <= 6 and [j % k for j in chosen] == list(range(k)) * (len(chosen) // k)
    figure, axes = style.panels(1 if overlaid else len(chosen), ax, columns=k if by_equation else None)
    lines = []
    for i, j in enumerate(chosen):
        panel = axes[0 if overlaid else i]
        band = None if alpha is None else results._band(alpha, j)
        x = style.time_axis(panel, model.index)
        lines.append(style.draw_path(panel, x, beta[:, j], band, i if overlaid else 0))
        if not overlaid or len(chosen) == 1:
            panel.set_title(style.text(model.param_names[j], 40), fontsize=9)
    for panel in axes:
        style.zero_line(panel)
    if overlaid and len(chosen) > 1:
        style.legend(axes[0], lines, [model.param_names[j] for j in chosen])
        axes[0].set_title(title, fontsize=9)
    if ax is None:
        figure.suptitle(title, fontsize=11)
    return figure


def _choose(results: "Results", coefficients: Any, equation: Any) -> list[int]:
    model = results.model
    chosen = list(range(len(model.param_names)))
    if coefficients is not None:
        chosen = model._positions(coefficients, "coefficients")
    if equation is not None:
        if str(equation) not in model.endog_names:
            raise ValueError(f"equation must be one of {model.endog_names}, not {equation!r}")
        chosen = [j for j in chosen if model.endog_names[j % len(model.endog_names)] == str(equation)]
    if not chosen:
        raise ValueError("coefficients leaves nothing to draw")
    return chosen


def _most_moving(results: "Results", chosen: list[int], count: int) -> list[int]:
    """Those with the largest range over root mean variance, which is free of units."""
    smoothed = results._estimate.smoothed
    assert smoothed.var is not None
    error = np.sqrt(smoothed.var.mean(axis=0))
    score = np.divide(np.ptp(smoothed.beta, axis=0), error, out=np.zeros_like(error), where=error > 0)
    return sorted(sorted(chosen, key=lambda j: -score[j])[:count])
