"""Forecasts beyond the sample."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._models.base import Model
from .._models.inputs import as_table, date_label
from .._types import Array
from .labels import ArrayView, span, tidy

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(ArrayView):
    """Forecasts from the end of the sample. The intervals are simulated when they are first used.

    Attributes
    ----------
    mean : DataFrame, (steps, k)
        The path at the last date's coefficients, with no shocks. This is what ``np.asarray`` gives.
    alpha : float
        The intervals cover ``1 - alpha``.
    """

    mean: pd.DataFrame
    alpha: float
    _observed: pd.DataFrame
    _simulate: Callable[[], tuple[Array, Array]]

    @property
    def _array(self) -> Array:
        return self.mean.to_numpy()

    @cached_property
    def _limits(self) -> tuple[Array, Array]:
        limits = self._simulate()
        check_overflow(np.hstack(limits), "the forecast intervals")
        return limits

    @property
    def lower(self) -> pd.DataFrame:
        """The intervals' lower limits, (steps, k)."""
        return pd.DataFrame(self._limits[0], self.mean.index, self.mean.columns, copy=True)

    @property
    def upper(self) -> pd.DataFrame:
        """The intervals' upper limits, (steps, k)."""
        return pd.DataFrame(self._limits[1], self.mean.index, self.mean.columns, copy=True)

    def conf_int(self) -> pd.DataFrame:
        """Both limits, (steps, 2 k): its ``["lower"]`` and ``["upper"]`` are each shaped like ``mean``."""
        return pd.concat({"lower": self.lower, "upper": self.upper}, axis=1)

    def to_frame(self) -> pd.DataFrame:
        """A long table: date (or step), variable, mean, lower, upper."""
        first = "step" if self.mean.index.name == "step" else "date"
        axes = {first: self.mean.index, "variable": self.mean.columns}
        return tidy(axes, mean=self.mean, lower=self.lower, upper=self.upper)

    def plot(self, *, names: Any = None, history: int | None = None, ax: Any = None) -> "Figure":
        """Plot the forecasts and their intervals after the last observations.

        Parameters
        ----------
        names : name or list, optional
            One panel for each; all by default.
        history : int, optional
            How many observations to show. By default four times the steps, and at least 20.
        ax : Axes or array of Axes, optional

        Returns
        -------
        Figure
        """
        from .._plots.forecasts import plot_forecast

        return plot_forecast(self, names, history, ax)

    def __repr__(self) -> str:
        return f"Forecast, with {100 * (1 - self.alpha):g}% intervals in .lower and .upper\n{self.mean}"


def check_overflow(values: Array, what: str) -> None:
    """Report the first step, along the first axis, at which an explosive path has overflowed."""
    bad = ~np.isfinite(values).all(axis=1)
    if bad.any():
        raise ValueError(f"{what} overflow at step {bad.argmax() + 1}, as the model explodes; use fewer steps")


def future_exog(model: Model, exog: Any, dates: pd.Index, argument: str) -> Array:
    """The regressors at the forecast dates, (steps, q). A table's columns are matched by name."""
    steps, names = len(dates), model.exog_names
    if not names:
        if exog is not None:
            raise ValueError(f"{argument} was given, but the model has no such regressors")
        return np.empty((steps, 0))
    if exog is None:
        raise ValueError(f"forecasts need {argument}: the values of {span(pd.Index(names))} at the {steps} steps")
    unnamed = isinstance(exog, np.ndarray | list | tuple) or np.isscalar(exog)
    if unnamed and steps == 1 and not any(np.ndim(entry) for entry in np.atleast_1d(np.array(exog, object))):
        exog = [np.atleast_1d(exog)]  # a single row
    table = as_table(exog, argument, "x")
    values = table.values
    if sorted(table.names) == sorted(names) or (not unnamed and set(names) <= set(table.names)):
        values = values if unnamed else values[:, [table.names.index(name) for name in names]]
    elif not (unnamed or _default_labels(exog)):
        raise ValueError(f"{argument} must have the columns {names}, not {table.names}")
    if values.shape != (steps, len(names)):
        raise ValueError(f"{argument} must have shape (steps, regressors) = {(steps, len(names))}, not {values.shape}")
    dated = isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex) and type(table.index) is type(dates)
    if dated and not (table.index == dates).all():
        raise ValueError(f"{argument} is dated {span(table.index)}, but the forecasts are for {span(dates)}")
    if np.isnan(values).any():
        t, j = np.argwhere(np.isnan(values))[0]
        raise ValueError(f"column {names[j]!r} of {argument} is missing at {date_label(dates[t])}")
    return values


def _default_labels(exog: Any) -> bool:
    if isinstance(exog, pd.Series):
        return exog.name is None
    return isinstance(exog, pd.DataFrame) and isinstance(exog.columns, pd.RangeIndex)
