"""The sweep operator, which takes a positive definite D to -D^-1 in place in m³ operations.

For a band B of rows with diagonal block L L': clear its rows and columns in D, put -I for that block in B, and
subtract W'W with W = L^-1 B.

D is packed: each panel of LANES rows runs to the end of its diagonal tile, and the next follows at once.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..tools.blocks import clear_rows, copy_rows, multiply_band, subtract_band_product, transpose
from ..tools.compiler import inlined, step
from ..tools.simd import LANES
from ..tools.symmetric import fixed_inverse_cholesky
from ..tools.views import matrix, matrix_at

MOST_ROWS = 4 * LANES  # in a band


class Sweep(NamedTuple):
    """Working space."""

    band: Array  # (2, MOST_ROWS, width): B and W
    pivot: Array  # (2, MOST_ROWS, MOST_ROWS): the diagonal block, and L^-1


def packed_size(width: int) -> int:
    """The entries of a packed matrix, whose `width` is a multiple of LANES."""
    return width * (width + LANES) // 2


@inlined
def panel(D: Array, first: int, m: int) -> Array:
    """The panel of a packed matrix that starts at row `first`, without any rows from m on."""
    return matrix_at(D, first * (first + LANES) // 2, min(LANES, m - first), first + LANES)


_invert_1, _invert_2, _invert_4 = (fixed_inverse_cholesky(size) for size in (LANES, 2 * LANES, MOST_ROWS))


@step
def _take_band(D: Array, B: Array, top: int, bottom: int) -> None:
    """Move rows top..bottom-1 of D to B, clearing their columns too, which hold their right half."""
    width = B.shape[1]
    for first in range(top, width, LANES):
        rows = panel(D, first, width)
        transpose(B[: min(first, bottom) - top, first : first + LANES], rows[:, top:])
        if first < bottom:
            copy_rows(B[first - top : first - top + LANES, : first + LANES], rows)
            clear_rows(rows)
        else:
            clear_rows(rows[:, top:bottom])


@step
def _take_pivot(B: Array, F: Array, top: int, m: int) -> None:
    """Move the band's diagonal block to F, with I for its padding, and put -I in its place."""
    copy_rows(F, B[:, top:])
    clear_rows(B[: len(F), top : top + len(F)])
    for i in range(len(F)):
        B[i, top + i] = -1.0
        if top + i >= m:
            F[i, i] = 1.0


@step
def sweep(D: Array, m: int, work: Sweep, pivots: Array) -> bool:
    """D <- -D^-1 on its first m rows. `pivots` (width,) receives those of its Cholesky factor. False if one fails."""
    B, width, top = work.band[0], pivots.shape[0], 0
    while top < m:
        b = MOST_ROWS if width >= 200 else 2 * LANES if width >= 64 else LANES
        while b > width - top:
            b //= 2
        bottom, F, Linv = top + b, matrix(work.pivot[0], b, b), matrix(work.pivot[1], b, b)
        _take_band(D, B, top, bottom)
        _take_pivot(B, F, top, m)
        if b == LANES:
            _invert_1((F, Linv, pivots[top:]), 0, 0)
        elif b == 2 * LANES:
            _invert_2((F, Linv, pivots[top:]), 0, 0)
        else:
            _invert_4((F, Linv, pivots[top:]), 0, 0)
        for i in range(top, bottom):
            if not 0.0 < pivots[i] < np.inf:
                return False

        W = matrix(work.band[1], min(b, m - top), width)
        for i in range(0, len(W), LANES):
            multiply_band(W[i : i + LANES], Linv[i : i + LANES, : min(i + LANES, len(W))], B)
        for first in range(0, m, LANES):
            subtract_band_product(panel(D, first, m), W[:, first:].T, W)
        top = bottom
    return True
