"""One Newton step inside a box: rise on g's - s'A s / 2, and fix each parameter that meets a bound on the way.

The step is found in units in which A has a unit diagonal. With A = U'U on the free parameters, fixing one deletes a row
and a column of A, which is a rank-one update of U and costs O(p²).
"""

import numpy as np

from ..._types import Array
from ..tools.compiler import kernel, step

_RIDGE = 1e-10  # for directions about which the data say nothing
SCALE, SLOPE, STEP, TARGET, LINES = range(5)


@step
def _factor(U: Array) -> None:
    """Cholesky's method on the upper triangle. If it fails, the identity: a step along the gradient."""
    p = len(U)
    for i in range(p):
        if not U[i, i] > 0.0:
            for a in range(p):
                for b in range(p):
                    U[a, b] = 1.0 if a == b else 0.0
            return
        pivot = np.sqrt(U[i, i])
        for b in range(i, p):
            U[i, b] /= pivot
        for a in range(i + 1, p):
            for b in range(a, p):
                U[a, b] -= U[i, a] * U[i, b]


@step
def _solve(U: Array, slope: Array, out: Array) -> None:
    """out = (U'U)^-1 slope."""
    p = len(U)
    for i in range(p):
        out[i] = slope[i]
    for i in range(p):
        out[i] /= U[i, i]
        for b in range(i + 1, p):
            out[b] -= U[i, b] * out[i]
    for i in range(p - 1, -1, -1):
        total = out[i]
        for b in range(i + 1, p):
            total -= U[i, b] * out[b]
        out[i] = total / U[i, i]


@step
def _fix(U: Array, i: int) -> None:
    """Make row and column i those of the identity, by rotating the row into those below it."""
    p = len(U)
    for a in range(i + 1, p):
        length = np.sqrt(U[a, a] * U[a, a] + U[i, a] * U[i, a])
        cosine, sine = U[a, a] / length, U[i, a] / length
        for b in range(a, p):
            U[a, b], U[i, b] = cosine * U[a, b] + sine * U[i, b], cosine * U[i, b] - sine * U[a, b]
    for a in range(p):
        U[a, i] = U[i, a] = 0.0
    U[i, i] = 1.0


@kernel
def box_step(theta: Array, gradient: Array, A: Array, lower: Array, upper: Array, U: Array, lines: Array) -> None:
    """Write the point reached to lines[TARGET]. U (p, p) and the other `lines` (LINES, p) are working space."""
    p, scale, slope, move, target = len(theta), lines[SCALE], lines[SLOPE], lines[STEP], lines[TARGET]
    for i in range(p):
        free = (theta[i] > lower[i] or gradient[i] > 0.0) and (theta[i] < upper[i] or gradient[i] < 0.0)
        scale[i] = 1.0 / np.sqrt(A[i, i]) if free and A[i, i] > 0.0 else 0.0
        slope[i], target[i] = gradient[i] * scale[i], theta[i]
    for a in range(p):
        for b in range(a, p):
            U[a, b] = A[a, b] * scale[a] * scale[b]
        U[a, a] = 1.0 + _RIDGE
    _factor(U)

    while True:
        _solve(U, slope, move)
        share, first = 1.0, -1  # of the step, that reaches the first bound
        for i in range(p):
            move[i] *= scale[i]
            room = (upper[i] if move[i] > 0.0 else lower[i]) - target[i]
            if abs(room) < share * abs(move[i]):
                share, first = abs(room / move[i]), i
        for i in range(p):
            target[i] = min(max(target[i] + share * move[i], lower[i]), upper[i])
            slope[i] *= 1.0 - share
        if first < 0:
            return
        target[first] = upper[first] if move[first] > 0.0 else lower[first]
        scale[first] = slope[first] = 0.0
        _fix(U, first)
