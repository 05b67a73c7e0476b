"""How the Woodbury engine cuts up its work, and what that costs. The constants were found by timing."""

import math

_BATCHED_FROM = 64  # coefficients, below which P stays in the first-level cache and a shared pass saves nothing
_MOST_ROWS, _MOST_DATES = 160, 12  # in a forward batch, beyond which its pairs of rows cost more than it saves
_ROWS_PER_ROOT = 3.0  # a backward batch has this many rows for each unit of √m
_LEAST_STRETCH = 64  # dates; on a small model, a new start has more overhead than arithmetic
_CHUNK_ENTRIES, _LEAST_BATCHES = 2**14, 4  # in a chunk: enough to repay a call, and the change between N and P in cache


def forward_batch(k: int, m: int) -> int:
    """Dates that share one pass over P. Their rows stay under a third of P's."""
    return 1 if m < _BATCHED_FROM else max(1, min(_MOST_ROWS // k, m // (3 * k), _MOST_DATES))


def backward_batch(k: int, m: int) -> int:
    """Likewise for the variances. A pair of rows in a batch costs O(m) and a pass O(m²), hence the root."""
    return max(1, round(_ROWS_PER_ROOT * math.sqrt(m) / k))


def stretch(k: int, m: int) -> int:
    """Dates between saved copies of P, in whole batches. A new start costs 2 m³, or k m² / 4 a date."""
    whole = math.lcm(forward_batch(k, m), backward_batch(k, m))
    return whole * math.ceil(max(_LEAST_STRETCH, 8 * m // k) / whole)


def chunk(T: int, batch: int, entries: int) -> int:
    """Dates that one stage of the variances hands to the other, in whole batches, when each date has `entries`."""
    return batch * min(math.ceil(T / batch), max(_LEAST_BATCHES, _CHUNK_ENTRIES // (batch * entries)))


def recursive(k: int, m: int) -> bool:
    """Whether the recursion for the variances is cheaper than forming P N P."""
    return m > 2 * k


def memory(T: int, k: int, m: int, variances: bool) -> int:
    """Bytes for the gains, four paths, eight working squares, and P and N at the end of each stretch."""
    saved = math.ceil(T / stretch(k, m)) if variances else 0
    return 8 * (T * (k * (m + k) + 4 * m) + (2 * saved + 8) * m * m)


def flop_count(T: int, k: int, n: int, variances: bool) -> float:
    """The leading terms of the arithmetic for a VAR design, with symmetry counted where it is used.

    What a batch spends on pairs of its rows is overhead, and is left out.
    """
    m = n * k
    per_date = (k + 4 if forward_batch(k, m) > 1 else 2 * k + 2) + 2 + 2 * k / n
    if variances:
        per_date += (5 * k + 8 if recursive(k, m) else 2 * m + 4 * k + 2) + 5 * k / n
    return T * m * m * per_date
