"""The variances at a cost of O(m² k) a date, for a Q that is constant or diagonal. Names are those of `batch`.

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
from ..tools.compiler import kernel, step
from ..tools.products import add_product_plus, multiply
from ..tools.reductions import add_column_sums, add_two_diagonals
from ..tools.simd import LANES, TILE_ROWS, TILE_VECTORS, prefetch
from ..tools.symmetric import CACHED_SIZE, mirror
from ..tools.views import address, advanced, copy, matrix, matrix_at
from .batch import STEP, Batch, absorb_batch
from .model import Gains, Model, design_times, load_covariance
from .variances import (
    CROSS,
    DRIFT,
    ERROR,
    LEAST,
    PEAK_N,
    PREDICTED,
    STEP_SIZE,
    VAR,
    Backward,
    bound_errors,
    ends_stretch,
    restore,
)

# A date's lines in a chunk: diag(P G), diag(Q G), the other terms of Δc and of Δd, and diag(N) after the date.
_WITH_P, _WITH_Q, _REST_OF_C, _REST_OF_D, _N, DATE_LINES = range(6)
_PANEL = 16  # rows of P that are read for every date of a batch, and then updated, while they are in cache
_THIN = 64  # rows of a product that is too thin for BLAS, whose threads would compete with the other stage


class Chunk(NamedTuple):
    """What the first stage hands to the second, for a run of whole batches. Rows are padded."""

    batch: int  # dates in each
    A: Array  # (dates, k, m)
    ZQ: Array  # (dates, k, m)
    lines: Array  # (dates, DATE_LINES, m)
    Q: Array  # (m, m): the Q in c and d, which is I if the model's changes with the date
    kept: Array  # (stretches + 1, m, m): N at the start, and at the end of each stretch
    known: bool  # whether the start is, so that P ends at zero


@step
def _add_pair_terms(batch: Batch, weights: Array, ZQ: Array, lines: Array, line: int, scale: float) -> None:
    """Add scale Σ (weights Z Q) ∘ Z Q to that line of each date, for `weights` with no blocks below the diagonal."""
    count, k, width = ZQ.shape
    r = count * k
    for top in range(0, r, STEP):
        left = top - top % k
        multiply(batch.E[top : min(top + STEP, r)], weights[top:, left:r], matrix_at(ZQ, left * width, r, width))
    for s in range(count):
        add_column_sums(lines[s, line], ZQ[s], batch.E[s * k :], scale)


@kernel
def inform(model: Model, gains: Gains, N: Array, batch: Batch, chunk: Chunk, start: int, stop: int) -> None:
    """Take N back over dates stop-1..start, where `start` is the first of a batch."""
    _, g, n = model.X.shape
    _, k, width = gains.W.shape
    design_times(chunk.ZQ[0], matrix(model.X[start], (stop - start) * g, n), model.e, chunk.Q)
    for first in range(stop - 1 - (stop - 1) % chunk.batch, start - 1, -chunk.batch):
        count, at = min(chunk.batch, stop - first), first - start
        ZQ, lines = chunk.ZQ[at : at + count], chunk.lines[at : at + count]
        if ends_stretch(gains, first + count - 1):
            copy(chunk.kept[first // gains.stretch + 1], N)
        matrix(lines, 1, lines.size)[:] = 0.0
        for i in range(width):
            lines[count - 1, _N, i] = N[i, i]
        absorb_batch(model, gains, first, count, batch, N, matrix(chunk.A[at], count * k, width))
        for s in range(count - 1, -1, -1):
            if s < count - 1:
                copy(lines[s, _N], lines[s + 1, _N])
            add_column_sums(lines[s, _N], matrix(batch.Z[s * k], k, width), batch.E[s * k :], 1.0)
            add_column_sums(lines[s, _REST_OF_C], ZQ[s], batch.K[s * k :], 1.0)
        _add_pair_terms(batch, batch.lagged, ZQ, lines, _REST_OF_C, -1.0)
        _add_pair_terms(batch, batch.U, ZQ, lines, _REST_OF_D, 1.0)
    if start == 0:
        copy(chunk.kept[0], N)


@step
def _start_again(work: Backward, N: Array, Q: Array, m: int, depth: int, check: bool, last: bool) -> None:
    """Set var, and unless `last` also c and d, from `depth` rows of P and N. With `check`, measure var's error.

    N = S + S' for a lower block triangle S, which halves the products. S overwrites N.
    """
    P, lines, width = work.P, work.lines, len(N)
    for i in range(m):
        lines[PREDICTED, i] = lines[VAR, i]
        lines[VAR, i], lines[CROSS, i], lines[DRIFT, i] = P[i, i], 0.0, 0.0
    for top in range(0, depth, _THIN):
        bottom = min(top + _THIN, m)
        for i in range(top, bottom):
            for j in range(top, bottom):
                N[i, j] *= 0.5
        G = matrix(work.G, bottom - top, width)
        multiply(G, N[top:, :bottom], P)
        add_column_sums(lines[VAR], G, P[top:], -2.0)
        if not last:
            add_column_sums(lines[CROSS], G, Q[top:], 1.0)
            multiply(G, N[top:, :bottom], Q)
            add_column_sums(lines[CROSS], G, P[top:], 1.0)
            add_column_sums(lines[DRIFT], G, Q[top:], 2.0)
    for i in range(m):
        gap = abs(lines[VAR, i] - lines[PREDICTED, i])
        if check and gap != 0.0:
            lines[ERROR, i] = max(lines[ERROR, i], gap / abs(lines[LEAST, i]))
        lines[LEAST, i] = np.inf


@step
def _pass_over_p(work: Backward, chunk: Chunk, V: Array, m: int, at: int, count: int) -> None:
    """diag(P G) and diag(Q G) for each date of a batch whose W are V, and then P += V'V - count Q."""
    _, k, width = chunk.A.shape
    P = work.P
    share = -(-_PANEL * TILE_VECTORS // count) * LANES  # of the next panel, which each date of each block fetches
    for top in range(0, m, _PANEL):
        bottom = min(top + _PANEL, m)
        tiles, fetched = (bottom - top + TILE_ROWS - 1) // TILE_ROWS, bottom * width
        for left in range(0, width, TILE_VECTORS * LANES):
            p, q = advanced(address(P), top * width + left), advanced(address(chunk.Q), top * width + left)
            for s in range(at, at + count):
                for entry in range(fetched, fetched + share if width > CACHED_SIZE else 0, LANES):
                    prefetch(advanced(address(P), entry))
                    prefetch(advanced(address(chunk.Q), entry))
                fetched += share
                a, b = advanced(address(chunk.A[s]), top), advanced(address(chunk.ZQ[s]), left)
                operands = tiles, k, width, a, b, p, q, advanced(address(chunk.lines[s]), left)
                add_two_diagonals(min(TILE_VECTORS, (width - left) // LANES), operands)
        panel = P[top:bottom, : (bottom + LANES - 1) & -LANES]
        add_product_plus(panel, V[:, top:].T, V, work.Q[top:], -count)
    mirror(P, 0, m)


@kernel
def accumulate(
    model: Model, gains: Gains, work: Backward, var: Array, add: bool, chunk: Chunk, start: int, stop: int
) -> None:
    """Write diag(V_t) to `var` (T, m), or `add` it, over the dates that `inform` put in the chunk."""
    T, k, width = gains.W.shape
    m, lines, changing = var.shape[1], work.lines, len(model.Q) > 1
    end = start if start else -chunk.batch  # one more turn checks the recursion at the start
    for first in range(stop - 1 - (stop - 1) % chunk.batch, end - 1, -chunk.batch):
        last = min(first + chunk.batch, stop) - 1
        if ends_stretch(gains, last):
            if first >= 0:
                restore(model, gains, last, work)
            depth = 0 if last == T - 1 or (first < 0 and chunk.known) else m  # there N is zero, or P
            _start_again(work, chunk.kept[first // gains.stretch + 1], chunk.Q, m, depth, last < T - 1, first < 0)
        if first < 0:
            return
        if changing:
            load_covariance(work.Q, model.Q[first])
        for i in range(m):
            lines[PREDICTED, i], lines[STEP_SIZE, i] = work.P[i, i], work.Q[i, i]
        V = matrix(gains.W[first], (last + 1 - first) * k, width)
        _pass_over_p(work, chunk, V, m, first - start, last + 1 - first)

        for t in range(last, first - 1, -1):
            given = chunk.lines[t - start]
            add_column_sums(lines[PREDICTED], gains.W[t], gains.W[t], 1.0)
            for i in range(m):
                var[t, i] = lines[VAR, i] + var[t, i] if add else lines[VAR, i]
                c = lines[CROSS, i] + given[_REST_OF_C, i] - given[_WITH_P, i] + (last - t) * given[_WITH_Q, i]
                d = lines[DRIFT, i] + given[_REST_OF_D, i] - 2.0 * given[_WITH_Q, i]
                scale = lines[STEP_SIZE, i] if changing else 1.0
                lines[VAR, i] += scale * (2.0 * c - scale * d) - lines[STEP_SIZE, i]
                lines[CROSS, i], lines[DRIFT, i] = c - scale * d, d
                lines[PEAK_N, i], lines[LEAST, i] = max(lines[PEAK_N, i], given[_N, i]), min(lines[LEAST, i], var[t, i])
            bound_errors(work, var[t])
            for i in range(m):
                lines[PREDICTED, i] -= lines[STEP_SIZE, i]
