"""Each analysis as ``tvpfast fit`` reports it: a few lines to print, a table and figures."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from .._labels.tables import date_label
from .._results.results import Results
from .series import bound, named
from .settings import estimator_options, given
from .tables import landmarks, responses_text, table_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Report(NamedTuple):
    text: str
    table: Callable[[], pd.DataFrame]  # formed only if it is to be saved, as the figures are
    figures: tuple[Callable[[], "Figure"], ...]


def _course(title: str, series: pd.Series) -> str:
    low, high = (f"{series.loc[date]:.4g} at {date_label(date)}" for date in (series.idxmin(), series.idxmax()))
    return f"{title}: last {series.iloc[-1]:.4g}, lowest {low}, highest {high}"


def _random(options: Namespace) -> dict[str, Any]:
    """The seed and the workers, and the number of draws if bands were asked for."""
    return {"seed": options.seed, "n_jobs": options.jobs} | given(options, draws="bands")


def _by_date(*parts: pd.Series | pd.DataFrame) -> pd.DataFrame:
    return pd.concat(parts, axis=1).rename_axis("date").reset_index()


def forecast(results: Results, options: Namespace) -> Report:
    ahead = results.forecast(options.forecast, seed=options.seed, n_jobs=options.jobs)
    table, steps = ahead.to_frame(), ahead.mean.index[landmarks(options.forecast - 1, 12)]
    shown = table[table.iloc[:, 0].isin(steps)].set_index(list(table.columns[:2]))
    return Report(table_text("Forecasts, with 95% intervals", shown), ahead.to_frame, (ahead.plot,))


def irf(results: Results, options: Namespace) -> Report:
    signs: dict[Any, dict[Any, str]] = {}
    for shock, name, pattern in options.signs or ():
        signs.setdefault(shock, {})[named(name, results.resid.columns, "--signs")] = pattern
    identified = {"kind": "sign", "signs": signs} if signs else given(options, kind="shocks")
    responses = results.irf(options.irf, **identified, **_random(options))
    text = responses_text(f"Impulse responses ({responses.kind}) at {date_label(responses.dates[-1])}", responses)
    if responses.accepted is not None:
        text += "\n" + _course("Rotations that met the signs, in percent", 100 * responses.accepted)
    return Report(text, responses.to_frame, (responses.plot,))


def fevd(results: Results, options: Namespace) -> Report:
    shares = results.fevd(options.fevd, **given(options, kind="shocks"))
    title = f"Variance shares ({shares.kind}) at {date_label(shares.dates[-1])}, horizon {options.fevd}"
    last = pd.DataFrame(shares.values[-1, -1], shares.names.rename("response"), shares.names.rename("shock"))
    return Report(table_text(title, last.map("{:.3f}".format)), shares.to_frame, (shares.plot,))


def connectedness(results: Results, options: Namespace) -> Report:
    found = results.connectedness(options.connectedness, **given(options, kind="shocks"), **_random(options))
    sides = {"": found, "lower:": found.lower, "upper:": found.upper}

    def table() -> pd.DataFrame:
        parts = []
        for prefix, side in sides.items():
            if side is not None:
                flows = side.to.add_prefix("to:"), side.from_.add_prefix("from:"), side.net.add_prefix("net:")
                parts.append(pd.concat([side.total, *flows, side.corrected_total], axis=1).add_prefix(prefix))
        return _by_date(*parts)

    text = _course("Total connectedness, in percent", found.total)
    if found.lower is not None and found.upper is not None:
        text += f"; the last 95% band is {found.lower.total.iloc[-1]:.4g} to {found.upper.total.iloc[-1]:.4g}"
    return Report(text, table, (found.plot, partial(found.plot, "network")))


def frequency_connectedness(results: Results, options: Namespace) -> Report:
    cuts = {"bands": options.frequency_connectedness} if options.frequency_connectedness else {}
    found = results.frequency_connectedness(**cuts, **given(options, horizon="frequency_horizon", kind="shocks"))

    def table() -> pd.DataFrame:
        parts = {"total": found.total, "within": found.within, "to": found.to, "from": found.from_, "net": found.net}
        flat = (part.set_axis(map(_joined, part.columns), axis=1) for part in parts.values())
        return _by_date(*(part.add_prefix(f"{name}:") for name, part in zip(parts, flat, strict=True)))

    lines = [_course(f"Connectedness at {band} periods, in percent", found.total[band]) for band in found.bands]
    return Report("\n".join(lines), table, (found.plot,))


def _joined(label: str | tuple[str, ...]) -> str:
    return label if isinstance(label, str) else ":".join(label)


def granger(results: Results, options: Namespace) -> Report:
    causing, caused = ([named(name, results.resid.columns, "--granger") for name in side] for side in options.granger)
    test = results.granger(causing, caused, seed=options.seed, n_jobs=options.jobs)
    text = _course(f"Granger causality from {', '.join(causing)} to {', '.join(caused)}, p-value", test.pvalue)
    return Report(f"{text}; below 0.05 on {(test.pvalue < 0.05).mean():.1%} of dates", test.to_frame, (test.plot,))


def long_run_mean(results: Results, options: Namespace) -> Report:
    means = results.long_run_mean(**_random(options))
    parts = {"mean": means.mean, "lower": means.lower, "upper": means.upper}
    known = pd.concat({name: part for name, part in parts.items() if part is not None}, axis=1).dropna()
    text = "Long-run means: at no date are the VAR and enough of its draws stable"
    if len(known):
        last = pd.DataFrame({name: known[name].iloc[-1] for name in parts})
        title = f"Long-run means at {date_label(known.index[-1])}, the last date with a 95% band"
        text = table_text(title, last.assign(**{"median over dates": means.mean.median()}))
    return Report(text, means.to_frame, (means.plot,))


def efficiency(results: Results, options: Namespace) -> Report:
    found = results.efficiency(**_random(options))
    text = _course("Degree of efficiency (0 is efficient)", found.degree)
    if options.bands:
        text += f"; above its 95% band on {found.inefficient.mean():.1%} of dates"
    return Report(text, found.to_frame, (found.plot,))


def max_root(results: Results, options: Namespace) -> Report:
    roots = results.max_root()
    text = f"{_course('Largest root', roots)}; explosive on {len(roots.explosive)} of {len(roots)} dates"
    return Report(text, partial(_by_date, roots), (roots.plot,))


def constancy(results: Results, options: Namespace) -> Report:
    test = results.constancy_test()
    text = (
        f"Nyblom-Hansen test of constant coefficients: statistic {test.statistic:.4g}, "
        f"{test.df} degrees of freedom, p-value {test.pvalue:.3g}"
    )
    return Report(text, test.to_frame, (test.plot,))


def residual_tests(results: Results, options: Namespace) -> Report:
    tests = results.residual_tests().rename_axis("equation")
    shown = tests.filter(like="_pvalue").set_axis(["autocorrelation", "ARCH", "normality"], axis=1)
    text = table_text("Tests of the standardised one-step errors: p-values", shown.map("{:.3f}".format))
    return Report(text, tests.reset_index, ())


def backtest(results: Results, options: Namespace) -> Report:
    settings = estimator_options(options) | given(options, "refit", "seed", n_jobs="jobs", horizon="backtest_horizon")
    if options.backtest is not True:
        settings["start"] = first_forecast(options.backtest, results.model.index)
    test = results.model.backtest(options.method, **settings)
    first, last = map(date_label, test.actual.index[[0, -1]])
    title = (
        f"Backtest from {first} to {last}, with {len(test.refits)} fits. {test.note}\n"
        "Against each rival: the ratio of RMSEs, the gain in log score, and their Diebold-Mariano p-values"
    )
    table = test.summary().drop(columns=[("model", "dates"), ("model", "logscore")])
    shown = table.map("{:.3f}".format).assign(model=table["model"].map("{:.4g}".format))
    return Report(table_text(title, shown, "--out saves every forecast"), test.to_frame, (test.plot,))


def first_forecast(start: str, index: pd.Index) -> Any:
    """The first of the model's dates in or after the period `start`."""
    later = index[index >= bound(start, "--backtest", index)]
    if not len(later):
        raise ValueError(f"--backtest {start} leaves nothing to forecast: the data ends at {date_label(index[-1])}")
    return later[0]
