"""A fitted model, labelled with the user's names and dates."""

from collections.abc import Callable
from numbers import Real
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._arguments import as_count
from .._estimation.common.covariances import dense, start_covariance
from .._estimation.common.estimate import Estimate
from .._solvers.filtering import filtered
from .._solvers.results import Filtered
from .._system.memory import require
from .._types import Array, Seed
from .analyses import AnalysisMethods
from .reports import MethodReports
from .summary import Summary, summarize

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .base import Model


def read_only(values: Array) -> Array:
    """A view through which a result cannot be changed."""
    view = values.view()
    view.flags.writeable = False
    return view


class Results(AnalysisMethods, MethodReports):
    """A fitted model. T counts the dates of the path: the data's rows, less those that lags use up.

    Tables are built on first use and share the fit's memory. What only one method reports, such as whether
    a search converged, is an attribute too, and is listed in ``details``.

    Attributes
    ----------
    model : TVVAR, TVAR, TVVEC or TVRegression
    method : str
    """

    def __init__(self, model: "Model", estimate: Estimate, method: str, estimator: Callable[..., Estimate]):
        self.model = model
        self.method = method
        self._estimate = estimate
        self._estimator = estimator  # estimator(Regression, mse=...) repeats this fit on other arrays
        self._cache: dict[str, Any] = {}

    @property
    def params(self) -> pd.DataFrame:
        """The smoothed coefficients, (T, m). Column ``j k + i`` is regressor j in equation i."""
        return self._frame("params", lambda: self._estimate.smoothed.beta, self.model.param_names)

    @property
    def bse(self) -> pd.DataFrame:
        """Their standard errors, (T, m)."""
        return self._frame("bse", self._standard_errors, self.model.param_names)

    @property
    def filtered_params(self) -> pd.DataFrame:
        """The coefficients given the data up to each date, (T, m); NaN until a diffuse start is identified.

        H, Q, ``b0`` and a constant intercept are still those of the whole sample.
        """
        return self._frame("filtered_params", lambda: self._filtered.beta, self.model.param_names)

    @property
    def resid(self) -> pd.DataFrame:
        """The residuals, (T, k); NaN where the observation or a regressor is missing."""
        return self._frame("resid", lambda: self._estimate.smoothed.resid, self.model._endog.columns)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The fitted values, (T, k), also for missing observations; NaN where a regressor is missing."""
        return self._frame("fittedvalues", self._fitted, self.model._endog.columns)

    @property
    def coefs(self) -> Array:
        """The lag matrices, (T, lags, k, k): ``[t, l, i, j]`` is lag l + 1 of series j in equation i."""
        return read_only(self._cached("coefs", lambda: self.model._lag_matrices(self._estimate.smoothed.beta)))

    @property
    def intercept(self) -> pd.Series | None:
        """The intercept, (k,), under ``intercept="constant"``; otherwise None."""
        v = self._estimate.smoothed.intercept
        return None if v is None else pd.Series(v.copy(), self.model._endog.columns, name="const")

    @property
    def intercept_cov(self) -> pd.DataFrame | None:
        """Its covariance, (k, k); otherwise None."""
        cov, names = self._estimate.smoothed.intercept_cov, self.model._endog.columns
        return None if cov is None else pd.DataFrame(self.scale * cov, names, names)

    @property
    def H(self) -> Array:
        """The errors' covariance as last solved with: (k, k), or (T, k, k) if it changes with the date."""
        return read_only(self._cached("H", lambda: dense(self._estimate.H, self.model._data.k, "H")))

    @property
    def Q(self) -> Array:
        """The covariance of the coefficients' steps as last solved with: (m, m), or (T, m, m)."""
        return read_only(self._cached("Q", lambda: dense(self._estimate.Q, self.model._data.m, "Q")))

    @property
    def Q_structured(self) -> Any:
        """Q in the compact form that the solver was given, such as a `LowRank`; `smooth` takes it."""
        return self._estimate.Q

    @property
    def scale(self) -> float:
        """The factor on H and Q behind the standard errors: OLS's residual variance, and otherwise 1."""
        return self._estimate.scale

    @property
    def llf(self) -> float:
        """The log-likelihood at H and Q."""
        return self._estimate.smoothed.loglike

    @property
    def nobs(self) -> int:
        """The number of dates that contribute an observation."""
        return int((~np.isnan(self.model._data.y)).any(axis=1).sum())

    @property
    def history(self) -> pd.DataFrame:
        """For each step, the log-likelihood, the traces of H and Q, and their mean variances' ratio."""
        return pd.DataFrame(self._estimate.history).rename(columns={"name": "step"}).set_index("step")

    @property
    def degenerate(self) -> bool:
        """Whether the fit raised a `DegenerateFitWarning`."""
        return self._estimate.degenerate is not None

    @property
    def details(self) -> dict[str, Any]:
        """What only this method reports."""
        return dict(self._estimate.details)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Pointwise bands of level ``1 - alpha``.

        Returns
        -------
        DataFrame, (T, 2 m)
            Its ``["lower"]`` and ``["upper"]`` are each shaped like ``params``.
        """
        T, m = self._estimate.smoothed.beta.shape
        require(32 * T * m, "conf_int", "use params and bse for the columns that you need")
        columns = pd.MultiIndex.from_product([["lower", "upper"], self.model.param_names])
        return pd.DataFrame(np.hstack(self._band(alpha)), self.model.index, columns, copy=False)

    def sample(self, size: int = 1, seed: Seed = None) -> Array:
        """Joint posterior draws of the whole path, (size, T, m).

        Parameters
        ----------
        size : int
        seed : int, numpy.random.Generator or None
        """
        size, (T, m) = as_count(size, "size", 1), self._estimate.smoothed.beta.shape
        require(8 * size * T * m, f"{size} draws of the path", "draw fewer at a time")
        draws, done = np.empty((size, T, m)), 0
        for paths, _ in self._estimate.draws(size, np.random.default_rng(seed)):
            draws[done : done + len(paths)] = paths
            done += len(paths)
        return draws

    def summary(self, max_rows: int | None = 60) -> Summary:
        """The fit as text, which a notebook shows as HTML; ``as_html()`` gives that.

        Parameters
        ----------
        max_rows : int or None
            The most coefficients to list; None lists all.
        """
        return summarize(self, None if max_rows is None else as_count(max_rows, "max_rows", 0))

    def plot(
        self, coefficients: Any = None, *, equation: Any = None, alpha: float | None = 0.05, ax: Any = None
    ) -> "Figure":
        """Draw coefficient paths with their bands, one to a panel.

        Parameters
        ----------
        coefficients : str or list of str, optional
            Names of coefficients or of regressors. By default all or, of more than 36, the 24 that move most
            for their standard errors.
        equation : str, optional
            Draw only this series' equation.
        alpha : float or None
            The bands have level ``1 - alpha``; None draws none.
        ax : Axes or array of Axes, optional
            One Axes for all the paths, or one for each.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .._plots.paths import plot_paths

        return plot_paths(self, coefficients, equation, alpha, ax)

    @property
    def _intercepts(self) -> Array:
        """The intercept at each date, (T, k), in any mode."""
        smoothed = self._estimate.smoothed
        return read_only(self.model._intercepts(smoothed.beta, smoothed.intercept))

    @property
    def _exog_coefs(self) -> Array:
        """The coefficients on exog, (T, k, q)."""
        return read_only(self.model._exog_coefs(self._estimate.smoothed.beta))

    @property
    def _filtered(self) -> Filtered:
        """The filter at the fit's H, Q, start and constant intercept. Covariances are not scaled."""

        def run() -> Filtered:
            e, data = self._estimate, self.model._data
            y = data.y if e.smoothed.intercept is None else data.y - e.smoothed.intercept
            return filtered(y, data.design, e.H, e.Q, b0=e.b0, P0=start_covariance(e.P0, data.held))

        return self._cached("filter", run)

    def _refit(self, values: Array, mse: str | None = None) -> Estimate:
        """The same model, estimator and options on other series, shaped like the data."""
        return self._estimator(self.model._regression(values), mse=mse)

    def _fitted(self) -> Array:
        fitted = self.model._data.signal(self._estimate.smoothed.beta)
        if self._estimate.smoothed.intercept is not None:
            fitted += self._estimate.smoothed.intercept
        return fitted

    def _standard_errors(self, rows: Any = slice(None), columns: Any = slice(None)) -> Array:
        var = self._estimate.smoothed.var
        assert var is not None
        scaled = var[rows, columns] * self.scale
        return np.sqrt(scaled, out=scaled)

    def _band(self, alpha: float, columns: Any = slice(None)) -> tuple[Array, Array]:
        if not isinstance(alpha, Real) or not 0 < alpha < 1:
            raise ValueError(f"alpha must be between 0 and 1, such as 0.05 for a 95% band, not {alpha!r}")
        if self._estimate.interval is not None:
            lower, upper = self._estimate.interval(alpha)
            return lower[:, columns], upper[:, columns]
        beta, half = self._estimate.smoothed.beta[:, columns], self._standard_errors(columns=columns)
        half *= -NormalDist().inv_cdf(alpha / 2)
        return beta - half, np.add(beta, half, out=half)

    def _cached(self, name: str, build: Callable[[], Any]) -> Any:
        if name not in self._cache:
            self._cache[name] = build()
        return self._cache[name]

    def _frame(self, name: str, values: Callable[[], Array], columns: Any) -> pd.DataFrame:
        """A shallow copy of a kept frame: whatever the user does to it leaves the fit as it was."""
        frame = self._cached(name, lambda: pd.DataFrame(read_only(values()), self.model.index, columns, copy=False))
        return frame.copy(deep=False)

    def __getattr__(self, name: str) -> Any:
        estimate = self.__dict__.get("_estimate")
        if estimate is not None and name in estimate.details:
            return estimate.details[name]
        return object.__getattribute__(self, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._estimate.details]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_cache": {}}

    def __repr__(self) -> str:
        T, m = self._estimate.smoothed.beta.shape
        title = f"{self.model._title} by {self._estimate.label}"
        return f"<{title}: {T} dates, {m} coefficients, llf {self.llf:.3f}>"
