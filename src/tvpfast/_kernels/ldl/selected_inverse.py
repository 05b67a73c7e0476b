"""The selected inverse: the blocks of A⁻¹ that lie where a block-tridiagonal A has blocks, from its factor.

from `block_ldl`:         V_t = D_t⁻¹ + D_t⁻¹ V_{t+1} D_t⁻¹
from `block_cholesky`:    V_t = (L_t L_t')⁻¹ + G V_{t+1} G',    with G = L_t'⁻¹ B_t'
"""

from ..._types import Array
from ..tools.blocks import copy_rows
from ..tools.compiler import kernel, step
from ..tools.lapack import invert_cholesky, solve_triangular, subtract_product, transpose
from ..tools.products import multiply, multiply_plus
from ..tools.simd import LANES, dot
from ..tools.strips import STRIP
from ..tools.symmetric import mirror
from ..tools.views import copy
from .sweep import panel

# From this size, BLAS is faster than tiles. A product goes to tiles if it is this thin, and to BLAS if this thick.
_BLAS_FROM, _THIN, _THICK = 400, 128, 168


@step
def _panel_height(m: int) -> int:
    """Rows to take at once where a product is cut to a triangle: few, but enough to reuse the other operand."""
    return LANES if m < 192 else 3 * LANES


@kernel
def from_ldl(inverses: Array, m: int, work: Array, out: Array, start: int, stop: int) -> None:
    """Write V_t to out[t - start] over dates stop-1..start. work[0] holds V_{t+1}; all three are padded squares."""
    V, A, G = work[0], work[1], work[2]
    for t in range(stop - 1, start - 1, -1):
        for first in range(0, m, LANES):
            rows = panel(inverses[t], first, m)
            copy_rows(A[first : first + len(rows), : first + LANES], rows)
        mirror(A, 0, m)
        current, height = out[t - start], _panel_height(m)
        later, span = V if t == stop - 1 else out[t + 1 - start], m if m >= _BLAS_FROM else _THIN
        for top in range(0, m, span):
            multiply(G[top : min(top + span, m)], A[top:, :m], later)
        span = _THICK if m >= _BLAS_FROM else m
        for left in range(0, m, span):  # the rectangle under each triangle on the diagonal, and then that triangle
            right = min(left + span, m)
            multiply_plus(current[right:m, left:right], G[right:, :m], A[:, left:], A[right:, left:], -1.0)
            for top in range(left, right, height):
                part = current[top : min(top + height, m), left : top + height]
                multiply_plus(part, G[top:, :m], A[:, left:], A[top:, left:], -1.0)
        mirror(current, 0, m)
    copy(V, out[0])


@step
def _scale_diagonal_blocks(V: Array, factor: float) -> None:
    for i in range(len(V)):
        row = V[i, i - i % STRIP :]
        for j in range(min(STRIP, len(row))):
            row[j] *= factor


@kernel
def project(C: Array, V: Array, triangular: bool, G: Array, var: Array) -> None:
    """var_t = diag(C V_t C') for C (m, padded r) and V (dates, r, r). G is zeroed room of the shape of C.

    V = S + S' for a lower block triangle S, which halves the products.
    """
    m, r = len(C), V.shape[1]
    height = _panel_height(m) if triangular else m
    for t in range(V.shape[0]):
        _scale_diagonal_blocks(V[t], 0.5)
        for top in range(0, m, height):
            bottom = min(top + height, m)
            right = bottom if triangular else r
            for left in range(0, right, STRIP):
                multiply(G[top:bottom, left : min(left + STRIP, right)], C[top:, left:right], V[t, left:, left:])
            for i in range(top, bottom):
                var[t, i] = 2.0 * dot(G[i, : right + LANES - 1], C[i])
        _scale_diagonal_blocks(V[t], 2.0)


@kernel
def from_cholesky(diag: Array, below: Array, V: Array, V_below: Array, work: Array, start: int, stop: int) -> None:
    """Fill V and V_below with the blocks of A⁻¹ on and under the diagonal, going backward; work (2, m, m)."""
    m = diag.shape[1]
    G, above = work[0], work[1]
    for t in range(stop - 1, start - 1, -1):
        invert_cholesky(diag[t], V[t])
        if t < len(below):
            # G = L_t'⁻¹ B_t'
            transpose(below[t], G)
            solve_triangular(diag[t], G, True)
            # V_{t,t+1} = -G V_{t+1}
            for i in range(m):
                for j in range(m):
                    above[i, j] = 0.0
            subtract_product(above, G, V[t + 1], False)
            transpose(above, V_below[t])
            # V_t = (L_t L_t')⁻¹ - G V_{t+1,t}
            subtract_product(V[t], G, V_below[t], False)
        for i in range(m):
            for j in range(i):
                V[t, j, i] = V[t, i, j]
