"""The variances at a cost of O(m² k) a date, for a Q that is constant or diagonal. The names are `backward_batch`'s.

The diagonal of P - P N P has a recursion of its own, in c = diag(P N Q) and d = diag(Q N Q). Going back one date:

    c += Δc,    d += Δd,    var <- var - diag(Q) + 2 c - d,    c -= d

With P as it stands after the batch, λ dates before its end, and sums down the columns of that date's rows:

    Δc = Σ (K - A P + λ A Q - lagged Z Q) ∘ Z Q,        Δd = 2 Σ (U Z Q - A Q) ∘ Z Q

The sums with A P and A Q are diag(P G) and diag(Q G) for one product, G = A' Z Q. A diagonal Q that changes with the
date has batches of one date, and is left out of c and d until they are used.

Rounding errors are summed three times over here, so each stretch of dates starts again from P N P itself. The gap
that this closes is the recursion's measured error.

The work comes in two stages, one on N and one on P, so that a second thread can run a chunk of dates ahead.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..tools.blocks import transpose
from ..tools.compiler import kernel, step
from ..tools.products import multiply
from ..tools.reductions import add_column_sums, add_two_diagonals
from ..tools.strips import (
    STRIP,
    add_to_diagonal,
    diagonal,
    from_strips,
    last_strip,
    mirror_strips,
    strip,
    to_strips,
    update_block,
)
from ..tools.views import address, advanced, copy, dated, matrix
from . import backward_batch as steps
from .backward_batch import DOUBLED, LAGGED, Batch
from .model import Gains, Model, design_times, ends_stretch
from .variances import (
    CROSS,
    DRIFT,
    ERROR,
    INFORMATION,
    LEAST,
    PEAK_N,
    PREDICTED,
    STEP_SIZE,
    VAR,
    Backward,
    bound_errors,
)

ON_N, ON_P, BOTH = 1, 2, 3  # the stages
# A date's lines in a chunk: diag(P G), diag(Q G), the other terms of Δc and of Δd, diag(W'W) and the change in diag(N).
_WITH_P, _WITH_Q, _REST_OF_C, _REST_OF_D, _EXPLAINED, _CHANGE, DATE_LINES = range(7)


class Chunk(NamedTuple):
    """What the first stage hands to the second, for a run of whole batches.

    Matrices are in strips, and so are the P and N of `Backward`.
    """

    batch: int  # dates in each
    W: Array  # (dates k + LANES, m)
    A: Array  # likewise
    ZQ: Array  # likewise
    lines: Array  # (dates, DATE_LINES, m)
    Q: Array  # (m, m): the Q in c and d, which is I if the model's changes with the date
    kept: Array  # (stretches - 1, m, m): N at the end of each stretch but the last
    known: bool  # whether the start is, so that P ends at zero


@step
def _inform_batch(
    model: Model, gains: Gains, N: Array, batch: Batch, chunk: Chunk, first: int, count: int, at: int
) -> None:
    """Take N back over a batch, whose place in the chunk is `at`."""
    _, k, width = gains.W.shape
    r, top, lines = count * k, at * k, chunk.lines[at : at + count]
    matrix(lines, 1, lines.size)[:] = 0.0
    steps.factorize(model, gains, first, count, batch, chunk.W, top)
    for left in range(0, width, STRIP):
        W, ZQ = strip(chunk.W, left, top, r), strip(chunk.ZQ, left, top, r)
        steps.find_gain(batch, W, left)
        add_column_sums(lines[:, _EXPLAINED, left:], W, W, k, 1.0)
        add_column_sums(lines[:, _REST_OF_C, left:], ZQ, matrix(batch.rows, r, ZQ.shape[1]), k, 1.0)
    for left in range(last_strip(N), -1, -STRIP):  # against the order of the update, whose last strips are in cache
        steps.weigh_gain(batch, N, strip(chunk.A, left, top, r), k, model.X.shape[2] * model.e, left)
    steps.split(model, first, count, batch)
    for left in range(0, width, STRIP):
        steps.absorb(model, first, batch, N, strip(chunk.A, left, top, r), lines[:, _CHANGE, left:], left)
        ZQ = strip(chunk.ZQ, left, top, r)
        product = matrix(batch.rows, r, ZQ.shape[1])
        for weights, skipped, line, scale in (DOUBLED, 0, _REST_OF_D, 1.0), (LAGGED, k, _REST_OF_C, -1.0):
            steps.transposed_times(product, batch.squares[weights], ZQ, k, skipped)
            add_column_sums(lines[:, line, left:], ZQ, product, k, scale)


@step
def _inform(model: Model, gains: Gains, work: Backward, batch: Batch, chunk: Chunk, start: int, stop: int) -> None:
    """Take N back over dates stop-1..start, where `start` is the first of a batch."""
    _, g, n = model.X.shape
    T, k, width = gains.W.shape
    if stop == T:
        steps.set_weights(batch, k, chunk.batch)
        if len(model.Q) == 1:
            to_strips(chunk.Q, work.Q, 0)
        else:
            matrix(chunk.Q, 1, chunk.Q.size)[:] = 0.0
            matrix(work.lines[STEP_SIZE], 1, width)[:] = 1.0
            add_to_diagonal(chunk.Q, work.lines[STEP_SIZE], 1.0)
    X = matrix(model.X[start], (stop - start) * g, n)
    for left in range(0, width, STRIP):
        design_times(strip(chunk.ZQ, left, 0, 0), X, model.e, strip(chunk.Q, left, 0, 0))
    for first in range(stop - 1 - (stop - 1) % chunk.batch, start - 1, -chunk.batch):
        count = min(chunk.batch, stop - first)
        if first + count < T and ends_stretch(gains, first + count - 1):
            copy(chunk.kept[first // gains.stretch], work.N)
        _inform_batch(model, gains, work.N, batch, chunk, first, count, first - start)


@step
def _restore(model: Model, gains: Gains, work: Backward, Q: Array, t: int) -> None:
    """Take P_{t|t} from the forward pass."""
    to_strips(work.P, gains.saved[t // gains.stretch], 0)
    if len(model.Q) > 1:
        add_to_diagonal(work.P, dated(model.Q, t + 1)[0], -1.0)
        return
    P, drift = matrix(work.P, 1, Q.size)[0], matrix(Q, 1, Q.size)[0]
    for i in range(len(P)):
        P[i] -= drift[i]
    diagonal(work.lines[STEP_SIZE], Q)


@step
def _scale_diagonal_blocks(N: Array, depth: int, factor: float) -> None:
    for top in range(0, depth, STRIP):
        block = strip(N, top, top, min(STRIP, len(N) - top))
        entries = matrix(block, 1, block.size)[0]
        for i in range(len(entries)):
            entries[i] *= factor


@step
def _start_again(work: Backward, N: Array, Q: Array, m: int, depth: int, check: bool, last: bool) -> None:
    """Set var, and unless `last` also c and d, from `depth` rows of P and N. With `check`, measure var's error.

    N = S + S' for a lower block triangle S, which halves the products.
    """
    lines, width = work.lines, len(N)
    for i in range(m):
        lines[PREDICTED, i], lines[CROSS, i], lines[DRIFT, i] = lines[VAR, i], 0.0, 0.0
    diagonal(lines[VAR], work.P)
    _scale_diagonal_blocks(N, depth, 0.5)
    for left in range(0, width, STRIP):
        for top in range(0, depth, STRIP):
            S = strip(N, top, 0, min(top + STRIP, m)).T
            rows = len(S)
            p, q = strip(work.P, left, top, rows), strip(Q, left, top, rows)
            G = matrix(work.G, rows, p.shape[1])
            for with_q in range(1 if last else 2):
                multiply(G, S, strip(Q if with_q else work.P, left, 0, 0))
                line = DRIFT if with_q else VAR
                add_column_sums(lines[line : line + 1, left:], G, q if with_q else p, rows, 2.0 if with_q else -2.0)
                add_column_sums(lines[CROSS : CROSS + 1, left:], G, p if with_q else q, rows, 1.0)
    _scale_diagonal_blocks(N, depth, 2.0)
    for i in range(m):
        gap = abs(lines[VAR, i] - lines[PREDICTED, i])
        if check and gap != 0.0:
            lines[ERROR, i] = max(lines[ERROR, i], gap / abs(lines[LEAST, i]))
        lines[LEAST, i] = np.inf


@step
def _pass_over_p(work: Backward, chunk: Chunk, k: int, at: int, count: int, drift: float, coming: Array) -> None:
    """diag(P G) and diag(Q G) for each date of a batch, and then P += W'W + drift Q.

    Only the blocks on and below P's diagonal are kept. Those to the left of a strip are still as they were.
    Meanwhile a batch's W is fetched from `coming`.
    """
    P, width, r, row = work.P, len(work.P), count * k, at * k
    for left in range(last_strip(P), -1, -STRIP):
        ZQ, lines = strip(chunk.ZQ, left, row, r), chunk.lines[at : at + count, :, left:]
        for top in range(0, width, STRIP):
            rows = min(STRIP, width - top)
            block, Q = strip(P, left, top, rows), strip(chunk.Q, left, top, rows)
            if top < left:
                block = matrix(work.G, rows, ZQ.shape[1])
                transpose(block, strip(P, top, left, 0))
            across, down = (left, top + STRIP) if top + STRIP < width else (max(left - STRIP, 0), 0)
            ahead = address(strip(P, min(across, down), max(across, down), 0)), address(strip(chunk.Q, across, down, 0))
            add_two_diagonals(lines, strip(chunk.A, top, row, r), ZQ, k, block, Q, ahead)
            if top >= left:
                update_block(
                    block,
                    strip(chunk.W, top, row, r),
                    strip(chunk.W, left, row, r),
                    1.0,
                    Q,
                    drift,
                    advanced(address(coming), left * r),
                )


@step
def _step_back(work: Backward, given: Array, var: Array, add: bool, changing: bool, later: int) -> None:
    """Write a date's variances, and take the lines back over it. Its batch has `later` dates after it."""
    lines, m = work.lines, len(var)
    V, C, D, q, least = lines[VAR], lines[CROSS], lines[DRIFT], lines[STEP_SIZE], lines[LEAST]
    for i in range(m):
        var[i] = V[i] + var[i] if add else V[i]
        least[i] = min(least[i], var[i])
    with_p, with_q, rest_of_c, rest_of_d = given[_WITH_P], given[_WITH_Q], given[_REST_OF_C], given[_REST_OF_D]
    for i in range(len(V)):
        c = C[i] + rest_of_c[i] - with_p[i] + later * with_q[i]
        d = D[i] + rest_of_d[i] - 2.0 * with_q[i]
        scale = q[i] if changing else 1.0
        V[i] += scale * (2.0 * c - scale * d) - q[i]
        C[i], D[i] = c - scale * d, d
    N, peak, predicted, change, explained = (
        lines[INFORMATION], lines[PEAK_N], lines[PREDICTED], given[_CHANGE], given[_EXPLAINED],
    )  # fmt: skip
    for i in range(len(V)):
        N[i] += change[i]
        peak[i] = max(peak[i], N[i])
        predicted[i] += explained[i]
    bound_errors(work, var)
    for i in range(len(V)):
        predicted[i] -= q[i]


