"""``tvpfast demo``: the application in the paper."""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from .._errors import DegenerateFitWarning, warn
from .._models import TVVAR
from .._results.results import Results
from .._system.progress import working
from ..datasets import us_macro
from . import console, output, record

# Each figure's file, and the fit that it shows.
_FITS: dict[str, dict[str, Any]] = {
    "figure1_ols.png": {"method": "ols"},
    "figure2_1fgls.png": {"method": "fgls", "steps": 1},
    "figure3_2fgls.png": {"method": "fgls", "steps": 2},
    "figure4_bayes.png": {"method": "bayes", "seed": 0},
    "ml.png": {"method": "ml"},
}


def _fits() -> Iterator[tuple[str, Results]]:
    console.show(
        "The application of Ito, Noda and Wada (2017), on public US data: a TV-VAR(2) of inflation,\n"
        "unemployment and the Treasury bill rate. The first run also compiles the kernels."
    )
    model = TVVAR(us_macro(), lags=2)
    for name, settings in _FITS.items():
        with working(f"Fitting by {settings['method']}"), warnings.catch_warnings():
            warnings.simplefilter("ignore", DegenerateFitWarning)  # the summary says it
            results = model.fit(**settings)
        console.show("\n" + console.as_flags(results.summary()))
        yield name, results


def run(options: Namespace) -> None:
    if not output.can_draw():
        list(_fits())
        warn(output.NO_MATPLOTLIB)
        return
    folder, names = options.out.expanduser(), [*_FITS, record.NAME]
    with output.staged(folder, names, names if options.force else record.untouched_files(folder, "demo")) as stage:
        for name, results in _fits():
            with working("Drawing"):
                output.write_figure(results.plot(), stage / name)
        record.write_record(stage, "demo", names)
    console.show(f"\nWrote to {folder}: {', '.join(names)}")
