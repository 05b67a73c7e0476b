"""Rerun the paper's tables, and set our figures beside its own."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import as_count
from .._system.limits import within
from .._system.parallel import root_seed
from .._system.progress import progress_bar
from .._types import Seed
from ._paper import KEYS, TITLES, paper_designs, paper_estimates, published
from ._report import report
from ._study import Study, run

# Each of our columns, the paper's column beside it, and the relative gap allowed in s, dist and rat.
_COLUMNS = {
    "true": ("true", np.nan),
    "OLS": ("ols", 0.05),
    "1FGLS": ("fgls1", 0.05),
    "2FGLS-fitted": ("fgls2", 0.12),
    "2FGLS": ("fgls2", np.nan),
}


@dataclass(frozen=True, eq=False, repr=False)
class Replication:
    """Our figures beside the paper's.

    Attributes
    ----------
    cells : DataFrame
        One row per figure. ``table``, ``T``, ``obs_sd``, ``volatility``, ``state_errors``, ``statistic`` and
        ``estimator`` place it. Then come ``ours``; ``paper``; ``gap``, which is ``ours / paper - 1`` (NaN for
        ``m``, whose true value is zero); ``target``, the gap allowed (NaN if there is none); ``outside``; and
        ``redrawn``, the design's count of explosive paths. Both "2FGLS" and "2FGLS-fitted" stand beside the
        paper's one 2FGLS column, and only the second has a target.
    replications : int
    """

    cells: pd.DataFrame
    replications: int

    @property
    def outside(self) -> pd.DataFrame:
        """The rows of ``cells`` that miss their target."""
        return self.cells[self.cells["outside"]]

    def summary(self) -> str:
        """The tables as text, followed by the cells that miss their target."""
        return report(self.cells, self.replications)

    def __repr__(self) -> str:
        return self.summary()


def replicate(
    table: int | Iterable[int] | None = None,
    *,
    replications: int = 1000,
    seed: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Replication:
    """Rerun the simulations of Ito, Noda and Wada (2017).

    Parameters
    ----------
    table : int or iterable of int, optional
        Which of Tables 1 to 6; all of them by default.
    replications : int
        The paper has 1,000. With far fewer, cells miss their targets by chance.
    seed : int, Generator, SeedSequence or None
        Every design starts from this seed, so ``study(design, seed=seed)`` sees the same draws.
    n_jobs : int, optional
        joblib's number of workers; -1 is every core. It does not change the result.
    progress : bool, optional
        Whether to show a progress bar. By default, in a terminal or a notebook.
    """
    asked: Any = TITLES if table is None else table
    tables = list(asked) if isinstance(asked, Iterable) and not isinstance(asked, str) else [asked]
    if not tables:
        raise ValueError("table is empty: name at least one of Tables 1 to 6")
    designs = dict.fromkeys((number, design) for number in tables for design in paper_designs(number))
    within("draws", as_count(replications, "replications"), "replications")
    root, figures = root_seed(seed), published().set_index(["table", *KEYS, "statistic"])
    rows = []
    with progress_bar(len(designs) * replications, progress) as bar:
        for number, design in designs:
            bar.set_description(f"Table {number}")
            result = run(design, paper_estimates, replications, root, n_jobs, False, bar.update)
            rows += _compare(int(number), result, figures)
    return Replication(pd.DataFrame(rows), replications)


def _compare(table: int, result: Study, figures: pd.DataFrame) -> list[dict[str, Any]]:
    place = {"table": table, **{key: getattr(result.design, key) for key in KEYS}}
    rows = []
    for statistic, ours in result.table.iterrows():
        printed = figures.loc[(*place.values(), statistic)]
        for estimator, (column, allowed) in _COLUMNS.items():
            paper = printed[column]
            if np.isnan(paper):  # the true path has no dist or rat
                continue
            gap, target = (np.nan, np.nan) if statistic == "m" else (ours[estimator] / paper - 1, allowed)
            rows.append(
                place
                | {"statistic": statistic, "estimator": estimator, "ours": ours[estimator], "paper": paper}
                | {"gap": gap, "target": target, "outside": abs(gap) > target, "redrawn": result.redrawn}
            )
    return rows
