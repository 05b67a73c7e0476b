"""A test of a large matrix by Cholesky's method. Unlike LAPACK's, it wakes no threads to compete with the solver's."""

from .._types import Array
from .compiler import kernel
from .products import multiply, subtract_product
from .symmetric import inverse_cholesky
from .views import copy, matrix

BAND = 24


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
