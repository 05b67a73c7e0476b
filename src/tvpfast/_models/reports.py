"""Tables that only some fits have."""

from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from .._estimation.common.estimate import Estimate
    from .base import Model


class MethodReports:
    """The part of `Results` that labels a method's own output."""

    model: "Model"
    _estimate: "Estimate"

    @property
    def diagnostics(self) -> pd.DataFrame:
        """For ``method="bayes"``: the split R-hat (``rhat``) and effective sample size (``ess``) of each quantity.

        The rows are the diagonals of H and Q, and the coefficients at the middle and last dates; of more than 64
        coefficients, an evenly spread 64.
        """
        return pd.DataFrame(self._detail("diagnostics", 'method="bayes"')).set_index("quantity")

    @property
    def volatility(self) -> pd.DataFrame:
        """For ``volatility=True``: the standard deviation of each equation's error, (T, k)."""
        sd = self._detail("volatility", 'method="ml" and volatility=True')
        return pd.DataFrame(sd, self.model.index, self.model._endog.columns, copy=True)

    @property
    def breaks(self) -> pd.DataFrame:
        """For ``breaks=True``: one row for each jump of a coefficient, in order of date.

        ``date`` is the first date with the new value, and ``size`` the step there. ``probability`` is that of this
        very date, given that there is a jump, and ``earliest`` to ``latest`` holds at least 90%. ``gain`` is what the
        log-likelihood loses without the jump, at the same H and Q.
        """
        columns = ["date", "coefficient", "size", "earliest", "latest", "probability", "gain"]
        table = pd.DataFrame(self._detail("breaks", 'method="ml" and breaks=True'), columns=columns, dtype=float)
        for name in ("date", "earliest", "latest"):
            table[name] = self.model.index[table[name].to_numpy(int)]
        table["coefficient"] = pd.Index(self.model.param_names)[table["coefficient"].to_numpy(int)]
        return table

    def _detail(self, name: str, option: str) -> Any:
        if name not in self._estimate.details:
            raise AttributeError(f"{name} is reported only by a fit with {option}")
        return self._estimate.details[name]
