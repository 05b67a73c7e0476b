"""What a release is held to, through public names only. Run under that release, this records it:

PYTHONPATH=<the release>/src python tests/release_cases.py tests/release/<commit>
"""

import argparse
import inspect
import json
import os
import pickle
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import tvpfast

MACRO, NILE = tvpfast.datasets.us_macro().iloc[60:120], tvpfast.datasets.nile().iloc[:60]
PAIR = MACRO[["infl", "unemp"]]
HOLED = PAIR.mask(np.arange(120).reshape(60, 2) % 59 == 1)
BAYES = {"method": "bayes", "draws": 12, "burn": 5, "chains": 2, "seed": 1}
DATED = tvpfast.DatedDiagonal(np.outer(np.linspace(1, 2, 59), np.full(6, 1e-3)))
FITS = {
    "var_fgls": lambda: tvpfast.TVVAR(PAIR).fit(steps=1),
    "var_default": lambda: tvpfast.TVAR(NILE).fit(),
    "var_ols": lambda: tvpfast.TVVAR(PAIR, intercept="constant").fit("ols"),
    "var_fitted": lambda: tvpfast.TVVAR(PAIR, "bic", maxlags=2).fit("fgls-fitted"),
    "var_gls": lambda: tvpfast.TVVAR(HOLED).fit("gls", H=[4, 0.1], Q=DATED, b0=np.zeros(6), P0=1.0),
    "var_low_rank": lambda: tvpfast.TVVAR(PAIR).fit("gls", H=1.0, Q=tvpfast.LowRank(np.full((6, 1), 0.01))),
    "var_ml": lambda: tvpfast.TVVAR(PAIR, exog=MACRO.tbilrate).fit("ml"),
    "var_ml_scalar": lambda: tvpfast.TVVAR(PAIR, constant="infl:L1.unemp").fit("ml", q="scalar"),
    "var_bayes": lambda: tvpfast.TVVAR(PAIR, intercept="constant").fit(**BAYES),
    "ar_bayes": lambda: tvpfast.TVAR(NILE).fit(**BAYES),
    "ar_volatility": lambda: tvpfast.TVAR(MACRO.tbilrate).fit("ml", volatility=True),
    "vec_ml": lambda: tvpfast.TVVEC(PAIR).fit("ml"),
    "level_breaks": lambda: tvpfast.TVRegression(NILE).fit("ml", breaks=True),
    "regression_ml": lambda: tvpfast.TVRegression(MACRO.infl.to_numpy(), MACRO.unemp.to_numpy()).fit(
        "ml", q="diagonal"
    ),
}
COMMAND = ["fit", "macro.csv", "--columns", "infl", "unemp", "--method", "ml", "--forecast", "2", "--out", "out"]


def numbers(fit):
    """A fit's results by name. What is drawn at random starts with "drawn"."""
    future = np.ones((2, len(fit.model.exog_names))) if fit.model.exog_names else None
    forecast, one_step = fit.forecast(2, future, draws=100, seed=0), fit.one_step()
    found = {name: getattr(fit, name) for name in ("params", "bse", "filtered_params", "fittedvalues", "H", "Q", "llf")}
    found |= {"band": fit.conf_int(), "forecast": forecast.mean, "one_step": one_step.mean, "one_step_se": one_step.se}
    found |= {"constancy": fit.constancy_test(), "drawn_paths": fit.sample(1, seed=0), "drawn_limit": forecast.lower}
    if fit.model.lags:
        found |= {"irf": fit.irf(2), "fevd": fit.fevd(2), "max_root": fit.max_root()}
    if fit.model.lags and len(fit.model.endog_names) > 1:
        found["connectedness"] = fit.connectedness()
    return {name: np.atleast_1d(np.asarray(value, float))[::-14] for name, value in found.items()}


def _parameters(function):
    def default(value):
        return getattr(value, "__name__", None) or repr(value)

    return [[p.name, p.kind.name, default(p.default)] for p in inspect.signature(function).parameters.values()]


def _members(prefix, owner):
    foreign = dir(pd.Series) if isinstance(owner, pd.Series) else dir(str) + dir(tuple) + dir(Warning)
    for name in dir(owner):
        if not name.startswith("_") and name not in foreign:
            value = inspect.getattr_static(owner, name, None)
            yield f"{prefix}.{name}", _parameters(value) if inspect.isfunction(value) else None


def _exported(module):
    for name in module.__all__:
        value, name = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(value):
            yield from _exported(value)
        elif inspect.isclass(value) and issubclass(value, Warning):
            yield name, None
        else:
            yield name, _parameters(getattr(value, "py_func", value))
            yield from _members(name, value) if inspect.isclass(value) else ()


def _flags():
    from tvpfast._cli.parser import build_parser

    (commands,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            for flag in action.option_strings:
                settings = [repr(action.nargs), str(action.default), repr(action.const)]
                yield f"{command} {flag}", {"settings": settings, "choices": list(action.choices or [])}


def public_names(fits, options_of):
    """Each name with its parameters or None, each method's options, and each flag."""
    fit = fits["var_ols"]
    returned = {
        name: getattr(fit, name)() for name in ["forecast", "one_step", "irf", "fevd", "connectedness", "efficiency"]
    }
    returned |= {"constancy_test": fit.constancy_test(), "max_root": fit.max_root(), "summary": fit.summary()}
    returned |= {
        "smooth": tvpfast.smooth(NILE, np.ones(60), 1, 1),
        "filtered": tvpfast.filtered(NILE, np.ones(60), 1, 1),
    }
    returned |= {name: fits[name] for name in ("var_ml", "var_bayes", "ar_volatility", "vec_ml")}
    returned |= {"model": fit.model, "vec_model": fits["vec_ml"].model, "to_var": fits["vec_ml"].to_var()}
    names = dict(_exported(tvpfast))
    for prefix, value in returned.items():
        names.update(_members(prefix, value))
    for method in ("fgls", "fgls-fitted", "ols", "gls", "ml", "bayes"):
        names[f"fit({method})"] = [[p.name, p.kind.name, repr(p.default)] for p in options_of(method).values()]
    return names | dict(_flags())


def run_command(folder):
    """The path of the run.json that COMMAND writes in `folder`, which must be the working folder."""
    from tvpfast._cli import main

    MACRO.to_csv(folder / "macro.csv", lineterminator="\n")
    assert main(COMMAND) == 0
    return folder / "out" / "run.json"


def record(folder):
    from tvpfast._models.methods import _options

    warnings.simplefilter("ignore")
    fits = {name: fit() for name, fit in FITS.items()}
    for name, fit in fits.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(fit, 2 if name == "var_ols" else None))
    (folder / "model.pickle").write_bytes(pickle.dumps((fits["vec_ml"].model, fits["var_ml"].Q_structured)))
    results = {f"{name}.{key}": value for name, fit in fits.items() for key, value in numbers(fit).items()}
    np.savez_compressed(folder / "results.npz", **results)
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in public_names(fits, _options).items())
    (folder / "names.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "versions.json").write_text(json.dumps({"numpy": np.__version__, "pandas": pd.__version__}) + "\n")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        shutil.copy(run_command(Path(scratch)), folder)


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
