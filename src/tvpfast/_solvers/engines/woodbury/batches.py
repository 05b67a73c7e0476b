"""Room for the kernels that take several dates at once, and their sharing between two threads."""

from functools import partial
from itertools import pairwise

import numpy as np

from ...._kernels.tools.simd import LANES, whole_vectors
from ...._kernels.tools.strips import STRIP
from ...._kernels.woodbury import backward_batch, diagonals, forward_batch, information
from ...._kernels.woodbury.factor import Forward
from ...._kernels.woodbury.model import Gains, Model
from ...._kernels.woodbury.variances import Backward
from ...._system import threads
from ...._system.memory import aligned, ranges, spans
from ...._types import Array
from ..base import pivot_failure
from . import sizes

# From this many coefficients, the pieces of a pass take long enough to hand to another thread.
_THREADED_FORWARD, _THREADED_BACKWARD = 640, 384


def forward_room(model: Model, gains: Gains, dates: int) -> forward_batch.Batch:
    """For batches of that many dates."""
    (_, k, width), (_, g, n) = gains.W.shape, model.X.shape
    r, square = whole_vectors(dates * k), (width, width)
    small = (2, dates * g, n), (3, r, 2 * r), (2, LANES, LANES), (3, r), (2, width)
    large = (r, width), (r, width), (width, r), (2, width, STRIP), square, square
    return forward_batch.Batch(dates, *aligned(*small, *large, unset=5))


def forward_is_shared(T: int, k: int, m: int) -> bool:
    """Whether the forward pass takes two threads."""
    return m >= _THREADED_FORWARD and threads.allowed(T * k * m * m)


def factor_on_two_threads(model: Model, gains: Gains, work: Forward, batch: forward_batch.Batch) -> None:
    """`forward_batch.factor`, with every other strip given to each thread."""
    T, k, _ = gains.W.shape
    even, odd = (0, 2 * STRIP), (STRIP, 2 * STRIP)
    eliminate = partial(forward_batch.eliminate, model, gains, work, batch)
    forward_batch.begin(model, work, batch)
    first, count = 0, eliminate(0)
    with threads.together() as both:
        while first < T:
            if not count:
                raise pivot_failure(first)
            stop = first + count
            whiten = partial(forward_batch.whiten, batch, k, count)
            both(partial(whiten, *even), partial(whiten, *odd))
            update = partial(forward_batch.update, gains, batch, first, count)
            both(partial(update, *even), partial(update, *odd))
            project = partial(forward_batch.project, model, batch, stop)
            both(partial(project, batch.room[0], *even), partial(project, batch.room[1], *odd))
            save = partial(forward_batch.save, gains, work, batch, first, count)
            first, count = stop, both(partial(eliminate, stop), save)  # after the last date, it finds an empty batch


def _backward_room(r: int, width: int) -> backward_batch.Batch:
    return backward_batch.Batch(*aligned((backward_batch.SQUARES, r, r), (r, STRIP), (width, r)))


def score_variances(model: Model, gains: Gains) -> tuple[Array, Array, Array]:
    """The fields of `Information`."""
    (T, k, width), (_, g, n) = gains.W.shape, model.X.shape
    m = n * model.e
    dates = sizes.batch(k, m)
    r, square = whole_vectors(dates * k), (width, width)
    room, D, N = _backward_room(r, width), np.empty((T, k, k)), np.empty((T, m))
    sums = information.Sums(dates, *aligned(square, square, (r, width), (r, width), (dates * g, n), (dates + 1, width)))
    for start, stop in spans(T, 4 * k * (m + k) ** 2, dates, backward=True):
        information.information(model, gains, room, sums, D, N, start, stop)
    return D, N, sums.N[:m, :m]


def variances(model: Model, gains: Gains, work: Backward, known: bool, var: Array, add: bool) -> Backward:
    """Write or `add` the variances by the recursion of `diagonals`. Returns the state at the start."""
    (T, k, width), m = gains.W.shape, var.shape[1]
    dates = 1 if len(model.Q) > 1 else sizes.batch(k, m)
    length, r = sizes.chunk(T, dates, k * width), whole_vectors(dates * k)

    room = _backward_room(r, width)
    Q, kept = aligned((width, width), (len(gains.saved) - 1, width, width), zero=False)
    rows = length * k + LANES, width

    def chunk() -> diagonals.Chunk:
        W, A, ZQ, lines = aligned(rows, rows, rows, (length, diagonals.DATE_LINES, width), zero=False)
        return diagonals.Chunk(dates, W, A, ZQ, lines, Q, kept, known)

    recur, chunks = partial(diagonals.recur, model, gains, work, room, var, add), [chunk()]
    if m >= _THREADED_BACKWARD and threads.allowed(8 * T * k * m * m):
        chunks.append(chunk())  # one stage fills one while the other empties the other
        runs = [(chunks[i % 2], *run) for i, run in enumerate(ranges(T, length, backward=True))]
        recur(diagonals.ON_N, *runs[0])
        with threads.together() as both:
            for run, ahead in pairwise(runs):
                both(partial(recur, diagonals.ON_P, *run), partial(recur, diagonals.ON_N, *ahead))
        recur(diagonals.ON_P, *runs[-1])
    else:
        for start, stop in spans(T, 6 * k * (m + k) ** 2, length, backward=True):
            recur(diagonals.BOTH, chunks[0], start, stop)
    return work._replace(N=work.G)
