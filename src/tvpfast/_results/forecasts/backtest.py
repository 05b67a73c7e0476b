"""A backtest, labelled."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._analysis.scores import Scored, diebold_mariano
from ..._arguments import check_choice
from ..._labels.dates import locate, locate_one
from ..._labels.tables import date_label
from ..._labels.views import ArrayView, data_array, tidy
from ..._plots.backtest import plot_backtest
from ..._types import Array

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

RIVALS = ("constant", "random walk")


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(ArrayView):
    """Forecasts through refits with no look-ahead, beside those of the constant model and of a random walk.

    Tables have a row for each date that is forecast, and a column for each (horizon, series). ``np.asarray`` gives
    the errors as (dates, horizon, k). The first h - 1 dates have no forecast at horizon h.

    Attributes
    ----------
    actual : DataFrame, (dates, k)
    method : str
    refits : Index
        The first date that each fit forecast.
    degenerate : Index
        Those of the refits that their own method found degenerate.
    note : str
        What was taken as known, and what could not be compared.
    """

    actual: pd.DataFrame
    method: str
    refits: pd.Index
    degenerate: pd.Index
    note: str
    _scored: dict[str, Scored]  # of "model" and the RIVALS, by (date forecast, horizon, series)

    @property
    def horizons(self) -> pd.Index:
        """The horizons, from 1."""
        return pd.RangeIndex(1, self._scored["model"].mean.shape[1] + 1, name="horizon")

    @property
    def mean(self) -> pd.DataFrame:
        """The forecasts."""
        return self._table(self._scored["model"].mean)

    @property
    def errors(self) -> pd.DataFrame:
        """The data less the forecasts; ``errors[1]`` is one step ahead."""
        return self._table(self._array)

    @property
    def logscore(self) -> pd.DataFrame:
        """The log of each series' own predictive density at the data."""
        return self._table(self._logscore("model"))

    def summary(self) -> pd.DataFrame:
        """A row for each (horizon, series), with the model's ``dates``, ``rmse`` and mean ``logscore``.

        Under "constant" and "random walk", on the dates that both forecast: ``ratio`` is the model's RMSE over
        theirs, so below 1 is better; ``gain`` is the model's mean log score less theirs, so above 0 is better; and
        ``p_ratio`` and ``p_gain`` are the two-sided Diebold-Mariano p-values of no difference.
        """
        losses = {name: (np.square(self._errors(name)), self._logscore(name)) for name in self._scored}
        rows = []
        for h, i in np.ndindex(self.shape[1:]):
            own = np.array([loss[:, h, i] for loss in losses["model"]])
            made = ~np.isnan(own[0])
            row = [made.sum(), np.sqrt(_mean(own[0, made])), _mean(own[1, made])]
            for rival in RIVALS:
                row += _compared(own, np.array([loss[:, h, i] for loss in losses[rival]]), h + 1)
            rows.append(row)
        columns = [("model", name) for name in ("dates", "rmse", "logscore")]
        columns += [(rival, name) for rival in RIVALS for name in ("ratio", "p_ratio", "gain", "p_gain")]
        return pd.DataFrame(rows, self._cells, pd.MultiIndex.from_tuples(columns))

    def to_frame(self) -> pd.DataFrame:
        """A long table: date, horizon, variable, actual, mean, error, logscore, and the rivals' errors."""
        return tidy(
            self._axes,
            actual=np.broadcast_to(self.actual.to_numpy()[:, None], self.shape),
            mean=self._scored["model"].mean,
            error=self._array,
            logscore=self._logscore("model"),
            constant_error=self._errors("constant"),
            random_walk_error=self._errors("random walk"),
        )

    def to_xarray(self) -> "xarray.DataArray":
        """The errors, by date, horizon and variable. It needs xarray."""
        return data_array(self._axes, self._array)

    def plot(self, what: str = "errors", *, horizon: int = 1, names: Any = None, ax: Any = None) -> "Figure":
        """Plot the model's running lead over each rival: it gains where a line rises.

        Parameters
        ----------
        what : {"errors", "logscore"}
            The lead in squared errors, as a share of the rival's total, or in log score.
        horizon : int
        names : name or list, optional
            One panel for each; by default the first twelve.
        ax : Axes or array of Axes, optional

        Returns
        -------
        Figure
        """
        check_choice(what, "what", ("errors", "logscore"))
        h, columns = locate_one(self.horizons, horizon, "horizon"), self.actual.columns
        chosen = list(range(len(columns)))[:12] if names is None else locate(columns, names, "names")
        leads = {}
        for rival in RIVALS:
            if what == "logscore":
                lead = self._logscore("model")[:, h] - self._logscore(rival)[:, h]
            else:
                own, theirs = (np.square(self._errors(name)[:, h]) for name in ("model", rival))
                total = theirs.sum(axis=0, where=~np.isnan(own + theirs))
                lead = 100 * (theirs - own) / np.where(total > 0, total, np.nan)
            if not np.isnan(lead).all():
                leads[rival] = pd.DataFrame(np.nancumsum(lead, axis=0), self.actual.index, columns).iloc[:, chosen]
        if not leads:
            raise ValueError(f"no rival has a forecast at horizon {horizon}, so there is nothing to draw")
        measure = "log score" if what == "logscore" else "squared errors, % of the rival's"
        return plot_backtest(leads, f"Running lead of {self.method} at horizon {horizon}: {measure}", ax)

    @property
    def _array(self) -> Array:
        return self._errors("model")

    @property
    def _axes(self) -> dict[str, pd.Index]:
        return {"date": self.actual.index, "horizon": self.horizons, "variable": self.actual.columns}

    @property
    def _cells(self) -> pd.MultiIndex:
        names = self.actual.columns.to_flat_index()
        return pd.MultiIndex.from_product([self.horizons, names], names=["horizon", "variable"])

    def _errors(self, name: str) -> Array:
        return self.actual.to_numpy()[:, None] - self._scored[name].mean

    def _logscore(self, name: str) -> Array:
        return np.where(np.isnan(self._errors(name)), np.nan, self._scored[name].logscore)

    def _table(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values.reshape(len(values), -1), self.actual.index, self._cells, copy=True)

    def __repr__(self) -> str:
        first, last = map(date_label, self.actual.index[[0, -1]])
        table = self.summary().to_string(float_format="{:.3f}".format, max_rows=40)
        return f"Backtest of {self.method}, {first} to {last}, {len(self.refits)} fits. {self.note}\n{table}"


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else np.nan


def _compared(own: Array, rival: Array, horizon: int) -> list[float]:
    """The ratio, the gain and their p-values, from rows of squared errors and of log scores."""
    shared = ~np.isnan(own[0] + rival[0])
    own, rival = own[:, shared], rival[:, shared]
    with np.errstate(divide="ignore", invalid="ignore"):  # a rival may be exactly right
        ratio, (errors, scores) = np.sqrt(own[0].sum() / rival[0].sum()), own - rival
        return [ratio, diebold_mariano(errors, horizon), _mean(scores), diebold_mariano(scores, horizon)]
