"""The variances for a constant Q, at a cost of O(m² k) a date. Names are those of `variances`.

The diagonal of P - P N P has a recursion of its own, in c = diag(P N Q) and d = diag(Q N Q). With sums that run
down the columns of elementwise products:

    c += Σ (K - A P) ∘ Z Q,    d -= 2 Σ E Q ∘ Z Q,    var <- var - diag(Q) + 2 c - d,    c -= d

Rounding errors are summed three times over here, so each stretch of dates starts again from P N P itself. The gap
that this closes is the recursion's measured error.

The work comes in two stages, one on N and one on P, so that a second thread can run a chunk of dates ahead.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..tools.compiler import kernel, step
from ..tools.products import add_product, add_product_plus, multiply
from ..tools.simd import dot
from ..tools.views import copy, matrix
from .model import Gains, Model, design_times
from .variances import CROSS, DRIFT, ERROR, LEAST, PEAK_N, VAR, Backward, absorb, bound_errors, ends_stretch, restore

_PANEL = 24  # rows of P that are multiplied and then updated while they are in cache


class Chunk(NamedTuple):
    """What the first stage hands to the second, for a run of dates. Rows are padded."""

    rows: Array  # (4, dates, k, m): A, Z Q, -2 E and -2 E Q
    lines: Array  # (dates, 3, m): Σ K ∘ Z Q, the change in d, and diag(N) after the date


@step
def _add_column_sums(out: Array, scale: float, A: Array, B: Array) -> None:
    for i in range(A.shape[0]):
        for j in range(out.shape[0]):
            out[j] += scale * A[i, j] * B[i, j]


@step
def _slot(gains: Gains, t: int) -> int:
    """Where N is kept for a date on which the recursion starts again or is checked, and otherwise -1."""
    return t // gains.stretch + 1 if ends_stretch(gains, t) else 0 if t == 0 else -1


@kernel
def inform(model: Model, gains: Gains, work: Backward, kept: Array, chunk: Chunk, start: int, stop: int) -> None:
    """Take N back over dates stop-1..start. `kept` has room for one N a stretch, and one more."""
    (_, g, n), (k, width), count = model.X.shape, work.Z.shape, stop - start
    (A, ZQ, E, EQ), K, m = (chunk.rows[0], chunk.rows[1], chunk.rows[2], chunk.rows[3]), work.rows[0], n * model.e
    design_times(ZQ[0], matrix(model.X[start], count * g, n), model.e, work.Q)
    for s in range(count - 1, -1, -1):
        if _slot(gains, start + s) >= 0:
            copy(kept[_slot(gains, start + s)], work.N)
        absorb(model, gains, start + s, work, K, A[s], E[s])
        lines = chunk.lines[s]
        for i in range(m):
            lines[0, i], lines[1, i], lines[2, i] = 0.0, 0.0, work.N[i, i]
        _add_column_sums(lines[0], 1.0, K, ZQ[s])
    multiply(matrix(EQ, count * k, width), matrix(E, count * k, width)[:, :m], work.Q)
    for s in range(count):
        _add_column_sums(chunk.lines[s, 1], 1.0, EQ[s], ZQ[s])


@step
def _multiply_thin(out: Array, A: Array, B: Array) -> None:
    """out = A B in panels too thin for BLAS, whose threads would compete with the other stage."""
    for top in range(0, len(out), 64):
        multiply(out[top : top + 64], A[top:, : len(out)], B)


@step
def _start_again(work: Backward, N: Array, m: int, first: bool, last: bool) -> None:
    """Set var, c and d from N and P. At the `first` date of the pass N is zero; the `last` needs var only."""
    P, Q, G, lines = work.P, work.Q, matrix(work.G, m, work.G.shape[1]), work.lines
    if not first:
        _multiply_thin(G, P, N)
    for i in range(m):
        exact = P[i, i] - dot(G[i], P[i])
        if not first and exact != lines[VAR, i]:
            lines[ERROR, i] = max(lines[ERROR, i], abs(exact - lines[VAR, i]) / abs(lines[LEAST, i]))
        lines[VAR, i], lines[LEAST, i], lines[CROSS, i] = exact, np.inf, dot(G[i], Q[i])
    if not (first or last):
        _multiply_thin(G, Q, N)
        for i in range(m):
            lines[DRIFT, i] = dot(G[i], Q[i])


@kernel
def accumulate(
    model: Model, gains: Gains, work: Backward, kept: Array, chunk: Chunk, var: Array, add: bool, start: int, stop: int
) -> None:
    """Write diag(V_t) to `var` (T, m), or `add` it, over the dates that `inform` put in the chunk."""
    (T, m), P, Q, lines, AP = var.shape, work.P, work.Q, work.lines, work.rows[3]
    for t in range(stop - 1, start - 1, -1):
        if ends_stretch(gains, t):
            restore(model, gains, t, work)
        if _slot(gains, t) >= 0:
            _start_again(work, kept[_slot(gains, t)], m, t == T - 1, t == 0)
        for i in range(m):
            var[t, i] = lines[VAR, i] + var[t, i] if add else lines[VAR, i]

        A, W, given = chunk.rows[0, t - start], gains.W[t], chunk.lines[t - start]
        for top in range(0, m, _PANEL):
            bottom = min(top + _PANEL, m)
            if top:
                add_product(AP, A[:, top:bottom], P[top:])
            else:
                multiply(AP, A[:, :bottom], P)
            add_product_plus(P[top:bottom], W[:, top:bottom].T, W, Q[top:], -1.0)
        _add_column_sums(lines[CROSS], -1.0, AP, chunk.rows[1, t - start])
        for i in range(m):
            c, d = lines[CROSS, i] + given[0, i], lines[DRIFT, i] + given[1, i]
            lines[VAR, i] += 2.0 * c - d - Q[i, i]
            lines[CROSS, i], lines[DRIFT, i] = c - d, d
            lines[PEAK_N, i], lines[LEAST, i] = max(lines[PEAK_N, i], given[2, i]), min(lines[LEAST, i], var[t, i])
        bound_errors(work, var[t])
