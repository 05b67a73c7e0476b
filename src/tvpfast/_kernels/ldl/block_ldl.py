"""Block LDL' of the whitened normal matrix, whose off-diagonal blocks are -I, at a cost of O(m³) a date.

    D_t = Z_t'Z_t + 2 I - D_{t-1}^-1        (one I at the last date)

What is stored is -D_t^-1, packed as in `sweep`. A width is m rounded up to whole vectors.
"""

from ..._types import Array
from ..tools.compiler import kernel, step
from ..tools.products import multiply_plus, subtract_product
from ..tools.simd import LANES, dot
from ..tools.views import copy, matrix
from .sweep import Sweep, panel, sweep


@kernel
def factor(Z: Array, inverses: Array, pivots: Array, work: Sweep, start: int, stop: int) -> int:
    """Fill `inverses` (T, packed) and `pivots` (T, width) from Z (T, k, m). Returns the date of a failure, or -1."""
    (T, k, m), width = Z.shape, pivots.shape[1]
    padded = matrix(work.band, k, width)
    for t in range(start, stop):
        for i in range(k):
            padded[i, width - LANES :] = 0.0
            copy(matrix(padded[i], 1, m), Z[t, i])
        for first in range(0, width, LANES):
            rows = panel(inverses[t], first, width)
            before = panel(inverses[max(t - 1, 0)], first, width)
            multiply_plus(rows, padded[:, first : first + LANES].T, padded, before, 1.0 if t else 0.0)
            for i in range(min(LANES, m - first)):
                rows[i, first + i] += 2.0 if t < T - 1 else 1.0
        if not sweep(inverses[t], m, work, pivots[t]):
            return t
    return -1


@step
def _subtract_applied(out: Array, packed: Array, x: Array, m: int) -> None:
    """out -= A x for a packed A and (width, c) matrices, vectorised along the longer side."""
    for first in range(0, m, LANES):
        rows = panel(packed, first, m)
        last = first + len(rows)
        if x.shape[1] == 1:
            subtract_product(matrix(out, 1, first + LANES), x[first:last].T, rows)
            for i in range(len(rows) if first else 0):
                out[first + i, 0] -= dot(rows[i, :first], x)
        else:
            subtract_product(out[first:last], rows[:, :last], x)
            subtract_product(out[:first], rows[:, :first].T, x[first:])


@kernel
def forward(inverses: Array, x: Array, carry: Array, start: int, stop: int) -> None:
    """x_t <- D_t^-1 (x_t + x_{t-1}) over dates start..stop-1, for x (T, m, c) and a zeroed `carry` (2, width, c)."""
    _, m, c = x.shape
    total, result = matrix(carry[0], 1, m * c), matrix(carry[1], 1, m * c)
    for t in range(start, stop):
        given = matrix(x[t], 1, m * c)
        for i in range(m * c):
            total[0, i], result[0, i] = given[0, i] + result[0, i], 0.0
        _subtract_applied(carry[1], inverses[t], carry[0], m)
        copy(given, result)


@kernel
def backward(inverses: Array, x: Array, carry: Array, start: int, stop: int) -> None:
    """x_t += D_t^-1 x_{t+1} over dates stop-1..start."""
    T, m, c = x.shape
    for t in range(min(stop, T - 1) - 1, start - 1, -1):
        copy(matrix(carry[0], m, c), x[t + 1])
        copy(matrix(carry[1], m, c), x[t])
        _subtract_applied(carry[1], inverses[t], carry[0], m)
        copy(x[t], carry[1])
