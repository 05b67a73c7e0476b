"""The analyses that ``tvpfast fit`` can be asked for. Each has a table, a figure and a few lines to print."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from .._labels.tables import date_label
from .._results.results import Results
from .._system.progress import working
from . import console
from .parser import UsageError
from .tables import landmarks, responses_text, table_text


class Analysis(NamedTuple):
    table: Callable[[], pd.DataFrame]  # formed only if it is to be saved
    plot: Callable[[], Any]
    text: str


def _course(title: str, series: pd.Series) -> str:
    low, high = (f"{series.loc[date]:.4g} at {date_label(date)}" for date in (series.idxmin(), series.idxmax()))
    return f"{title}: last {series.iloc[-1]:.4g}, lowest {low}, highest {high}"


def _random(options: Namespace) -> dict[str, Any]:
    return {"seed": options.seed, "n_jobs": options.jobs}


def _identified(options: Namespace) -> dict[str, Any]:
    return {"kind": options.shocks} if options.shocks else {}


def _forecast(results: Results, options: Namespace) -> Analysis:
    forecast = results.forecast(options.forecast, **_random(options))
    table = forecast.to_frame()
    steps = forecast.mean.index[landmarks(options.forecast - 1, 12)]
    table = table[table.iloc[:, 0].isin(steps)].set_index(list(table.columns[:2]))
    text = table_text("Forecasts, with 95% intervals", table)
    return Analysis(forecast.to_frame, forecast.plot, text)


def _irf(results: Results, options: Namespace) -> Analysis:
    irf = results.irf(options.irf, draws=options.bands or 0, **_identified(options), **_random(options))
    title = f"Impulse responses ({irf.kind}) at {date_label(irf.dates[-1])}"
    return Analysis(irf.to_frame, irf.plot, responses_text(title, irf))


def _fevd(results: Results, options: Namespace) -> Analysis:
    fevd = results.fevd(options.fevd, **_identified(options))
    title = f"Variance shares ({fevd.kind}) at {date_label(fevd.dates[-1])}, horizon {options.fevd}"
    shares = pd.DataFrame(fevd.values[-1, -1], fevd.names.rename("response"), fevd.names.rename("shock"))
    return Analysis(fevd.to_frame, fevd.plot, table_text(title, shares.map("{:.3f}".format)))


def _connectedness(results: Results, options: Namespace) -> Analysis:
    measures = results.connectedness(options.connectedness, **_identified(options))

    def table() -> pd.DataFrame:
        parts = {"to": measures.to, "from": measures.from_, "net": measures.net}
        columns = [measures.total, *(part.add_prefix(f"{name}:") for name, part in parts.items())]
        return pd.concat(columns, axis=1).rename_axis("date").reset_index()

    return Analysis(table, measures.plot, _course("Total connectedness, in percent", measures.total))


def _efficiency(results: Results, options: Namespace) -> Analysis:
    efficiency = results.efficiency(options.bands or 0, **_random(options))
    text = _course("Degree of efficiency (0 is efficient)", efficiency.degree)
    if options.bands:
        text += f"; above its 95% band on {efficiency.inefficient.mean():.1%} of dates"
    return Analysis(efficiency.to_frame, efficiency.plot, text)


def _max_root(results: Results, options: Namespace) -> Analysis:
    roots = results.max_root()
    text = f"{_course('Largest root', roots)}; explosive on {len(roots.explosive)} of {len(roots)} dates"
    return Analysis(lambda: roots.rename_axis("date").reset_index(), roots.plot, text)


def _constancy(results: Results, options: Namespace) -> Analysis:
    test = results.constancy_test()
    text = (
        f"Nyblom-Hansen test of constant coefficients: statistic {test.statistic:.4g}, "
        f"{test.df} degrees of freedom, p-value {test.pvalue:.3g}"
    )
    return Analysis(test.to_frame, test.plot, text)


# The key is the option, the stem of the files, and the key in the record.
ANALYSES: dict[str, Callable[[Results, Namespace], Analysis]] = {
    "forecast": _forecast,
    "irf": _irf,
    "fevd": _fevd,
    "connectedness": _connectedness,
    "efficiency": _efficiency,
    "max_root": _max_root,
    "constancy": _constancy,
}


def choose_analyses(options: Namespace, kind: str, series: int) -> list[str]:
    """Those asked for. One that the model cannot give is refused now, rather than after a long fit."""
    asked = [name for name in ANALYSES if getattr(options, name) is not None]
    for name in asked:
        if kind == "regression" and name not in ("forecast", "constancy"):
            raise UsageError(f"--{name.replace('_', '-')} needs a model with lags, which a regression has not")
    if options.forecast and options.exog:
        raise UsageError("--forecast would need future values of --exog; give them to forecast() in Python")
    if options.connectedness and series < 2:
        raise UsageError("--connectedness needs at least two series")
    if options.efficiency and kind == "vec":
        raise UsageError("--efficiency is for a model of returns: use --model var with --transform logreturn")
    if options.bands and not (options.irf or options.efficiency):
        raise UsageError("--bands belongs to --irf and --efficiency")
    if options.shocks and not (options.irf or options.fevd or options.connectedness):
        raise UsageError("--shocks belongs to --irf, --fevd and --connectedness")
    return asked


def analyse(name: str, results: Results, options: Namespace) -> Analysis:
    """Run one analysis, and print its lines."""
    with working(f"Computing {name}"):
        analysis = ANALYSES[name](results, options)
    console.show("\n" + analysis.text)
    return analysis
