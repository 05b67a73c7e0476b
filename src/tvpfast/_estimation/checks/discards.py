"""The updates that the filter with forgetting factors threw away."""

from ..common.estimate import Estimate
from .finding import USE_ADAPTIVE, Finding


def discarded_updates(estimate: Estimate, first: int = 0) -> Finding | None:
    """How many there were, from date `first` on."""
    count = sum(t >= first for t in estimate.details.get("discarded", ()))
    if not count:
        return None
    dates = f"{len(estimate.data.y) - first} {'new dates' if first else 'dates'}"
    return Finding(
        f"the filter discarded its update as unstable at {count} of {dates}, where it repeats the date before's "
        "coefficients",
        f"{USE_ADAPTIVE}, which discards nothing, or difference any series that trends",
        degenerate=False,
    )