@step
def _accumulate(
    model: Model, gains: Gains, work: Backward, var: Array, add: bool, chunk: Chunk, start: int, stop: int
) -> None:
    """Write diag(V_t) to `var` (T, m), or `add` it, over the dates that `_inform` put in the chunk.

    After the first date, G holds N, out of its strips.
    """
    T, k, _ = gains.W.shape
    m, lines, changing = var.shape[1], work.lines, len(model.Q) > 1
    end = start if start else -chunk.batch  # one more turn checks the recursion at the start
    for first in range(stop - 1 - (stop - 1) % chunk.batch, end - 1, -chunk.batch):
        last = min(first + chunk.batch, stop) - 1
        if ends_stretch(gains, last):
            if first >= 0:
                _restore(model, gains, work, chunk.Q, last)
            else:
                mirror_strips(work.P)
            N = chunk.kept[first // gains.stretch] if first >= 0 and last < T - 1 else work.N
            depth = 0 if last == T - 1 or (first < 0 and chunk.known) else m  # there N is zero, or P
            _start_again(work, N, chunk.Q, m, depth, last < T - 1, first < 0)
        if first < 0:
            from_strips(work.G, work.N)
            return
        diagonal(lines[PREDICTED], work.P)
        count, coming = last + 1 - first, gains.W[max(first - len(chunk.lines), 0)]
        _pass_over_p(work, chunk, k, first - start, count, 0.0 if changing else -count, coming)
        if changing:
            copy(matrix(lines[STEP_SIZE], 1, m), model.Q[first])
            add_to_diagonal(work.P, model.Q[first, 0], -1.0)
        for t in range(last, first - 1, -1):
            _step_back(work, chunk.lines[t - start], var[t], add, changing, last - t)


@kernel
def recur(
    model: Model, gains: Gains, work: Backward, batch: Batch, var: Array, add: bool,
    stages: int, chunk: Chunk, start: int, stop: int,
) -> None:  # fmt: skip
    """Run one of the `stages`, or both, over dates stop-1..start, where `start` is the first of a chunk."""
    length = len(chunk.lines)
    for first in range(stop - 1 - (stop - 1) % length, start - 1, -length):
        if stages & ON_N:
            _inform(model, gains, work, batch, chunk, first, min(first + length, stop))
        if stages & ON_P:
            _accumulate(model, gains, work, var, add, chunk, first, min(first + length, stop))
