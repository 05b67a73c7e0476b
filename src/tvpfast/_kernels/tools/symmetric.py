"""Operations on symmetric matrices, held whole in square padded arrays."""

from typing import Any

import numpy as np
from numba import types

from ..._types import Array
from .compiler import routine, step
from .simd import LANES, average_tiles, prefetch, transpose_tile
from .tracing import Block, Code, Index, traced_step
from .views import POINTER, address, advanced

_BAND = 4 * LANES
CACHED_SIZE = 160  # up to which a few matrices stay in the second-level cache


def _reflect_lower(a: Any, size: int, first: int, stop: int, average: int) -> None:
    for top in range(first, stop, _BAND):  # a band of tiles at a time, so that the writes run along rows too
        bottom = min(top + _BAND, stop)
        for j in range(0, bottom, LANES):
            for i in range(max(top, j), bottom, LANES):
                lower, upper = advanced(a, i * size + j), advanced(a, j * size + i)
                for row in range(LANES if size > CACHED_SIZE else 0):  # the next tiles
                    prefetch(advanced(lower, row * size + 2 * LANES))
                    prefetch(advanced(upper, (row + 2 * LANES) * size))
                if average:
                    average_tiles(lower, size, upper, size)
                elif i > j:
                    transpose_tile(lower, size, upper, size)
                else:
                    for row in range(LANES):
                        for column in range(row):
                            lower[column * size + row] = lower[row * size + column]


_reflect = routine(_reflect_lower, types.void(POINTER, *[types.int64] * 4), "reflect")


@step
def mirror(A: Array, first: int, stop: int) -> None:
    """Copy the lower triangle of rows first..stop-1 over the upper."""
    _reflect(address(A), A.shape[0], first, stop, 0)


@step
def symmetrize(A: Array) -> None:
    """A = (A + A') / 2."""
    _reflect(address(A), A.shape[0], 0, A.shape[0], 1)


def _eliminate(f: Any, inverse: Any, pivots: Any, size: int, stride: int) -> int:
    # Row operations take [F | I] to [D L' | L^-1], with F = L D L'.
    for i in range(size):
        row, result = advanced(f, i * stride), advanced(inverse, i * size)
        pivot = row[i]
        for j in range(i):  # row[j] becomes L[i, j] D[j], and its mirror image L[i, j]
            total = row[j]
            for p in range(j):
                total -= row[p] * f[p * stride + j]
            row[j] = total
            f[j * stride + i] = total * f[j * stride + j]
            pivot -= total * f[j * stride + i]
        if not 0.0 < pivot < np.inf:
            return i
        pivots[i], row[i] = pivot, 1.0 / pivot
        for j in range(size):
            total = 1.0 if j == i else 0.0
            for p in range(j, i):
                total -= f[p * stride + i] * inverse[p * size + j]
            result[j] = total
    for i in range(size):
        scale = np.sqrt(f[i * stride + i])
        for j in range(i + 1):
            inverse[i * size + j] *= scale
    return -1


_eliminate_routine = routine(_eliminate, types.int64(POINTER, POINTER, POINTER, types.int64, types.int64), "eliminate")


@step
def inverse_cholesky(F: Array, inverse: Array, pivots: Array) -> int:
    """Set `inverse` to L^-1 and `pivots` to diag(L)^2, where L L' = F, given by its lower triangle and destroyed.

    Returns the index of a pivot that is not positive, or -1.
    """
    return _eliminate_routine(address(F), address(inverse), address(pivots), inverse.shape[0], F.shape[1])


def _row_operations(code: Code, blocks: list[Block], *_: Index) -> None:
    """Row operations take [F | I] to [L' | L^-1], but for the scale of each row."""
    F, M, pivots = blocks
    with code.held(F) as F, code.held(M) as M:
        for r in range(code.size):
            M[r] = code.row([code.number(1.0)], [0 if c == r else None for c in range(code.size)])
        for j in code.each(code.size):
            pivots[0, j] = pivot = F[j, j]
            inverse, left, right = 1.0 / pivot, F[j], M[j]
            for i in range(j + 1, code.size) if isinstance(j, int) else code.loop(j + 1, code.size):
                ratio = F[j, i] * inverse
                F[i], M[i] = F[i] - ratio * left, M[i] - ratio * right
            M[j] = pivot.sqrt() * inverse * right


def fixed_inverse_cholesky(size: int) -> Any:
    """`inverse_cholesky` in vectors, as the intrinsic ((F, inverse, pivots), 0, 0). It reads F's upper triangle."""
    return traced_step(_row_operations, size, [(size, size), (size, size), (1, size)])
