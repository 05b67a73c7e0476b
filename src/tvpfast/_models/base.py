"""What all models share: reading the data, their labels, and ``fit``."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._estimation.checks.review import review
from .._estimation.methods import Estimator
from .._labels.tables import Table, align, as_table, in_model_order, require_distinct
from .._results.results import Results
from .._results.sample import Sample
from .._system.memory import require
from .._system.progress import working
from .checks import check_columns

Names = str | Sequence[str] | None


def read(kind: str, data: Any, exog: Any, intercept: str, arguments: tuple[str, str]) -> Sample:
    """A checked copy of the data, as a model with no lags yet."""
    if not isinstance(intercept, str) or intercept not in ("varying", "constant", "none"):
        raise ValueError(f'intercept must be "varying", "constant" or "none", not {intercept!r}')
    y, x = as_table(data, arguments[0], "y"), None
    if exog is not None:
        y, x = align(y, as_table(exog, arguments[1], "x"), arguments)
    if len(y.values) < 2:
        raise ValueError(f"too few rows: {arguments[0]} has only one")
    check_columns(y, x, arguments, intercept != "none")
    x = x or Table(np.empty((len(y.values), 0)), pd.RangeIndex(0), y.index)
    return Sample(kind=kind, endog=y, exog=x, intercept=intercept)


def require_rows(sample: Sample, order: int) -> None:
    """Refuse lags that leave no sample, or a design that is too large, before forming anything."""
    rows, k = sample.endog.values.shape
    if rows < order + 2:
        raise ValueError(f"too few rows: the data has {rows}, and this model needs {order} for its lags and 2 more")
    require(8 * rows * (order * k + len(sample.exog.columns)), "the design", "use fewer lags or columns")


def completed(sample: Sample, constant: Names) -> Sample:
    """The sample with its held coefficients, if its coefficients' names are sound."""
    if not sample.regressor_names:
        raise ValueError('the model has no coefficient that can vary: give it regressors or intercept="varying"')
    require_distinct(sample.regressor_names, "rename a column: more than one regressor would be called")
    require_distinct(sample.param_names, "rename a column: more than one coefficient would be called")
    if constant is None:
        return sample
    return replace(sample, constant=tuple(sample.param_names[j] for j in sample.positions(constant, "constant")))


class Model:
    """A regression of k series on the same n regressors, ordered as intercept, lags, then exog."""

    _sample: Sample
    _results = Results

    @classmethod
    def _of(cls, sample: Sample) -> Self:
        """The model of a sample that has been checked."""
        model = cls.__new__(cls)
        model._sample = sample
        return model

    @property
    def endog_names(self) -> list[str]:
        """The k series."""
        return self._sample.endog.names

    @property
    def exog_names(self) -> list[str]:
        """The exogenous columns."""
        return self._sample.exog.names

    @property
    def regressor_names(self) -> list[str]:
        """The n regressors."""
        return self._sample.regressor_names

    @property
    def param_names(self) -> list[str]:
        """The m = n k coefficients, as "equation:regressor", or as the regressor alone when k = 1."""
        return self._sample.param_names

    @property
    def index(self) -> pd.Index:
        """The dates of the coefficient path: the data's, less the first ones that lags use up."""
        return self._sample.index

    @property
    def intercept(self) -> str:
        """Whether it is "varying", "constant" or "none"."""
        return self._sample.intercept

    @property
    def lags(self) -> int:
        """The number of lags."""
        return self._sample.lags

    def fit(self, method: str = "fgls", **options: Any) -> Results:
        """Estimate the coefficient path.

        Parameters
        ----------
        method : str
            "adaptive" learns the shrinkage, drift, volatilities, correlations and tails from the data, and is the
            one to start with. "ml" maximises the likelihood, "bayes" runs a Gibbs sampler, and "forgetting" is the
            filter of Koop and Korobilis; the manual has the options of these four.
            "fgls" is the estimator of Ito, Noda and Wada (2017): OLS, then solves that each take H and Q
            from the last one's residuals. "ols" stops at its first solve, with H = I and Q = I.
            "fgls-fitted" takes the last step's H from the fitted values. "gls" takes known covariances.
        steps : int, default 2
            For "fgls" and "fgls-fitted": the number of solves after OLS.
        H, Q : scalar, vector, matrix, one matrix per date, or a structured covariance
            For "gls": the (k, k) and (m, m) covariances of the errors and of the coefficients' steps.
        b0 : array_like, (m,), optional
            The coefficients before the first date. By default, the constant model's least-squares estimate.
        P0 : covariance or "diffuse", optional
            The uncertainty of ``b0``. By default there is none.
        solver : {"auto", "ldl", "woodbury", "cholmod"}
        progress : bool, optional
            Whether to show a long fit's progress. By default, only in a terminal or a notebook.

        Returns
        -------
        Results

        Warns
        -----
        DegenerateFitWarning
            If the fit is not to be trusted.
        """
        estimator = self._estimator(method, options)
        with working(f"Fitting by {method}", options.get("progress")):
            estimate = review(estimator(self._sample.data), estimator)
        return self._results(self, estimate, estimator)

    def _estimator(self, method: str, options: dict[str, Any]) -> Estimator:
        for name in options.keys() & {"H", "Q", "b0", "P0"}:
            options[name] = in_model_order(options[name], self.endog_names if name == "H" else self.param_names, name)
        return Estimator.of(method, options)

    def __repr__(self) -> str:
        sizes = f"{len(self.endog_names)} series, {len(self.index)} dates, {len(self.param_names)} coefficients"
        return f"<{self._sample.title}: {sizes}>"
