"""The checks that follow a user's own fit. Refits inside bootstraps and backtests skip them."""

from ..._errors import DegenerateFitWarning, warn
from ..common.estimate import Estimate
from ..methods import Estimator
from .discards import discarded_updates


def review(estimate: Estimate, estimator: Estimator) -> Estimate:
    """Warn once if the fit is not to be trusted, and return it with whatever its summary must add."""
    if estimate.degenerate:
        warn(estimate.degenerate, DegenerateFitWarning)
    elif discards := discarded_updates(estimate):
        warn(discards)
    return estimate
