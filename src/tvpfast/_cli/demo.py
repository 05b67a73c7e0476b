"""``tvpfast demo``: the application in the paper, and how each estimator forecasts there."""

import warnings
from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import DegenerateFitWarning, warn
from .._labels.tables import date_label
from .._models import TVVAR
from .._results.results import Results
from .._system.progress import working
from ..datasets import us_macro
from . import console, output, record
from .tables import table_text


class _Entry(NamedTuple):
    figure: str | None
    settings: dict[str, Any]


_ESTIMATORS = {
    "adaptive": _Entry("adaptive.png", {"method": "adaptive"}),
    "ml": _Entry("ml.png", {"method": "ml"}),
    "bayes": _Entry("figure4_bayes.png", {"method": "bayes", "seed": 0}),
    "forgetting": _Entry(None, {"method": "forgetting"}),
    "OLS": _Entry("figure1_ols.png", {"method": "ols"}),
    "1FGLS": _Entry("figure2_1fgls.png", {"method": "fgls", "steps": 1}),
    "2FGLS": _Entry("figure3_2fgls.png", {"method": "fgls", "steps": 2}),
}
_REFIT = 20  # quarters
_SHORT_CHAIN: dict[str, Any] = {
    "chains": 1,
    "draws": 1000,
}  # for the refits: a longer run moves the table by its last digit


def _compare() -> dict[str, Results]:
    """Print the first estimator's summary and the table of all, and return their fits."""
    console.show(
        "The application of Ito, Noda and Wada (2017), on public US data: a TV-VAR(2) of inflation,\n"
        "unemployment and the Treasury bill rate."
    )
    model = TVVAR(us_macro(), lags=2)
    fits: dict[str, Results] = {}
    rows = {}
    for name, (_, settings) in _ESTIMATORS.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DegenerateFitWarning)  # the table says it
            fits[name] = model.fit(**settings)
            if len(fits) == 1:
                console.show("\n" + console.as_flags(fits[name].summary()))
            test = model.backtest(refit=_REFIT, **settings, **(_SHORT_CHAIN if name == "bayes" else {}))
        against = test.summary()["constant"]
        rows[name] = {
            "RMSE ratio": f"{np.exp(np.log(against['ratio']).mean()):.3f}",
            "log score gain": f"{against['gain'].mean():+.2f}",
            "fit warns": "yes" if fits[name].degenerate else "no",
        }
    first, last = map(date_label, test.actual.index[[0, -1]])
    title = (
        f"\nForecasts one quarter ahead from {first} to {last}, refitted every {_REFIT} quarters, against a\n"
        "constant VAR and averaged over the series. A ratio below 1 and a gain above 0 are better."
    )
    console.show(table_text(title, pd.DataFrame(rows).T))
    return fits


def run(options: Namespace) -> None:
    if not output.can_draw():
        _compare()
        warn(output.NO_MATPLOTLIB)
        return
    figures = {entry.figure: name for name, entry in _ESTIMATORS.items() if entry.figure}
    folder, names = options.out.expanduser(), [*sorted(figures), record.NAME]
    with output.staged(folder, names, names if options.force else record.untouched_files(folder, "demo")) as stage:
        fits = _compare()
        with working("Drawing"):
            for figure, name in figures.items():
                output.write_figure(fits[name].plot(), stage / figure)
        record.write_record(stage, "demo", names)
    console.show(f"\nWrote to {folder}: {', '.join(names)}")
