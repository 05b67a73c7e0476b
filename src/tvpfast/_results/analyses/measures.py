"""The measures of connectedness, with their labels."""

import pandas as pd

from ..._analysis.connectedness import MEASURES
from ..._labels.views import ArrayView
from ..._types import Array


class Measures(ArrayView):
    """Functions of tables (dates, k, k), or of tables (dates, bands, k, k), whose columns then start with the band."""

    values: Array
    dates: pd.Index
    names: pd.Index

    def _measure(self, name: str) -> Array:
        return MEASURES[name](self.values)

    def _levels(self) -> list[pd.Index]:
        """The labels of the axes between the date and the table."""
        return []

    def _labelled(self, name: str, *levels: pd.Index) -> pd.Series | pd.DataFrame:
        values, axes = self._measure(name), [*self._levels(), *levels]
        if not axes:
            return pd.Series(values, self.dates, name=name, copy=True)
        columns = axes[0] if len(axes) == 1 else pd.MultiIndex.from_product(axes)
        return pd.DataFrame(values.reshape(len(values), -1), self.dates, columns, copy=True)

    def _by_pair(self, name: str) -> pd.DataFrame:
        flat = self.names.to_flat_index()
        return self._labelled(name, flat.rename("source"), flat.rename("target"))

    @property
    def total(self) -> pd.Series | pd.DataFrame:
        """The share that comes from other variables, averaged over the variables: (dates,)."""
        return self._labelled("total")

    @property
    def corrected_total(self) -> pd.Series | pd.DataFrame:
        """`total` times k / (k - 1), which is 100 when all shocks have equal shares: (dates,)."""
        corrected = self.total * (len(self.names) / (len(self.names) - 1))
        return corrected.rename("corrected_total") if corrected.ndim == 1 else corrected

    @property
    def to(self) -> pd.DataFrame:
        """What each variable gives to all others, its column's sum off the diagonal: (dates, k)."""
        return self._labelled("to", self.names)

    @property
    def from_(self) -> pd.DataFrame:
        """What each variable takes from all others, its row's sum off the diagonal: (dates, k)."""
        return self._labelled("from_", self.names)

    @property
    def net(self) -> pd.DataFrame:
        """``to - from_``, positive for a net transmitter: (dates, k)."""
        return self._labelled("net", self.names)

    @property
    def pairwise(self) -> pd.DataFrame:
        """Net pairwise connectedness, (dates, k k): column (a, b) is what a gives b less what b gives a."""
        return self._by_pair("pairwise")

    @property
    def pairwise_index(self) -> pd.DataFrame:
        """The corrected total of each pair alone, (dates, k k): 0 if a and b share nothing, whatever the direction."""
        return self._by_pair("pairwise_index")
