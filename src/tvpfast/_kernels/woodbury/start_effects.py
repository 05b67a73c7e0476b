"""The forward substitution of `means` with no data, and a right-hand side for each coefficient of the start.

With so many, a date's own update of a would be a thin product with a large matrix. So several dates share one, and
date s of such a batch has w = -L^-1 (Z a + (Z V') w), where V and w stack those of the batch's earlier dates.
"""

from typing import NamedTuple

from ..._types import Array
from ..tools.compiler import kernel
from ..tools.products import add_product, multiply, subtract_product
from ..tools.views import matrix


class Effects(NamedTuple):
    """The state between batches, and working space for the rows of one."""

    a: Array  # (m, padded m)
    white: Array  # (T k, padded m): w, from zero
    v: Array  # (rows, padded m): Z a
    transposed: Array  # (m, rows): V'
    overlap: Array  # (rows, rows): Z V'


@kernel
def substitute(X: Array, e: int, W: Array, Linv: Array, work: Effects, start: int, stop: int) -> None:
    """Take in the batch of dates start..stop-1."""
    (T, k, width), (_, g, n), most = W.shape, X.shape, len(work.overlap)
    count, m = stop - start, n * e
    V, w, x = matrix(W[start], count * k, width), work.white[start * k : stop * k], matrix(X[start], count * g, n)
    for j in range(m):
        for i in range(count * k):
            work.transposed[j, i] = V[i, j]
    multiply(matrix(work.v, count * g, e * width), x, matrix(work.a, n, e * width))
    multiply(matrix(work.overlap, count * g, e * most), x, matrix(work.transposed, n, e * most))
    for s in range(count):
        v = matrix(work.v[s * k], k, width)
        if s:
            add_product(v, work.overlap[s * k :, : s * k], w)
        subtract_product(matrix(w[s * k], k, width), Linv[start + s], v)
    if stop < T:
        add_product(work.a, work.transposed[:, : count * k], w)
