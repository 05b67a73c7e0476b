"""Triangular algebra on one C-ordered block: plain loops when it is small, LAPACK and BLAS when it is large.

Fortran sees every block transposed, so a lower triangle here is an upper one there, and sides swap.
"""

import math

from ..._types import Array
from .blas import NO_TRANSPOSE, RIGHT, TRANSPOSE, UPPER, declare, dgemm, dsyrk
from .compiler import step

dpotrf = declare("lapack", "dpotrf")
dpotri = declare("lapack", "dpotri")
dtrsm = declare("blas", "dtrsm")

_NON_UNIT = ord("N")
# Below this many multiply-adds, a library call costs more than the arithmetic.
LOOP_WORK = 200


@step
def cholesky(a: Array) -> bool:
    """Overwrite a (m, m) with L, where a = L L', reading its lower triangle. False if a pivot fails."""
    m = len(a)
    if m * m * m > 8 * LOOP_WORK:
        if dpotrf((UPPER, m, a, m, 0)) != 0:
            return False
    else:
        for i in range(m):
            for j in range(i + 1):
                total = a[i, j]
                for p in range(j):
                    total -= a[i, p] * a[j, p]
                a[i, j] = math.sqrt(total) if i == j else total / a[j, j]
    for i in range(m):
        if not a[i, i] > 0.0:
            return False
        for j in range(i + 1, m):
            a[i, j] = 0.0
    return True


@step
def solve_triangular(L: Array, x: Array, transposed: bool) -> None:
    """Overwrite x (m, r) with L⁻¹ x, or with L'⁻¹ x."""
    m, r = x.shape
    if m * m * r > 2 * LOOP_WORK:
        dtrsm((RIGHT, UPPER, TRANSPOSE if transposed else NO_TRANSPOSE, _NON_UNIT, r, m, 1.0, L, m, x, r))
    elif transposed:
        for i in range(m - 1, -1, -1):
            for j in range(r):
                total = x[i, j]
                for p in range(i + 1, m):
                    total -= L[p, i] * x[p, j]
                x[i, j] = total / L[i, i]
    else:
        for i in range(m):
            for j in range(r):
                total = x[i, j]
                for p in range(i):
                    total -= L[i, p] * x[p, j]
                x[i, j] = total / L[i, i]


@step
def subtract_product(c: Array, a: Array, b: Array, transposed: bool) -> None:
    """c -= a b, or c -= a' b, for a (m, m) and b, c (m, r)."""
    m, r = c.shape
    if m * m * r > LOOP_WORK:
        dgemm((NO_TRANSPOSE, TRANSPOSE if transposed else NO_TRANSPOSE, r, m, m, -1.0, b, r, a, m, 1.0, c, r))
        return
    for i in range(m):
        for j in range(r):
            total = c[i, j]
            for p in range(m):
                total -= (a[p, i] if transposed else a[i, p]) * b[p, j]
            c[i, j] = total


@step
def subtract_gram(c: Array, a: Array) -> None:
    """The lower triangle of c -= a a', both (m, m)."""
    m = len(c)
    if m * m * m > 2 * LOOP_WORK:
        dsyrk((UPPER, TRANSPOSE, m, m, -1.0, a, m, 1.0, c, m))
        return
    for i in range(m):
        for j in range(i + 1):
            total = c[i, j]
            for p in range(m):
                total -= a[i, p] * a[j, p]
            c[i, j] = total


@step
def invert_cholesky(L: Array, out: Array) -> None:
    """The lower triangle of out = (L L')⁻¹, both (m, m)."""
    m = len(L)
    large = m > 32  # dpotri does a third of the work of two solves, but is slow on small blocks
    for i in range(m):
        for j in range(m):
            out[i, j] = L[i, j] if large else 1.0 if i == j else 0.0
    if large:
        dpotri((UPPER, m, out, m, 0))
    else:
        solve_triangular(L, out, False)
        solve_triangular(L, out, True)


@step
def transpose(a: Array, out: Array) -> None:
    """out = a', both (m, m)."""
    for i in range(len(a)):
        for j in range(len(a)):
            out[i, j] = a[j, i]
