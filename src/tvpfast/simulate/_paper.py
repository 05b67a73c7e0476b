"""The paper's published figures, the designs behind them and its estimators."""

from importlib.resources import files

import pandas as pd

from .._arguments import as_count
from .._estimation.common.constant import fit_constant
from .._estimation.common.estimate import Regression
from .._estimation.paper.fgls import next_covariances
from .._solvers.smoothing import solve
from .._types import Array
from ._design import Design, Draw

TITLES = {
    1: "Gaussian errors, T = 100",
    2: "Gaussian errors, T = 250",
    3: "mixture state errors and moving volatility",
    4: "mixture state errors, T = 100",
    5: "mixture state errors, T = 250",
    6: "moving volatility",
}

# The columns that tell one of the paper's designs from another.
KEYS = ["T", "obs_sd", "volatility", "state_errors"]


def published() -> pd.DataFrame:
    """Tables 1-6 as printed: a row per design and statistic, with columns true, ols, fgls1 and fgls2."""
    with files(__package__).joinpath("paper_tables.csv").open("rb") as file:
        return pd.read_csv(file, comment="#")


def paper_designs(table: int) -> list[Design]:
    """The designs of one of the paper's tables, 1 to 6, in the order printed."""
    as_count(table, "table")
    if table not in TITLES:
        raise ValueError(f"table must be from 1 to {len(TITLES)}, not {table!r}")
    figures = published()
    rows = figures.loc[figures["table"] == table, KEYS].drop_duplicates()
    return [Design(**row) for row in rows.to_dict("records")]


def paper_estimates(draw: Draw) -> dict[str, Array]:
    """The paper's estimators, sharing their common steps.

    Returns
    -------
    dict of ndarray, each (T - lags, m)
        The paths that `TVVAR.fit` gives: "OLS", "1FGLS", "2FGLS" (``method="fgls"``, the paper's text) and
        "2FGLS-fitted" (``method="fgls-fitted"``, which its tables follow).
    """
    data = Regression(draw.y, draw.regressors)
    problem = data.problem(1.0, 1.0, fit_constant(data).beta, None)
    ols = solve(problem, mse=None)
    first = solve(problem.with_covariances(*next_covariances(data, ols)), mse=None)
    second, fitted = (
        solve(problem.with_covariances(*next_covariances(data, first, reading)), mse=None) for reading in (False, True)
    )
    return {"OLS": ols.beta, "1FGLS": first.beta, "2FGLS": second.beta, "2FGLS-fitted": fitted.beta}
