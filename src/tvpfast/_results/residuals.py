"""Tests of the standardised one-step errors, and what the summary says of them."""

import warnings

import numpy as np
import pandas as pd

from .._arguments import as_count
from .._errors import AccuracyWarning
from .._estimation.checks.finding import listed
from .._estimation.checks.moving import hidden_volatility, scaled_residuals
from .._estimation.checks.residual_tests import LEAST_ERRORS, TESTS, tests, usual_lags
from .._estimation.common.gaussian import Gaussian
from .._system.progress import working
from .._types import Array, Mask
from .base import Fit

_COLUMNS = [column for name in TESTS for column in (name, f"{name}_pvalue")]
_FAULTS = "autocorrelation", "ARCH", "non-normality"
_LEVEL, _CLEAR = 0.01, 0.001  # each shared among the equations
# A summary does the tests unasked up to about a second's work: this many errors, and multiply-adds of the filter.
_MOST_ERRORS, _MOST_WORK = 500_000, 2e8


class ResidualMethods(Fit):
    """The part of `Results` that tests its errors."""

    def residual_tests(self, lags: int | None = None) -> pd.DataFrame:
        """Test each equation's one-step errors, over their standard errors. Dates that have none are left out.

        Parameters
        ----------
        lags : int, optional
            Of the first two tests. By default 10, or a fifth of the errors if that is less.

        Returns
        -------
        DataFrame
            A row for each equation. ``ljung_box`` tests for autocorrelation, ``arch`` is Engle's test, and
            ``jarque_bera`` tests normality. Each has a ``_pvalue`` column; ``nobs`` and ``lags`` follow.
        """
        lags = None if lags is None else as_count(lags, "lags")
        with working("Testing the errors"):
            return _table(self, _standardised(self)[0], lags)


def summary_notes(fit: Fit) -> list[str]:
    """A line on the tests, and one on volatility that the fit ignores."""
    estimate, k = fit._estimate, fit._sample.data.k
    errors, clustered = scaled_residuals(estimate), np.zeros(k, dtype=bool)
    line = "Residual tests: left out for a fit this large; residual_tests() runs them."
    if _affordable(fit):
        try:
            with working("Testing the errors"), warnings.catch_warnings():
                warnings.simplefilter("ignore", AccuracyWarning)  # a test needs a few digits only
                standardised, heavy = _standardised(fit)
                pvalues = _table(fit, standardised, None)[_COLUMNS[1::2]].to_numpy()
        except ValueError as error:  # which includes those of linear algebra and of size
            line = f"Residual tests: none, as {error}."
        else:
            errors, clustered = standardised, pvalues[:, 1] < _CLEAR / k
            line = _verdict(pvalues[:, : 2 if heavy else 3] < _LEVEL / k, fit._sample.endog.names)
    volatility = hidden_volatility(estimate, errors, clustered)
    return [line, volatility] if volatility else [line]


def _affordable(fit: Fit) -> bool:
    estimate, data = fit._estimate, fit._sample.data
    (T, k), size = data.y.shape, data.m
    if not isinstance(estimate, Gaussian):  # the others' forecasts cost no more than one pass of their fit
        size = 0
    elif not estimate.problem.H.dated and not np.isnan(data.y.sum()) and estimate.problem.Q.split(k) is not None:
        size = data.design.shape[1] if data.held is None else size
    return T * k <= _MOST_ERRORS and T * k * (size**2 + k**2) <= _MOST_WORK


def _standardised(fit: Fit) -> tuple[Array, bool]:
    """The errors (T, k), and whether the fit gives them heavy tails."""
    found = fit._estimate.predictions(fit._estimator.given)
    return (fit._sample.data.y - found.mean) / np.where(found.se > 0, found.se, np.nan), found.dof is not None


def _table(fit: Fit, errors: Array, lags: int | None) -> pd.DataFrame:
    rows, least = [], LEAST_ERRORS if lags is None else 2 * lags + 2
    for name, column in zip(fit._sample.endog.names, errors.T, strict=True):
        column = column[~np.isnan(column)]
        if len(column) < least:
            needs = "the tests need" if lags is None else f"lags={lags} needs"
            raise ValueError(f"{name!r} has {len(column)} one-step errors, and {needs} {least}")
        if not np.ptp(column):
            raise ValueError(f"the one-step errors of {name!r} are all equal")
        used = lags or usual_lags(len(column))
        rows.append([*tests(column, used).ravel(), len(column), used])
    return pd.DataFrame(rows, fit._sample.endog.columns, [*_COLUMNS, "nobs", "lags"])


def _verdict(rejected: Mask, names: list[str]) -> str:
    faults = _FAULTS[: rejected.shape[1]]
    found = [
        f"{fault} in {listed([names[i] for i in np.flatnonzero(column)])}"
        for fault, column in zip(faults, rejected.T, strict=True)
        if column.any()
    ]
    verdict = "; ".join(found) or f"no sign of {', '.join(faults[:-1])} or {faults[-1]}"
    return f"Residual tests at {_LEVEL:.0%}: {verdict}. See residual_tests()."
