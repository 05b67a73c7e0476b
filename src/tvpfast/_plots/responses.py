"""Figures of impulse responses."""

from typing import TYPE_CHECKING, Any

from .._labels.dates import locate
from .._labels.tables import date_label
from .._results.analyses.responses import Responses
from .lines import Line, draw, is_single, level

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FULL_GRID = 4


def plot_responses(irf: Responses, dates: Any, horizons: Any, response: Any, shock: Any, ax: Any) -> "Figure":
    """See `Responses.plot`."""
    if dates is not None and horizons is not None:
        raise ValueError("give dates for a plot by horizon, or horizons for a plot over time, but not both")
    names, everyone = irf.names, list(range(len(irf.names)))
    responses = everyone if response is None else locate(names, response, "response")
    shocks = everyone if shock is None else locate(names, shock, "shock")
    if shock is None and response is None and (len(names) > _FULL_GRID or is_single(ax)):
        shocks = [0]

    cuts: list[tuple[str, tuple[Any, Any]]]
    if horizons is not None:
        cuts = [(f"horizon {h}", (slice(None), h)) for h in locate(irf.horizons, horizons, "horizons")]
    else:
        last, crowded = len(irf.dates) - 1, is_single(ax) and len(responses) * len(shocks) > 1
        default = [last] if crowded else sorted({0, last // 2, last})
        rows = default if dates is None else locate(irf.dates, dates, "dates")
        cuts = [(date_label(irf.dates[t]), (t, slice(None))) for t in rows]

    def line(label: str, where: tuple[Any, ...]) -> Line:
        band = None if irf.lower is None or irf.upper is None else (irf.lower[where], irf.upper[where])
        return Line(label if len(cuts) > 1 else "", irf.values[where], band)

    panels = [
        (f"{names[j]} → {names[i]}", [line(label, (*cut, i, j)) for label, cut in cuts])
        for i in responses
        for j in shocks
    ]
    title = f"{'Cumulative responses' if irf.cumulative else 'Responses'} to {irf.kind} shocks"
    if len(cuts) == 1:
        title += f" at {cuts[0][0]}"
    if irf.lower is not None:
        title += f", {level(irf.alpha)} bands"
    columns = len(shocks) if len(shocks) > 1 and len(responses) > 1 else None
    if horizons is not None:
        return draw(panels, irf.dates, ax, title, columns=columns)[0]
    return draw(panels, irf.horizons, ax, title, columns=columns, xlabel="horizon")[0]
