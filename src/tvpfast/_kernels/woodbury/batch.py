"""The step back of `variances.absorb` for several dates at once, so that they share each pass over N.

Z and W stack the dates. The Cholesky factor L of their joint forecast covariance has the blocks Z_j W_s' below its
diagonal, for a date j after s. With N as it stands after the batch:

    K = L^-T W,    A = K N,    D = L^-T L^-1 + A K',    E = A - U Z,    N <- N - Z'E - E'Z

D is the covariance of the batch's u, and U is its blocks above the diagonal with half of those on it.
"""

from typing import NamedTuple

from ..._types import Array
from ..tools.compiler import step
from ..tools.products import add_product, multiply, multiply_plus, subtract_product
from ..tools.simd import LANES, transpose_tile
from ..tools.symmetric import symmetrize
from ..tools.views import address, advanced, copy, matrix, matrix_at
from .model import Gains, Model, add_design_transposed, design_times, load_design

STEP = 8  # rows to take at once where a product is cut to a triangle


class Batch(NamedTuple):
    """Zeroed working space for dates that have r rows in all. r and m are padded."""

    K: Array  # (r, m)
    Z: Array  # (r, m)
    E: Array  # (r, m): -2 E
    columns: Array  # (m, r): W', then K'
    Linv: Array  # (r, r)
    U: Array  # (r, r): 2 U
    lagged: Array  # (r, r): Z W', then each block of U times the dates between its row and its column


@step
def _transpose(out: Array, rows: Array, count: int) -> None:
    """Write the first `count` rows, rounded up to whole vectors, to the columns of `out`."""
    width, size = out.shape
    for i in range(0, count, LANES):
        for j in range(0, width, LANES):
            transpose_tile(advanced(address(rows), i * width + j), width, advanced(address(out), j * size + i), size)


@step
def _invert(gains: Gains, first: int, count: int, batch: Batch) -> None:
    """L^-1 by forward substitution, from the blocks of L in `lagged` and each date's own inverse."""
    k, size = gains.W.shape[1], batch.Linv.shape[1]
    rows = matrix(batch.U, k, size)
    for s in range(count):
        for i in range(k):
            for j in range(size):
                rows[i, j] = 1.0 if j == s * k + i else 0.0
        subtract_product(rows, batch.lagged[s * k :, : s * k], batch.Linv)
        multiply(matrix_at(batch.Linv, s * k * size, k, size), gains.Linv[first + s], rows)


@step
def _split(batch: Batch, k: int, count: int) -> None:
    """Turn the upper blocks of D, in `U`, into 2 U and `lagged`."""
    for s in range(count):
        for j in range(count):
            weight = 2.0 if j > s else 1.0 if j == s else 0.0
            for row in range(s * k, s * k + k):
                for column in range(j * k, j * k + k):
                    batch.lagged[row, column] = max(j - s, 0) * batch.U[row, column]
                    batch.U[row, column] *= weight


@step
def absorb_batch(model: Model, gains: Gains, first: int, count: int, batch: Batch, N: Array, A: Array) -> None:
    """Add the information of `count` dates to N. Leaves A, and the rest in `batch`."""
    _, k, width = gains.W.shape
    _, g, n = model.X.shape
    e, r, m, Linv = model.e, count * k, n * model.e, batch.Linv
    X, W = matrix(model.X[first], count * g, n), matrix(gains.W[first], r, width)
    copy(matrix(batch.K, r, width), W)  # which has the spare rows that `_transpose` reads
    _transpose(batch.columns, batch.K, r)
    design_times(batch.lagged, X, e, batch.columns)
    _invert(gains, first, count, batch)
    for top in range(0, r, STEP):
        multiply(batch.K[top : min(top + STEP, r)], Linv[top:r, top:].T, W[top:])
    multiply(matrix(A, r, width), batch.K[:, :m], N)

    _transpose(batch.columns, batch.K, r)
    load_design(batch.Z, X, e)
    for top in range(0, r, STEP):
        left = (top - top % k) & -LANES
        D = batch.U[top : min(top + STEP, r), left:]
        multiply(D, Linv[top:r, top:].T, Linv[top:, left:])
        add_product(D, A[top:, :m], batch.columns[:, left:])
    _split(batch, k, count)
    for top in range(0, r, STEP):
        left = top - top % k
        multiply_plus(batch.E[top : min(top + STEP, r)], batch.U[top:, left:r], batch.Z[left:], A[top:], -2.0)
    add_design_transposed(N, X, e, batch.E)
    symmetrize(N)
