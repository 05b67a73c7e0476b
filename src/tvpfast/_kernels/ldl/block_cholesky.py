"""Block Cholesky A = L L' of a positive definite block-tridiagonal matrix, and its solves.

    diag  (T, m, m)      L_t, the lower triangular blocks on L's diagonal
    below (T - 1, m, m)  B_t, the block of L under L_t

Each kernel covers the blocks start <= t < stop, so that its caller can return to Python in between.
"""

from ..._types import Array
from ..tools.compiler import kernel
from ..tools.lapack import cholesky, solve_triangular, subtract_gram, subtract_product, transpose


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
