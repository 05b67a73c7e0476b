"""The step back of `variances` for several dates at once, so that they share each pass over N.

Z and W stack the dates. The Cholesky factor L of their joint forecast covariance has the blocks Z_j W_s' below its
diagonal, for a date j after s. With N as it stands after the batch:

    K = L^-T W,    A = K N,    D = L^-T L^-1 + A K',    E = A - U Z,    N <- N - Z'E - E'Z

D is the covariance of the batch's u, and U is its blocks above the diagonal with half of those on it.

Each function that is given `left` works on that strip alone, so that its caller finds the result in cache.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..tools.blocks import add_band_product, multiply_band, transpose, transpose_plus
from ..tools.compiler import step
from ..tools.products import multiply, multiply_negated
from ..tools.simd import LANES
from ..tools.strips import STRIP, strip, symmetrize_strip, to_strips
from ..tools.views import matrix, matrix_at
from .model import Gains, Model, add_design_transposed, design_times

LINV, D, DOUBLED, LAGGED, DOUBLING, LAGS, SQUARES = range(7)


class Batch(NamedTuple):
    """Zeroed working space for dates that have r rows in all. r and m are padded."""

    # (SQUARES, r, r): L^-1; Z W', then D; 2 U'; each block of U' times the dates between its row and its column; and
    # the weights that turn D into those two
    squares: Array
    rows: Array  # (r, STRIP): one strip of K, of -2 E, or of a product
    columns: Array  # (m, r): W', then K', then 2 Z'U'


@step
def set_weights(batch: Batch, k: int, dates: int) -> None:
    """Fill in the weights for batches of that many dates."""
    for j in range(dates):
        for s in range(j + 1):
            for row in range(j * k, j * k + k):
                for column in range(s * k, s * k + k):
                    batch.squares[DOUBLING, row, column] = 2.0 if j > s else 1.0
                    batch.squares[LAGS, row, column] = j - s


@step
def _invert(gains: Gains, first: int, count: int, batch: Batch) -> None:
    """L^-1 by forward substitution, from Z W' and each date's own inverse."""
    k, size, Linv = gains.W.shape[1], len(batch.rows), batch.squares[LINV]
    for s in range(count):
        rows = matrix(batch.squares[DOUBLED], k, (s * k + k + LANES - 1) & -LANES)
        multiply(rows, matrix_at(batch.squares[D], s * k * size, k, size)[:, : s * k], Linv)
        for i in range(k):
            rows[i, s * k + i] = -1.0
        multiply_negated(Linv[s * k : s * k + k, : rows.shape[1]], gains.Linv[first + s], rows)


@step
def transposed_times(out: Array, lower: Array, M: Array, block: int, skipped: int) -> None:
    """out = lower' M, where `lower` is a triangle of blocks of that size that starts `skipped` rows down."""
    r, start = len(out), 0
    for top in range(0, r, LANES):
        while start + block <= top:
            start += block
        first = min(start + skipped, r)
        rows = matrix_at(out, top * out.shape[1], LANES, out.shape[1])
        multiply_band(rows, lower[first:r, top:].T, matrix_at(M, first * M.shape[1], 0, M.shape[1]))


@step
def _add_to_covariance(batch: Batch, left: Array, right: Array, k: int, r: int) -> None:
    """Add left right to the blocks of D on and below its diagonal."""
    size, end = len(batch.rows), 0
    for top in range(0, r, LANES):
        bottom = min(top + LANES, r)
        while end < bottom:
            end += k
        out = matrix_at(batch.squares[D], top * size, bottom - top, size)[:, : (end + LANES - 1) & -LANES]
        add_band_product(out, left[top:], right)


@step
def factorize(model: Model, gains: Gains, first: int, count: int, batch: Batch, W: Array, top: int) -> None:
    """Copy the batch's W into the strips `W`, from their row `top`. Find L^-1, and D's first term."""
    (_, g, n), (_, k, width) = model.X.shape, gains.W.shape
    r, Linv = count * k, batch.squares[LINV]
    to_strips(W, matrix(gains.W[first], r, width), top)
    for left in range(0, width, STRIP):
        transpose(batch.columns[left : left + STRIP], strip(W, left, top, r))
    design_times(batch.squares[D], matrix(model.X[first], count * g, n), model.e, batch.columns)
    _invert(gains, first, count, batch)
    transposed_times(matrix(batch.squares[D], r, len(Linv)), Linv, Linv, 1, 0)


@step
def find_gain(batch: Batch, W: Array, left: int) -> None:
    """K, in `rows` and `columns`."""
    K = matrix(batch.rows, len(W), W.shape[1])
    transposed_times(K, batch.squares[LINV], W, 1, 0)
    transpose(batch.columns[left : left + STRIP], K)


@step
def weigh_gain(batch: Batch, N: Array, A: Array, k: int, m: int, left: int) -> None:
    """A, and its share of D."""
    multiply(A, batch.columns[:m].T, strip(N, left, 0, 0))
    _add_to_covariance(batch, A, batch.columns[left:], k, len(A))


@step
def split(model: Model, first: int, count: int, batch: Batch) -> None:
    """Weigh D, and put 2 Z'U' in `columns`."""
    _, g, n = model.X.shape
    size = len(batch.rows)
    squares, length = matrix(batch.squares, SQUARES, size * size), model.e * size
    for result, weights in (DOUBLED, DOUBLING), (LAGGED, LAGS):
        out, values, factors = squares[result], squares[D], squares[weights]
        for i in range(len(out)):
            out[i] = values[i] * factors[i]
    X = matrix(model.X[first], count * g, n)
    multiply(matrix(batch.columns, n, length), X.T, matrix(squares[DOUBLED], count * g, length))


@step
def absorb(model: Model, first: int, batch: Batch, N: Array, A: Array, changes: Array, left: int) -> None:
    """Update N, whose earlier strips must have been. Adds what each date does to diag(N) to its row of `changes`."""
    _, g, n = model.X.shape
    e, E = model.e, matrix(batch.rows, len(batch.rows), A.shape[1])
    X = matrix(model.X[first], len(changes) * g, n)
    transpose_plus(E, batch.columns[left:], A, -2.0)
    add_design_transposed(strip(N, left, 0, 0), X, e, E)
    symmetrize_strip(N, left)
    regressor, equation = divmod(left, e)
    for s in range(len(changes)):
        for row in range(s * g, s * g + g):
            j, i = np.uint64(regressor), equation
            for column in range(min(STRIP, n * e - left)):
                changes[s, column] += X[row, j] * E[np.uint64(row * e + i), column]
                j, i = (j, i + 1) if i + 1 < e else (j + np.uint64(1), 0)
