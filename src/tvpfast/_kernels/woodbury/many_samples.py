"""The means of many single-equation samples at once, one to a vector lane.

One sample's recursion waits on each division. Side by side, the samples fill that time.
"""

from functools import cache, partial
from typing import Any, NamedTuple

from ..._types import EPSILON
from ..tools.simd import LANES
from ..tools.traced_algebra import shortfall
from ..tools.tracing import Block, Code, Index, total, traced

SAMPLES = 2 * LANES


class Many(NamedTuple):
    """The kernel's arrays. Each has one more axis, the last, of SAMPLES."""

    y: Any  # (T,)
    x: Any  # (T, n)
    b0: Any  # (n,)
    H: Any  # (1,): replaced by the sum of the squared residuals
    Q: Any  # (n, n): replaced by the sum of the state residuals' outer products
    beta: Any  # (T, n): the gain between the passes
    u: Any  # (T,): the innovation over its variance
    verdict: Any  # (1,): negative or NaN where the result is not accurate


def _smooth(tolerance: float, code: Code, blocks: list[Block], start: Index, stop: Index) -> None:
    s = Many(*blocks)
    n, H = s.x.rows, s.H[0]
    P, S, slack = code.local(n * n), code.local(n * n), code.local(1)
    a, r, peak, size = (code.local(n) for _ in range(4))
    lower = [(i, j, i * n + j) for i in range(n) for j in range(i + 1)]
    for i in range(n):
        a[i] = s.b0[i]

    for t in code.loop(start, stop):
        x = [s.x.at(t)[i] for i in range(n)]
        for _, _, cell in lower:
            P[cell] += s.Q[cell]
        U = [total([P[max(i, j) * n + min(i, j)] * x[j] for j in range(n)]) for i in range(n)]
        f = total([H] + [U[i] * x[i] for i in range(n)])
        inverse = 1.0 / f
        s.u[t] = u = (s.y[t] - total([x[i] * a[i] for i in range(n)])) * inverse
        for i in range(n):
            peak[i] = peak[i].maximum(P[i * n + i])
            s.beta.at(t)[i] = U[i] * inverse
            a[i] += U[i] * u
        slack[0] = slack[0].minimum(tolerance / EPSILON * f - total([x[i] * x[i] * peak[i] for i in range(n)]))
        for i, j, cell in lower:
            P[cell] -= (U[i] * inverse) * U[j]

    squares = code.local(1)
    for gone in code.loop(start, stop):
        t = start + stop - 1 - gone
        u = s.u[t] - total([s.beta.at(t)[i] * r[i] for i in range(n)])
        squares[0] += u * u
        for i in range(n):
            r[i] += s.x.at(t)[i] * u
        eta = [total([s.Q[i * n + j] * r[j] for j in range(n)]) for i in range(n)]
        for i in range(n):
            s.beta.at(t)[i], size[i] = a[i], size[i].maximum(abs(a[i]))
            a[i] -= eta[i]
        for i, j, cell in lower:
            S[cell] += eta[i] * eta[j]

    s.H[0] = H * H * squares[0]
    for i, j, cell in lower:
        s.Q[cell] = s.Q[j * n + i] = S[cell]
    slacks = [slack[0]] + [tolerance * size[i] - abs(a[i] - s.b0[i]) for i in range(n)]
    s.verdict[0] = total([shortfall(each) for each in slacks])


@cache
def smooth_kernel(n: int, tolerance: float) -> Any:
    """The kernel (arrays, 0, T) for n regressors, with the checks of accuracy that `small` makes."""
    rows = Many(y=1, x=n, b0=n, H=1, Q=n * n, beta=n, u=1, verdict=1)
    return traced(partial(_smooth, tolerance), SAMPLES, [(count, SAMPLES) for count in rows], f"many_{n}_{tolerance}")
