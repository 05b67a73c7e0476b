"""What all models share: the design, its names, and ``fit``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DegenerateFitWarning, warn
from .._estimation.common.constant import fit_constant
from .._estimation.common.estimate import Regression
from .._system.memory import require
from .._types import Array, Mask
from .checks import check_columns
from .inputs import Table, align, as_table, in_model_order, require_distinct
from .methods import bind
from .results import Results

Names = str | Sequence[str] | None


class Model:
    """A regression of k series on the same n regressors, ordered as intercept, lags, then exog.

    Attributes
    ----------
    endog_names, exog_names, regressor_names : list of str
        The k series, the exogenous columns, and the n regressors.
    param_names : list of str
        The m = n k coefficients, as "equation:regressor", or as the regressor alone when k = 1.
    index : pandas.Index
        The dates of the coefficient path: the data's, less the first ones that lags use up.
    intercept : {"varying", "constant", "none"}
    lags : int
    """

    lags = 0
    _chosen: tuple[str, ...] = ()  # what the model took from the whole sample before any fit
    _results = Results

    def _read(self, data: Any, exog: Any, intercept: str, arguments: tuple[str, str]) -> None:
        """Take a checked copy of the data."""
        if not isinstance(intercept, str) or intercept not in ("varying", "constant", "none"):
            raise ValueError(f'intercept must be "varying", "constant" or "none", not {intercept!r}')
        self.intercept = intercept
        y, x = as_table(data, arguments[0], "y"), None
        if exog is not None:
            y, x = align(y, as_table(exog, arguments[1], "x"), arguments)
        if len(y.values) < 2:
            raise ValueError(f"too few rows: {arguments[0]} has only one")
        check_columns(y, x, arguments, intercept != "none")
        self._endog: Table = y
        self._exog: Array = np.empty((len(y.values), 0)) if x is None else x.values
        self.endog_names = y.names
        self.exog_names = [] if x is None else x.names

    def _build(self, lag_names: list[str], constant: Names) -> None:
        """Name the coefficients, form the arrays and check that the constant model is identified."""
        self.regressor_names = ["const"] * (self.intercept == "varying") + lag_names + self.exog_names
        if not self.regressor_names:
            raise ValueError('the model has no coefficient that can vary: give it regressors or intercept="varying"')
        require_distinct(self.regressor_names, "rename a column: more than one regressor would be called")
        self.param_names = list(self.regressor_names)
        if len(self.endog_names) > 1:
            self.param_names = [f"{y}:{x}" for x in self.regressor_names for y in self.endog_names]
            require_distinct(self.param_names, "rename a column: more than one coefficient would be called")
        self._held: Mask | None = None
        held = [] if constant is None else self._positions(constant, "constant")
        if held:
            self._held = np.isin(np.arange(len(self.param_names)), held)
        self.index: pd.Index = self._endog.index[self._order :]
        self._data = self._regression(self._endog.values)
        fit_constant(self._data)

    @property
    def _order(self) -> int:
        """The order of the VAR in levels, which is how many rows the lags use up."""
        return self.lags

    def _require_rows(self, lag_columns: int) -> None:
        """Refuse a sample that is too short, or a design that is too large, before forming anything."""
        rows = len(self._endog.values)
        n = (self.intercept != "none") + lag_columns + len(self.exog_names)
        if rows <= self._order + n:
            raise ValueError(
                f"too few rows: the data has {rows}, and this model needs at least {self._order + n + 1} "
                f"({self._order} for its lags, and more than its {n} regressors)"
            )
        require(8 * rows * n, "the design", "use fewer lags or columns")

    def _terms(self, values: Array) -> tuple[Array, list[Array]]:
        """The left-hand side and the blocks of lagged regressors, for the (T, k) series ``values``."""
        p, T = self.lags, len(values)
        return values[p:], [values[p - lag : T - lag] for lag in range(1, p + 1)]

    def _regression(self, values: Array) -> Regression:
        """This model's arrays for the (T, k) series ``values``, with the model's own exog."""
        y, blocks = self._terms(values)
        ones = np.broadcast_to(1.0, (len(y), int(self.intercept == "varying")))
        design = np.empty((len(y), len(self.regressor_names)))
        np.concatenate([ones, *blocks, self._exog[self._order :]], axis=1, out=design)
        if np.isnan(design.sum()):
            y = np.where(np.isnan(design).any(axis=1, keepdims=True), np.nan, y)
        return Regression(y, design, self.intercept == "constant", self._held, self.param_names, self.endog_names)

    def _by_regressor(self, beta: Array) -> tuple[Array, Array, Array]:
        """Views of coefficients (..., m) as (..., regressor, equation): intercept, lags and exog."""
        n = len(self.regressor_names)
        B = beta.reshape(*beta.shape[:-1], n, len(self.endog_names))
        first, last = int(self.intercept == "varying"), n - len(self.exog_names)
        return B[..., :first, :], B[..., first:last, :], B[..., last:, :]

    def _lag_matrices(self, beta: Array) -> Array:
        """The lag matrices in levels, (..., order, k, k), of coefficients (..., m). May be a view."""
        k = len(self.endog_names)
        return self._by_regressor(beta)[1].reshape(*beta.shape[:-1], self.lags, k, k).swapaxes(-1, -2)

    def _intercepts(self, beta: Array, v: Array | None = None) -> Array:
        """The intercepts, (..., k), of coefficients (..., m); a constant intercept ``v`` is broadcast."""
        if self.intercept == "varying":
            return self._by_regressor(beta)[0][..., 0, :]
        return np.broadcast_to(0.0 if v is None else v, (*beta.shape[:-1], len(self.endog_names)))

    def _exog_coefs(self, beta: Array) -> Array:
        """The coefficients on exog, (..., k, q), of coefficients (..., m)."""
        return self._by_regressor(beta)[2].swapaxes(-1, -2)

    def _positions(self, names: Any, argument: str) -> list[int]:
        """Where the named coefficients are. A regressor's name stands for it in every equation."""
        k = len(self.endog_names)
        known = {name: list(range(j * k, (j + 1) * k)) for j, name in enumerate(self.regressor_names)}
        known.update({name: [j] for j, name in enumerate(self.param_names)})
        found: list[int] = []
        for name in names if pd.api.types.is_list_like(names) else [names]:
            if str(name) not in known:
                listed = ", ".join(map(repr, self.regressor_names[:12]))
                more = ", ..." if len(self.regressor_names) > 12 else ""
                single = f"; one equation's is named like {self.param_names[-1]!r}" if k > 1 else ""
                raise ValueError(
                    f"{argument} names {name!r}, which is no coefficient. The regressors are {listed}{more}{single}"
                )
            found += known[str(name)]
        return list(dict.fromkeys(found))

    @property
    def _title(self) -> str:
        return "TV regression"

    def fit(self, method: str = "fgls", **options: Any) -> Results:
        """Estimate the coefficient path.

        Parameters
        ----------
        method : str
            "fgls" is the estimator of Ito, Noda and Wada (2017): OLS, then solves that each take H and Q
            from the last one's residuals. "ols" stops at its first solve, with H = I and Q = I.
            "fgls-fitted" takes the last step's H from the fitted values. "gls" takes known covariances.
            "ml" maximises the likelihood and "bayes" runs a Gibbs sampler; docs/estimators.md has their
            options and their own defaults for the start.
        steps : int, default 2
            For "fgls" and "fgls-fitted": the number of solves after OLS.
        H, Q : scalar, vector, matrix, one matrix per date, or a structured covariance
            For "gls": the (k, k) and (m, m) covariances of the errors and of the coefficients' steps.
        b0 : array_like, (m,), optional
            The coefficients before the first date. By default, the constant model's least-squares estimate.
        P0 : covariance or "diffuse", optional
            The uncertainty of ``b0``. By default there is none.
        solver : {"auto", "ldl", "woodbury", "cholmod"}

        Returns
        -------
        Results

        Warns
        -----
        DegenerateFitWarning
            If the estimated path interpolates the sample.
        """
        for name in options.keys() & {"H", "Q", "b0", "P0"}:
            options[name] = in_model_order(options[name], self.endog_names if name == "H" else self.param_names, name)
        estimator = bind(method, options)
        estimate = estimator(self._data)
        if estimate.degenerate:
            warn(estimate.degenerate, DegenerateFitWarning)
        return self._results(self, estimate, method, estimator)

    def __repr__(self) -> str:
        T, k = self._data.y.shape
        return f"<{self._title}: {k} series, {T} dates, {len(self.param_names)} coefficients>"
