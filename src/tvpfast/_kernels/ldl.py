"""Block LDL' of the whitened normal matrix, whose off-diagonal blocks are -I, at a cost of O(m³) a date.

    D_t = Z_t'Z_t + 2 I - D_{t-1}^-1        (one I at the last date)
    V_t = D_t^-1 + D_t^-1 V_{t+1} D_t^-1

Each D_t is inverted in place by the sweep operator, which leaves -D_t^-1: the form that is stored.
"""

from typing import NamedTuple

from .._types import Array
from .compiler import kernel, step
from .products import add_product, multiply, subtract_product
from .simd import LANES, dot
from .symmetric import inverse_cholesky, mirror, subtract_gram
from .views import copy, matrix


class Sweep(NamedTuple):
    """The state between calls, and zeroed working space for panels of b rows. Rows of m entries are padded."""

    D: Array  # (m, m)
    panel: Array  # (2, b, m)
    pivot: Array  # (2, b, b): a diagonal block, and its inverse Cholesky factor
    pivots: Array  # (T, m): of the Cholesky factorisation of each D_t


@step
def _sweep(work: Sweep, pivots: Array) -> int:
    """D <- -D^-1, reading the lower triangle. Returns the index of a failed pivot, or -1.

    For a panel B of rows with diagonal block L L': clear its rows and columns in D, put -I for the diagonal block
    in B, and subtract W'W with W = L^-1 B.
    """
    D, B, m, height = work.D, work.panel[0], pivots.shape[0], work.panel.shape[1]
    for top in range(0, m, height):
        b = min(height, m - top)
        block, Linv, W = work.pivot[0], matrix(work.pivot[1], b, b), matrix(work.panel[1], b, D.shape[1])
        for i in range(b):
            for j in range(top):
                B[i, j], D[top + i, j] = D[top + i, j], 0.0
            for j in range(b):
                block[i, j], D[top + i, top + j] = D[top + i, top + j], 0.0
                B[i, top + j] = -1.0 if i == j else 0.0
        for j in range(top + b, m):
            for i in range(b):
                B[i, j], D[j, top + i] = D[j, top + i], 0.0
        if inverse_cholesky(block, Linv, pivots[top:]) >= 0:
            return top
        multiply(W, Linv, B)
        subtract_gram(D, W, m)
    mirror(D)
    return -1


@kernel
def factor(Z: Array, inverses: Array, work: Sweep, start: int, stop: int) -> int:
    """Write -D_t^-1 to `inverses` (T, m, padded m) from Z (T, k, m). Returns the date of a failed pivot, or -1."""
    T, _, m = Z.shape
    for t in range(start, stop):
        add_product(work.D[:m, :m], Z[t].T, Z[t])
        for i in range(m):
            work.D[i, i] += 2.0 if t < T - 1 else 1.0
        if _sweep(work, work.pivots[t]) >= 0:
            return t
        copy(inverses[t], work.D)
    return -1


@step
def _subtract_applied(out: Array, symmetric: Array, x: Array) -> None:
    """out -= symmetric x, vectorised along the longer side."""
    m, c = x.shape
    if c == 1:
        subtract_product(matrix(out, 1, m), matrix(x, 1, m), symmetric)
    else:
        subtract_product(out, symmetric[:, :m], x)


@kernel
def forward(inverses: Array, x: Array, carry: Array, start: int, stop: int) -> None:
    """x_t <- D_t^-1 (x_t + x_{t-1}) over dates start..stop-1, for x of shape (T, m, c)."""
    for t in range(start, stop):
        for i in range(x.shape[1]):
            for j in range(x.shape[2]):
                carry[i, j], x[t, i, j] = x[t, i, j] + x[t - 1, i, j] if t else x[t, i, j], 0.0
        _subtract_applied(x[t], inverses[t], carry)


@kernel
def backward(inverses: Array, x: Array, start: int, stop: int) -> None:
    """x_t += D_t^-1 x_{t+1} over dates stop-1..start."""
    for t in range(min(stop, x.shape[0] - 1) - 1, start - 1, -1):
        _subtract_applied(x[t], inverses[t], x[t + 1])


@step
def _panel_height(m: int) -> int:
    """Rows to take at once where a product is cut to a triangle: few enough to save work, and enough for BLAS."""
    return LANES if m < 256 else 16 * LANES


@kernel
def selected_inverse(inverses: Array, V: Array, G: Array, out: Array, start: int, stop: int) -> None:
    """Write V_t to out[t - start] over dates stop-1..start. V holds V_{t+1}; all are padded squares."""
    m, height = inverses.shape[1], _panel_height(inverses.shape[1])
    for t in range(stop - 1, start - 1, -1):
        A, current = inverses[t], out[t - start]
        multiply(G[:m], A[:, :m], V if t == stop - 1 else out[t + 1 - start])
        for top in range(0, m, height):
            bottom, right = min(top + height, m), min(top + height, A.shape[1])
            for i in range(top, bottom):
                for j in range(right):
                    current[i, j] = -A[i, j]
            add_product(current[top:bottom, :right], G[top:bottom, :m], A)
        mirror(current)
    copy(V, out[0])


@kernel
def project(C: Array, V: Array, triangular: bool, G: Array, var: Array) -> None:
    """var_t = diag(C V_t C') for C (m, padded r) and V (dates, padded r, padded r). G is room for a copy of C."""
    m, width = C.shape
    height = _panel_height(m) if triangular else m
    for t in range(V.shape[0]):
        for top in range(0, m, height):
            bottom = min(top + height, m)
            right = min(top + height, width) if triangular else width
            multiply(G[top:bottom, :right], C[top:bottom, :right], V[t])
            for i in range(top, bottom):
                var[t, i] = dot(G[i, :right], C[i, :right])
