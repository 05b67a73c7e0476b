"""Inverse Wishart draws, by Bartlett's decomposition.

Let L L' be the posterior's scale, and A lower triangular with chi variates on its diagonal and normal ones below.
If their degrees of freedom fall by one along the diagonal, A A' is standard Wishart, and L A^-T a root of the draw.
If they rise, A'A is, and L A^-1 is the draw's Cholesky factor.
"""

from ..._types import Array
from ..tools.compiler import kernel, step
from ..tools.lapack import cholesky, solve_triangular, transpose
from ..tools.products import multiply_plus


def _draw_root(root: Array, scale: Array, shocks: Array, A: Array, chi: Array, rising: bool, L: Array) -> bool:
    """Set `root` (d, d) to a transposed root of the covariance of `shocks` (count, d). False if a pivot fails.

    `A` (d, d) holds normal variates, and `L` is room.
    """
    multiply_plus(L, shocks.T, shocks, scale, 1.0)
    if not cholesky(L):
        return False
    for i in range(len(A)):
        A[i, i] = chi[i]
    transpose(L, root)
    solve_triangular(A, root, rising)
    return True


draw_root, draw_root_step = kernel(_draw_root), step(_draw_root, forceinline=False)
