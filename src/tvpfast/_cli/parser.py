"""The commands, their options and their help. Imports nothing heavy."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__

TRANSFORMS = ("none", "log", "diff", "logreturn", "logreturn100")

_EXAMPLES = """examples:
  tvpfast demo
  tvpfast fit macro.csv --columns infl unemp rate --lags 2 --method ml --out results
  tvpfast replicate --table 1

Each command has its own --help."""

_FIT_EXAMPLES = """examples:
  A TV-VAR(2) by maximum likelihood, with forecasts and impulse responses:
    tvpfast fit macro.csv --lags 2 --method ml --forecast 8 --irf 12 --out results
  Market efficiency from daily prices:
    tvpfast fit SPY.csv --columns "Adj Close" --transform logreturn --start 2010 \\
      --method ml --efficiency --out spy
  A regression with drifting coefficients, one column transformed:
    tvpfast fit money.xlsx --model regression --columns m1 --exog rate gdp \\
      --transform gdp=logreturn100 --method ml"""


class UsageError(Exception):
    """The arguments make no sense, whatever the data."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def error(self, message: str) -> NoReturn:
        if message.endswith("required: FILE"):
            message = "name the FILE first, before the options"
        raise UsageError(f"{message} (see '{self.prog} --help')")


class _Names(argparse.Action):
    """Gathers names given apart or with bare commas between; "GDP, real" and a\\,b are each one name."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        names = [name.replace("\\,", ",") for value in values for name in re.split(r"(?<!\\),(?! )", value) if name]
        setattr(namespace, self.dest, (getattr(namespace, self.dest) or []) + names)


def _count(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"must be a whole number of at least {least}, not {text!r}")
        return int(text)

    return convert


def _lags(text: str) -> int | str:
    if text not in ("aic", "bic", "hqic") and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number, aic, bic or hqic, not {text!r}")
    return int(text) if text.isdecimal() else text


def _jobs(text: str) -> int:
    if not re.fullmatch(r"-1|[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"must be a number of processes, or -1 for every core, not {text!r}")
    return int(text)


def _variances(text: str) -> float | list[float]:
    try:
        values = [float(part) for part in text.split(",")]
        if all(0 <= value < float("inf") for value in values):
            return values if len(values) > 1 else values[0]
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a variance, or several with commas between, not {text!r}")


def _start(text: str) -> float | list[float] | str:
    return text if text == "diffuse" else _variances(text)


def _transform(text: str) -> tuple[str | None, str]:
    name, _, transform = text.rpartition("=")
    if transform not in TRANSFORMS:
        raise argparse.ArgumentTypeError(f"{transform!r} is not one of {', '.join(TRANSFORMS)}")
    return name or None, transform


def _separator(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def _add_data(fit: _Parser) -> None:
    add = fit.add_argument_group("data").add_argument
    add("--columns", nargs="+", action=_Names, metavar="NAME", help="the series, in order (default: all)")
    add("--exog", nargs="+", action=_Names, metavar="NAME", help="columns that enter as regressors")
    add("--start", metavar="DATE", help="the first date: 1990, 1990Q2, 1990-04 or 1990-04-30; or row number")
    add("--end", metavar="DATE", help="the last, which is included")
    add(
        "--transform",
        nargs="+",
        action="extend",
        type=_transform,
        metavar="[NAME=]HOW",
        help="log, diff, logreturn, logreturn100 (in percent) or none, for all columns or one",
    )
    add("--dropna", action="store_true", help="first drop the rows with a missing value, such as holidays")


def _add_model(fit: _Parser) -> None:
    add = fit.add_argument_group("model").add_argument
    add("--model", choices=["var", "ar", "vec", "regression"], help="default: var, or ar for one series")
    add("--lags", type=_lags, metavar="P", help="a number, or aic, bic or hqic (default: 1)")
    add("--rank", type=_count(1), metavar="R", help="vec: cointegrating relations (default: 1)")
    add("--intercept", choices=["varying", "constant", "none"], default="varying", help="default: varying")
    add("--constant", nargs="+", action=_Names, metavar="NAME", help="coefficients that do not vary, as L1.x")

    add = fit.add_argument_group("estimator").add_argument
    add(
        "--method",
        choices=["fgls", "fgls-fitted", "ols", "gls", "ml", "bayes"],
        default="fgls",
        help="default: fgls, the paper's, which often collapses on real data; then try ml",
    )
    add("--steps", type=_count(0), metavar="N", help="fgls: solves after OLS (default: 2)")
    add("--H", type=_variances, metavar="VAR", help="gls: the errors' variance, or one a series: 1,0.5")
    add("--Q", type=_variances, metavar="VAR", help="gls: the steps' variance, or one a coefficient")
    add("--P0", type=_start, metavar="VAR", help="the variance of the starting coefficients, or diffuse")
    add("--q", choices=["kron", "scalar", "diagonal"], help="ml: the form of Q (default: kron)")
    add("--volatility", action="store_const", const=True, help="ml: let the errors' variances move")
    add("--breaks", action="store_const", const=True, help="ml: let coefficients jump, and date the jumps")
    add("--draws", type=_count(4), metavar="N", help="bayes: sweeps kept from each chain")
    add("--burn", type=_count(0), metavar="N", help="bayes: sweeps discarded before them")
    add("--chains", type=_count(1), metavar="N", help="bayes: independent chains")
    add("--training", type=_count(0), metavar="N", help="bayes: first dates, which set the prior")
    add("--drift", type=float, metavar="K", help="bayes: the prior's scale of the coefficients' steps")
    add("--solver", choices=["auto", "ldl", "woodbury", "cholmod"], help="default: auto")


def _add_analyses(fit: _Parser) -> None:
    add = fit.add_argument_group("analyses (printed in brief; saved for every date with --out)").add_argument
    add("--forecast", type=_count(1), metavar="STEPS", help="forecasts with 95%% intervals")
    for flag, what in [
        ("--irf", "impulse responses"),
        ("--fevd", "forecast error variance decompositions"),
        ("--connectedness", "Diebold-Yilmaz connectedness"),
    ]:
        add(flag, nargs="?", const=10, type=_count(1), metavar="H", help=f"{what} (default horizon: 10)")
    add("--efficiency", action="store_const", const=True, help="the degree of market efficiency of returns")
    add("--max-root", action="store_const", const=True, help="the largest root; over 1 is explosive")
    add("--constancy", action="store_const", const=True, help="the Nyblom-Hansen test of no time variation")
    add("--shocks", choices=["orthogonal", "generalized"], help="default: the first, but for --connectedness")
    add("--bands", type=_count(39), metavar="DRAWS", help="95%% bands for --irf and --efficiency, as 1000")
    add("--seed", type=_count(0), default=0, metavar="N", help="for everything random (default: 0)")
    add("--jobs", type=_jobs, metavar="N", help="processes for the draws; -1 is one for every core")


def _add_output(fit: _Parser) -> None:
    add = fit.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="DIR", help="write tables, figures and a record of the run here")
    add("--force", action="store_true", help="replace files of the same names in DIR")


def _add_reader(fit: _Parser) -> None:
    add = fit.add_argument_group("reading the file (needed only if a message asks for them)").add_argument
    add("--date-column", metavar="NAME", help="the column that dates the rows")
    add("--no-date-column", dest="date_column", action="store_false", default=None, help="none does")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 01/02/2024 is 1 February")
    add("--date-format", metavar="FORMAT", help="as %%d.%%m.%%Y; or excel, unix, months, quarters")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, a point or a comma")
    add("--missing", nargs="+", action="extend", metavar="TEXT", help="more cells that mean missing")
    add("--header", type=_count(1), metavar="LINE", help="the line that names the columns")
    add("--no-header", dest="header", action="store_false", default=None, help="none does")
    add("--skip", nargs="+", action="extend", type=_count(1), metavar="LINE", help="lines to leave out")
    add("--separator", type=_separator, metavar="CHAR", help="a character, tab or space")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--sheet", metavar="NAME", help="the workbook's sheet")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="tvpfast",
        description="Fast regressions and VARs whose coefficients follow a random walk.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"tvpfast {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    fit = commands.add_parser(
        "fit",
        help="fit a model to a file of your own",
        usage="tvpfast fit FILE [options]",
        description="Fit a model to the series in a file, and print its summary.",
        epilog=_FIT_EXAMPLES,
    )
    fit.add_argument("file", type=Path, metavar="FILE", help="CSV, TSV, blank-separated text, .xlsx or Parquet")
    for add_group in _add_data, _add_model, _add_analyses, _add_output, _add_reader:
        add_group(fit)

    add = commands.add_parser(
        "demo",
        help="run the paper's application on US data",
        description="Fit a TV-VAR(2) to US inflation, unemployment and the interest rate by OLS, 1FGLS, 2FGLS,\n"
        "Gibbs sampling and maximum likelihood, and draw the coefficient paths of each.",
        epilog="examples:\n  tvpfast demo\n  tvpfast demo --out figures",
    ).add_argument
    add("--out", type=Path, default=Path("tvpfast-demo"), metavar="DIR", help="default: ./tvpfast-demo")
    add("--force", action="store_true", help="replace files of the same names that the demo did not write")

    add = commands.add_parser(
        "replicate",
        help="rerun the paper's simulations",
        description="Rerun Tables 1-6 of Ito, Noda and Wada (2017), and print our figures beside theirs.",
        epilog="examples:\n  tvpfast replicate\n  tvpfast replicate --table 1 2 --replications 200 --jobs 2",
    ).add_argument
    add("--table", nargs="+", action="extend", type=int, choices=range(1, 7), metavar="N", help="default: all six")
    add("--replications", type=_count(1), default=1000, metavar="N", help="default: 1000, as in the paper")
    add("--jobs", type=_jobs, default=-1, metavar="N", help="processes (default: -1, one for every core)")
    add("--seed", type=_count(0), default=0, metavar="N", help="default: 0; --jobs does not change the result")
    for command in commands.choices.values():
        command.add_argument("--quiet", action="store_true", help="show no progress")
    return parser
