"""The updates that the filter with forgetting factors threw away."""

from ..common.estimate import Estimate
from .finding import USE_ADAPTIVE, Finding


def discarded_updates(estimate: Estimate) -> Finding | None:
    """How many there were."""
    count = len(estimate.details.get("discarded", ()))
    if not count:
        return None
    return Finding(
        f"the filter discarded its update as unstable at {count} of {len(estimate.data.y)} dates, where it repeats the "
        "date before's coefficients",
        f"{USE_ADAPTIVE}, which discards nothing, or difference any series that trends",
        degenerate=False,
    )
