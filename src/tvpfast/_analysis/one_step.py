"""One-step forecasts from every date, with no look-ahead in the coefficients."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._estimation.common.covariances import dense, start_covariance
from .._estimation.common.estimate import Estimate, Regression
from .._models.base import Model
from .._solvers.filtering import filtered
from .._solvers.inputs.structured import DatedDiagonal, Kronecker, LowRank
from .._types import Array
from .labels import ArrayView, tidy

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class OneStep(ArrayView):
    """The forecast of each date from the data before it.

    A forecast is NaN where a regressor is missing, and at the first dates, until the data have identified the
    coefficients.

    Attributes
    ----------
    mean : DataFrame, (T, k)
        Indexed by the date that is forecast. This is what ``np.asarray`` gives.
    se : DataFrame, (T, k)
        Standard errors, with the coefficients' uncertainty and drift.
    actual : DataFrame, (T, k)
    alpha : float
        The intervals cover ``1 - alpha``.
    whole_sample : tuple of str
        What was estimated on the whole sample, and so does look ahead.
    """

    mean: pd.DataFrame
    se: pd.DataFrame
    actual: pd.DataFrame
    alpha: float
    whole_sample: tuple[str, ...]

    @property
    def _array(self) -> Array:
        return self.mean.to_numpy()

    @property
    def errors(self) -> pd.DataFrame:
        """``actual - mean``, (T, k)."""
        return self.actual - self.mean

    @property
    def lower(self) -> pd.DataFrame:
        """The intervals' lower limits, (T, k)."""
        return self.mean + NormalDist().inv_cdf(self.alpha / 2) * self.se

    @property
    def upper(self) -> pd.DataFrame:
        """The intervals' upper limits, (T, k)."""
        return self.mean - NormalDist().inv_cdf(self.alpha / 2) * self.se

    @property
    def note(self) -> str:
        """A statement of what looks ahead, to print beside the forecasts."""
        estimated = ", ".join(self.whole_sample) or "nothing"
        return f"The coefficients use only earlier data. Estimated on the whole sample: {estimated}."

    def to_frame(self) -> pd.DataFrame:
        """A long table: date, variable, actual, mean, se, lower, upper."""
        axes = {"date": self.mean.index, "variable": self.mean.columns}
        return tidy(axes, actual=self.actual, mean=self.mean, se=self.se, lower=self.lower, upper=self.upper)

    def plot(self, *, names: Any = None, ax: Any = None) -> "Figure":
        """Plot the forecasts, their intervals and the data, a panel for each of ``names``; return the figure."""
        from .._plots.forecasts import plot_one_step

        return plot_one_step(self, names, ax)

    def __repr__(self) -> str:
        return f"One-step forecasts. {self.note}\n{self.mean}"


def one_step(model: Model, estimate: Estimate, given: set[str], alpha: float) -> OneStep:
    """Filter at the fit's H and Q; ``given`` names what the user supplied and the fit did not estimate."""
    data, Q, v = model._data, estimate.Q, estimate.smoothed.intercept
    whole_sample = [name for name in ("H", "Q") if name not in given]
    # A start that the user did not supply came from the whole sample, so it gives way to a diffuse one.
    b0, P0 = np.zeros(data.m), "diffuse"
    if "b0" in given:
        b0, P0 = estimate.problem.b0, start_covariance(estimate.P0, data.held)
    known = np.zeros(data.k)
    if v is not None and (isinstance(P0, Kronecker | LowRank) or np.ndim(P0) == 2):
        data, known = data._replace(y=data.y - v), v  # no P0 is both a full matrix and partly diffuse
        whole_sample.append("the intercept")
    elif v is not None:
        data, Q, b0, P0 = _intercept_as_coefficient(data, Q, b0, P0)
    differenced = model._order > model.lags
    whole_sample += model._chosen

    run = filtered(data.y, data.design, estimate.H, Q, b0=b0, P0=P0)
    actual = model._endog.values[model._order :]
    # Where y is missing there is no innovation. What the left-hand side leaves out of y is then added back.
    offset = known + (model._endog.values[model.lags : -1] if differenced else 0.0)
    mean = np.where(np.isnan(data.y), data.signal(run.predicted) + offset, actual - run.innovations)
    variance = estimate.scale * np.einsum("tii->ti", run.innovation_cov)
    se = np.sqrt(np.where(np.isnan(mean), np.nan, variance))
    mean, se, actual = (pd.DataFrame(a, model.index, model._endog.columns, copy=True) for a in (mean, se, actual))
    return OneStep(mean, se, actual, alpha, tuple(whole_sample))


def _intercept_as_coefficient(data: Regression, Q: Any, b0: Array, P0: Any) -> tuple[Regression, Any, Array, Any]:
    """Make the constant intercept a last regressor, with no drift and a diffuse start."""
    k, m = data.k, data.m
    if not isinstance(P0, str):
        P0 = np.append(np.broadcast_to(0.0 if P0 is None else P0, m), np.full(k, np.inf))
    design = np.column_stack([data.design, np.ones(len(data.y))])
    return Regression(data.y, design), _pad(Q, m, k), np.pad(b0, (0, k)), P0


def _pad(Q: Any, m: int, k: int) -> Any:
    """Q with k more rows and columns of zeros, in the same form."""
    if isinstance(Q, Kronecker) and np.shape(Q.right) == (k, k):
        return Kronecker(np.pad(np.asarray(Q.left, dtype=float), (0, 1)), Q.right)
    if isinstance(Q, LowRank):
        return LowRank(np.pad(np.asarray(Q.factor, dtype=float), ((0, k), (0, 0))))
    if isinstance(Q, DatedDiagonal):
        return DatedDiagonal(np.pad(np.asarray(Q.variances, dtype=float), ((0, 0), (0, k))))
    if not isinstance(Q, Kronecker) and np.ndim(Q) < 2:
        return np.append(np.broadcast_to(Q, m), np.zeros(k))
    Q = dense(Q, m, "Q")
    return np.pad(Q, [(0, 0)] * (Q.ndim - 2) + [(0, k)] * 2)
