"""Block Cholesky A = L L' of a positive definite block-tridiagonal matrix, its solves and selected inverse.

    diag  (T, m, m)      L_t, the lower triangular blocks on L's diagonal
    below (T - 1, m, m)  B_t, the block of L under L_t

Each kernel covers the blocks start <= t < stop, so that its caller can return to Python in between.
"""

from ..._types import Array
from ..tools.compiler import kernel
from ..tools.lapack import cholesky, invert_cholesky, solve_triangular, subtract_gram, subtract_product, transpose


@kernel
def factor(diag: Array, below: Array, work: Array, start: int, stop: int) -> int:
    """Overwrite A's blocks with L's, going forward. Returns the block whose pivot failed, or -1."""
    for t in range(start, stop):
        if t > 0:
            # B_{t-1} = A_{t,t-1} L_{t-1}'⁻¹
            transpose(below[t - 1], work)
            solve_triangular(diag[t - 1], work, False)
            transpose(work, below[t - 1])
            # L_t L_t' = A_tt - B_{t-1} B_{t-1}'
            subtract_gram(diag[t], below[t - 1])
        if not cholesky(diag[t]):
            return t
    return -1


@kernel
def solve_forward(diag: Array, below: Array, x: Array, start: int, stop: int) -> None:
    """Overwrite x (T, m, r) with L⁻¹ x, going forward."""
    for t in range(start, stop):
        if t > 0:
            subtract_product(x[t], below[t - 1], x[t - 1], False)
        solve_triangular(diag[t], x[t], False)


@kernel
def solve_backward(diag: Array, below: Array, x: Array, start: int, stop: int) -> None:
    """Overwrite x (T, m, r) with L'⁻¹ x, going backward."""
    for t in range(stop - 1, start - 1, -1):
        if t < len(below):
            subtract_product(x[t], below[t], x[t + 1], True)
        solve_triangular(diag[t], x[t], True)


@kernel
def selected_inverse(diag: Array, below: Array, V: Array, V_below: Array, work: Array, start: int, stop: int) -> None:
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
