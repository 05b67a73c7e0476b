"""The selected inverse: the blocks of A⁻¹ that lie where a block-tridiagonal A has blocks, from its factor.

from `block_ldl`:         V_t = D_t⁻¹ + D_t⁻¹ V_{t+1} D_t⁻¹
from `block_cholesky`:    V_t = (L_t L_t')⁻¹ + G V_{t+1} G',    with G = L_t'⁻¹ B_t'
"""

from ..._types import Array
from ..tools.compiler import kernel, step
from ..tools.lapack import invert_cholesky, solve_triangular, subtract_product, transpose
from ..tools.products import multiply, multiply_plus
from ..tools.simd import LANES, dot
from ..tools.symmetric import mirror
from ..tools.views import copy, matrix
from .sweep import panel


@step
def _panel_height(m: int) -> int:
    """Rows to take at once where a product is cut to a triangle: few, but enough to reuse the other operand."""
    return LANES if m < 256 else 3 * LANES


@kernel
def from_ldl(inverses: Array, m: int, work: Array, out: Array, start: int, stop: int) -> None:
    """Write V_t to out[t - start] over dates stop-1..start. work[0] holds V_{t+1}; all three are padded squares."""
    V, A, G = work[0], work[1], work[2]
    for t in range(stop - 1, start - 1, -1):
        for first in range(0, m, LANES):
            rows = panel(inverses[t], first, m)
            for i in range(len(rows)):
                copy(matrix(A[first + i], 1, first + LANES), rows[i])
        mirror(A, 0, m)
        current, height = out[t - start], _panel_height(m)
        multiply(G[:m], A[:m, :m], V if t == stop - 1 else out[t + 1 - start])
        for top in range(0, m, height):
            bottom = min(top + height, m)
            multiply_plus(current[top:bottom, : top + height], G[top:bottom, :m], A, A[top:], -1.0)
        mirror(current, 0, m)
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
