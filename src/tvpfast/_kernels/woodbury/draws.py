"""The two ends of a draw by simulation, around the substitution.

    before:   Z_t β*_t, where β* is the running sum of the simulated steps η*
    after:    β* + β, whose steps are η*_t + Q r_t, summed from its last value

Steps are (c, T, m), as they are drawn and as draws are returned, so the only array of that size is theirs.
"""

from ..._types import Array
from ..tools.compiler import kernel
from ..tools.products import add_product
from ..tools.views import dated

_DATES = 32  # that share one product with a constant Q


@kernel
def simulate_signal(X: Array, e: int, steps: Array, level: Array, signal: Array) -> None:
    """Add Z_t β*_t to `signal` (T, k, c). `level` (c, m) runs from the start of β* to its last value."""
    (c, T, m), (_, rows, n) = steps.shape, X.shape
    for s in range(c):
        beta = level[s]
        for t in range(T):
            step = steps[s, t]
            for j in range(m):
                beta[j] += step[j]
            for g in range(rows):
                for i in range(e):
                    total = 0.0
                    for j in range(n):
                        total += X[t, g, j] * beta[j * e + i]
                    signal[t, g * e + i, s] += total


@kernel
def sum_paths(Q: Array, r: Array, steps: Array, level: Array, start: int, stop: int) -> None:
    """Turn dates stop-1..start of `steps` into the paths, for scores r (T, m, c). `level` (c, m) is their end."""
    c, _, m = steps.shape
    length = _DATES if len(Q) == 1 else 1
    for end in range(stop, start, -length):
        first = max(end - length, start)
        block = dated(Q, first)
        for s in range(c):
            beta = level[s]
            if len(block) == m:
                add_product(steps[s, first:end], r[first:end, :, s], block)
            for t in range(end - 1, first - 1, -1):
                row = steps[s, t]
                if len(block) < m:
                    for j in range(m):
                        row[j] += block[0, j] * r[t, j, s]
                for j in range(m):
                    row[j], beta[j] = beta[j], beta[j] - row[j]
