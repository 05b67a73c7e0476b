"""Two jobs that BLAS and LAPACK would do as well, but by waking threads that then spin in the solver's way."""

from ..._types import Array
from .compiler import kernel
from .products import add_product, multiply, subtract_product
from .symmetric import inverse_cholesky
from .views import copy, matrix

BAND = 24


@kernel
def add_gram(A: Array, out: Array) -> None:
    """out += A'A."""
    for top in range(0, A.shape[0], 64):
        add_product(out, A[top : top + 64].T, A[top : top + 64])


@kernel
def is_definite(A: Array, U: Array, B: Array, pivot: Array) -> bool:
    """Whether A = U'U has a solution. U (size, width), B (BAND, width) and `pivot` (3, BAND, BAND) are zeroed room."""
    size = A.shape[0]
    for top in range(0, size, BAND):
        b = min(BAND, size - top)
        F, Linv = matrix(pivot[0], b, b), matrix(pivot[1], b, b)
        for i in range(b):
            copy(matrix(B[i, top:], 1, size - top), A[top + i, top:])
        subtract_product(B[:b, top:], U[:top, top : top + b].T, U[:, top:])
        for i in range(b):
            copy(F[i], B[i, top:])
        if inverse_cholesky(F, Linv, pivot[2]) >= 0:
            return False
        multiply(U[top : top + b, top:], Linv, B[:, top:])
    return True
