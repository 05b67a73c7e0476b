"""What the parts of `Results` share."""

from typing import Any

from .._analysis.record import Fitted
from .._estimation.common.estimate import Estimate
from .._estimation.methods import Estimator
from .sample import Sample


class Fit:
    """A model, its estimate and the estimator that made it."""

    def __init__(self, model: Any, estimate: Estimate, estimator: Estimator) -> None:
        self.model = model  # the user's, from the layer above
        self.method = estimator.method
        self._sample: Sample = model._sample
        self._estimate = estimate
        self._estimator = estimator
        self._cache: dict[str, Any] = {}

    @property
    def _fitted(self) -> Fitted:
        """The fit as the analyses take it."""
        return Fitted(self._sample.endog.values, self._sample.exog.values, self._estimate, self._estimator)
