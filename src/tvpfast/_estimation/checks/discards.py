"""The updates that the filter with forgetting factors threw away."""

from ..common.estimate import Estimate


def discarded_updates(estimate: Estimate) -> str | None:
    """How many there were, or None."""
    count = len(estimate.details.get("discarded", ()))
    if not count:
        return None
    return (
        f"The filter discarded its update at {count} of {len(estimate.data.y)} dates, where the VAR would have been "
        "unstable, and reports the date before's coefficients there; summary() lists them. "
        'Use method="adaptive", which discards nothing, or difference any series that trends.'
    )
