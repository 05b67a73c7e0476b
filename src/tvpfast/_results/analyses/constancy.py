"""Is there time variation at all? The Nyblom-Hansen test on the constant model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._analysis import nyblom
from ..._errors import warn
from ..._labels.views import ArrayView
from ..._types import Array, Mask
from ..sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Constancy(ArrayView):
    """The Nyblom-Hansen test. A small p-value is evidence that the coefficients move.

    ``np.asarray`` gives the numbers of `to_frame`: a row per test of statistic, df and p-value.

    Attributes
    ----------
    statistic, df, pvalue : float, int, float
        The joint test of all equations.
    equations : DataFrame, (k, 3)
        The same three for each equation alone.
    coefficients : DataFrame, (df, 3)
        And for each coefficient alone.
    path : Series, (nobs,)
        The squared length of the running sum of scaled scores, whose mean is the statistic. It peaks near
        the date of a break.
    robust : bool
    """

    statistic: float
    df: int
    pvalue: float
    equations: pd.DataFrame
    coefficients: pd.DataFrame
    path: pd.Series
    robust: bool

    @property
    def nobs(self) -> int:
        """The number of dates used: those with nothing missing."""
        return len(self.path)

    @property
    def _array(self) -> Array:
        return self.to_frame()[["statistic", "df", "pvalue"]].to_numpy(dtype=float)

    def to_frame(self) -> pd.DataFrame:
        """A row per test: scope (joint, equation or coefficient), name, statistic, df, pvalue."""
        rows: list[tuple[Any, ...]] = [("joint", "all", self.statistic, self.df, self.pvalue)]
        rows += [("equation", *row) for row in self.equations.itertuples(name=None)]
        rows += [("coefficient", *row) for row in self.coefficients.itertuples(name=None)]
        return pd.DataFrame(rows, columns=["scope", "name", "statistic", "df", "pvalue"])

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Plot `path` beside its expectation under constant coefficients, and return the figure."""
        from ..._plots.diagnostics import plot_constancy

        return plot_constancy(self, ax)

    def __repr__(self) -> str:
        return f"Constancy(statistic={self.statistic:.4f}, df={self.df}, pvalue={self.pvalue:.4g})"


def constancy_test(sample: Sample, robust: bool) -> Constancy:
    """Test the coefficients that the model lets vary, on the dates with nothing missing."""
    data, names = sample.data, sample.endog.columns
    y, x, dates = data.y, data.design, sample.index
    tested = np.ones(data.m, dtype=bool) if data.held is None else ~data.held
    if not tested.any():
        raise ValueError("every coefficient is held constant, so there is nothing to test")
    coefficients, tested = pd.Index(sample.param_names)[tested], tested.reshape(-1, data.k)
    if data.intercept:
        x, tested = np.column_stack([x, np.ones(len(x))]), np.pad(tested, ((0, 1), (0, 0)))
    complete = ~(np.isnan(y).any(axis=1) | np.isnan(x).any(axis=1))
    y, x, dates = y[complete], x[complete], dates[complete]
    T, df = len(y), int(tested.sum())
    basis = nyblom.orthonormal(x)
    if basis is None:
        raise ValueError(f"the constant model cannot be estimated on the {T} dates with nothing missing")
    resid = y - basis @ (basis.T @ y)
    exact = np.linalg.norm(resid, axis=0) <= 1e-13 * np.linalg.norm(y, axis=0)
    if exact.any():
        raise ValueError(f"the constant model fits {names[exact.argmax()]!r} exactly, so there is no test")

    path = nyblom.path(x, resid, tested, robust)
    if path is None:
        advice = "; robust=False needs less" if robust else ""
        raise ValueError(
            f"the covariance of the {df} scores is singular on {T} dates: there are too few dates, or a "
            f"regressor is non-zero on only one{advice}"
        )
    if robust and df > T / 4:
        warn(
            f"with {df} coefficients and {T} dates, the robust joint test seldom rejects, whatever the "
            "truth; read the tests by equation, or use robust=False"
        )

    def row(regressors: Mask, i: int) -> tuple[float, int, float]:
        part = nyblom.path(x[:, regressors], resid[:, [i]], np.ones((regressors.sum(), 1), bool), robust)
        assert part is not None  # a block of a regular covariance is regular
        return _row(part, int(regressors.sum()))

    columns = ["statistic", "df", "pvalue"]
    moving = np.flatnonzero(tested.any(axis=0))
    single = np.eye(len(tested), dtype=bool)
    return Constancy(
        *_row(path, df),
        equations=pd.DataFrame([row(tested[:, i], i) for i in moving.tolist()], names[moving], columns),
        coefficients=pd.DataFrame([row(single[j], i) for j, i in np.argwhere(tested)], coefficients, columns),
        path=pd.Series(path, dates, name="path"),
        robust=robust,
    )


def _row(path: Array, df: int) -> tuple[float, int, float]:
    statistic = float(path.mean())
    return statistic, df, nyblom.pvalue(statistic, df)
