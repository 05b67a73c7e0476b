"""Is there time variation at all? The Nyblom-Hansen test on the constant model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..._analysis import nyblom
from ..._labels.views import ArrayView
from ..._plots.diagnostics import plot_constancy
from ..._types import Array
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
        return plot_constancy(self.path, self.df, self.pvalue, ax)

    def __repr__(self) -> str:
        return f"Constancy(statistic={self.statistic:.4f}, df={self.df}, pvalue={self.pvalue:.4g})"


def constancy_test(sample: Sample, robust: bool) -> Constancy:
    """Test the coefficients that the model lets vary, on the dates with nothing missing."""
    found = nyblom.tests(sample.data, robust)
    columns = list(nyblom.Test._fields)
    equations = sample.endog.columns[list(found.equations)]
    coefficients = pd.Index(sample.param_names)[list(found.coefficients)]
    return Constancy(
        *found.joint,
        equations=pd.DataFrame(found.equations.values(), equations, columns),
        coefficients=pd.DataFrame(found.coefficients.values(), coefficients, columns),
        path=pd.Series(found.path, sample.index[found.complete], name="path"),
        robust=robust,
    )
