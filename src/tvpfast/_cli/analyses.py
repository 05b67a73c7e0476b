"""The analyses that ``tvpfast fit`` can be asked for, and the flags that go with each."""

from argparse import Namespace
from collections.abc import Callable

import pandas as pd

from .._models.base import Model
from .._results.results import Results
from .._system.limits import within
from .._system.progress import working
from . import console, reports
from .parser import UsageError
from .series import named

# The key is the option, the stem of the files, and the key in the record.
ANALYSES: dict[str, Callable[[Results, Namespace], reports.Report]] = {
    "forecast": reports.forecast,
    "irf": reports.irf,
    "fevd": reports.fevd,
    "connectedness": reports.connectedness,
    "frequency_connectedness": reports.frequency_connectedness,
    "granger": reports.granger,
    "long_run_mean": reports.long_run_mean,
    "efficiency": reports.efficiency,
    "max_root": reports.max_root,
    "constancy": reports.constancy,
    "residual_tests": reports.residual_tests,
    "backtest": reports.backtest,
}
# Each setting, and the analyses that it belongs to.
SETTINGS = {
    "shocks": ("irf", "fevd", "connectedness", "frequency_connectedness"),
    "bands": ("irf", "connectedness", "long_run_mean", "efficiency"),
    "signs": ("irf",),
    "frequency_horizon": ("frequency_connectedness",),
    "backtest_horizon": ("backtest",),
    "refit": ("backtest",),
}
_WITHOUT_LAGS = ("forecast", "constancy", "residual_tests", "backtest")
_BETWEEN_SERIES = ("connectedness", "frequency_connectedness", "granger")
_FIGURES = {"connectedness": ["connectedness.png", "network.png"], "residual_tests": []}


def figure_names(name: str) -> list[str]:
    return _FIGURES.get(name, [f"{name}.png"])


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def choose_analyses(options: Namespace, kind: str, series: int) -> list[str]:
    """Those asked for. One that the model cannot give is refused now, rather than after a long fit."""
    asked = [name for name in ANALYSES if getattr(options, name) is not None]
    for name in asked:
        if kind == "regression" and name not in _WITHOUT_LAGS:
            raise UsageError(f"{_flag(name)} needs a model with lags, which a regression has not")
        if series < 2 and name in _BETWEEN_SERIES:
            raise UsageError(f"{_flag(name)} needs at least two series")
    for setting, owners in SETTINGS.items():
        if getattr(options, setting) is not None and not set(owners) & set(asked):
            raise UsageError(f"{_flag(setting)} belongs to {' or '.join(map(_flag, owners))}")
    for name in "forecast", "irf", "fevd", "connectedness", "frequency_horizon", "backtest_horizon":
        within("steps", getattr(options, name) or 0, _flag(name))
    within("draws", options.bands or 0, "--bands")
    if options.signs and options.shocks and set(SETTINGS["shocks"]) & set(asked) == {"irf"}:
        raise UsageError("--signs identifies the shocks of --irf, so --shocks cannot")
    if options.forecast and options.exog:
        raise UsageError("--forecast would need future values of --exog; give them to forecast() in Python")
    if options.efficiency and kind == "vec":
        raise UsageError("--efficiency is for a model of returns: use --model var with --transform logreturn")
    if options.long_run_mean and kind == "vec":
        raise UsageError("--long-run-mean is for series that settle, which those of --model vec do not")
    return asked


def check_labels(options: Namespace, model: Model) -> None:
    """Likewise, refuse a name or a date that the model does not have."""
    columns = pd.Index(model.endog_names)
    for _, name, _ in options.signs or ():
        named(name, columns, "--signs")
    for name in sum(options.granger or (), []):
        named(name, columns, "--granger")
    if isinstance(options.backtest, str):
        reports.first_forecast(options.backtest, model.index)


def analyse(name: str, results: Results, options: Namespace) -> reports.Report:
    """Run one analysis, and print its lines."""
    with working(f"Computing {name}"):
        report = ANALYSES[name](results, options)
    console.show("\n" + report.text)
    return report
