"""What a likelihood search tells the user, with or without reweighting."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._types import Array, Mask
from ..common.regression import Regression


def describe_search(
    data: Regression,
    llf: float,
    *,
    q: str,
    ratio: float | None,
    count: int,
    converged: bool,
    evaluations: int,
    piled_up: tuple[str, ...],
) -> tuple[dict[str, Any], tuple[tuple[str, str], ...]]:
    """The `details` and `facts` of an `Estimate` with `count` parameters. `ratio` is λ, if Q has one."""
    dates = observed_dates(data)
    penalties = {"aic": 2.0, "bic": math.log(dates), "hqic": 2 * math.log(math.log(dates))}
    criteria = {name: penalty * count - 2 * llf for name, penalty in penalties.items()}
    details = {"converged": converged, "evaluations": evaluations, "piled_up": piled_up}
    facts = (
        ("Form of Q", q if ratio is None else f"{q}, lambda = {ratio:.4g}"),
        ("Converged", f"{'yes' if converged else 'no'}, after {evaluations} evaluations"),
        ("AIC, BIC, HQIC", ", ".join(f"{value:.3f}" for value in criteria.values()) + f" ({count} parameters)"),
        ("Piled up at zero", listed(piled_up, 3) or "none"),
    )
    return {**details, "lambda_": ratio, "df_model": count, **criteria}, facts


def vanished_drift(data: Regression, free: Mask, variances: Array, ratio: float | None) -> list[str]:
    """The names of what is zero in Q: all of it by its `ratio`, or else some `variances` of the `free` coefficients."""
    if ratio is not None:
        return [] if ratio else ["Q"]
    return [f"Q[{data.names[j] if data.names else j}]" for j in np.flatnonzero(free)[variances == 0]]


def observed_dates(data: Regression) -> int:
    return int((~np.isnan(data.y)).any(axis=1).sum())


def equation_name(data: Regression, i: int) -> str:
    return data.equations[i] if data.equations else str(i)


def listed(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
