"""Tables that only some fits have."""

from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from .._estimation.estimate import Estimate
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

    def _detail(self, name: str, option: str) -> Any:
        if name not in self._estimate.details:
            raise AttributeError(f"{name} is reported only by a fit with {option}")
        return self._estimate.details[name]
