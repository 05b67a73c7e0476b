"""Matrix products for kernels: register tiles on small blocks, BLAS on large ones.

The left operand may have any strides; the right operand and the result need contiguous rows. The routine is
compiled once and linked by name, so each kernel that calls it stays small and compiles quickly.
"""

from typing import Any

from numba import types
from numba.core import cgutils

from .blas import NO_TRANSPOSE, TRANSPOSE, dgemm
from .compiler import call, intrinsic, routine
from .simd import LANES, TILE_ROWS, TILE_VECTORS, tile
from .views import POINTER, advanced

# When every dimension is this large, BLAS repays its packing and its threads. Thinner products run faster in tiles.
BLAS_SIZE = 160
# A right operand larger than this is read a few rows at a time, which the prefetcher can follow.
_CACHED_ENTRIES, _STREAMS, _COLUMNS = 16_384, 24, 480
# If the left operand has from 12 to 128 rows, it is read in blocks of one tile's width instead, which stay in the
# first-level cache for all of those rows. The first three tiles of each fetch the next block.
_FEWEST_ROWS, _MOST_ROWS, _BLOCK_DEPTH = 12, 128, 64
_TILE_WIDTH = TILE_VECTORS * LANES
_INT = types.int64
_PRODUCT = types.void(
    _INT, _INT, _INT, POINTER, _INT, _INT, POINTER, _INT, POINTER, _INT, _INT, _INT, POINTER, types.float64
)


def _multiply(
    M: int, N: int, K: int, a: Any, a_row: int, a_column: int, b: Any, b_row: int,
    c: Any, c_row: int, keep: int, negate: int, e: Any, scale: float,
) -> None:  # fmt: skip
    """C = keep C + scale E ± A B, with C of shape (M, N) and inner size K."""
    if min(M, N, K) >= BLAS_SIZE:
        # BLAS is column-major, so it is asked for C' = B'A'.
        form, lda = (NO_TRANSPOSE, max(a_row, K)) if a_column == 1 else (TRANSPOSE, max(a_column, M))
        dgemm((NO_TRANSPOSE, form, N, M, K, -1.0 if negate else 1.0, b, b_row, a, lda, 1.0 if keep else 0.0, c, c_row))
        if scale == 0.0:
            return
        K, keep = 0, 1
    # A large B is taken a block at a time, which stays in cache for every tile of rows.
    width, span, across = N, K, False
    if N * K > _CACHED_ENTRIES // 4 and _FEWEST_ROWS <= M <= min(K, _MOST_ROWS):
        width, span, across = _TILE_WIDTH, _BLOCK_DEPTH, True
    elif N > _COLUMNS or N * K > _CACHED_ENTRIES:
        width = _COLUMNS if N > 2 * _COLUMNS else N
        span = K if width * K <= _CACHED_ENTRIES or min(M, BLAS_SIZE) >= K else _STREAMS
    following = _TILE_WIDTH if N > _TILE_WIDTH else span * b_row  # the next block: to the right, or else below
    left = top = 0
    while True:
        depth, right, first = min(span, K - top), min(left + width, N), top == 0
        i, ahead = 0, following
        while i < M:
            rows, j = TILE_ROWS if M - i >= 2 * TILE_ROWS else M - i, left
            if rows > TILE_ROWS:  # two even tiles are faster than a full one and a thin one
                rows >>= 1
            while j < right:
                columns = min(_TILE_WIDTH, right - j)
                if columns > LANES:
                    columns &= -LANES
                cell, block = i * c_row + j, advanced(b, top * b_row + j)
                operands = (
                    depth, advanced(a, i * a_row + top * a_column), a_row, a_column,
                    block, b_row, advanced(c, cell), c_row, keep != 0 or not first, negate != 0,
                    advanced(e, cell), scale if first else 0.0, advanced(block, ahead),
                )  # fmt: skip
                tile(rows, columns, operands)
                j += columns
            i, ahead = i + rows, ahead + LANES if i < (TILE_VECTORS - 1) * TILE_ROWS else 0
        if across and right < N:  # along the rows of B
            left = right
        elif top + depth < K:
            left, top = 0 if across else left, top + depth
        elif right < N:
            left, top = right, 0
        else:
            return


_product = routine(_multiply, _PRODUCT, "product")


def _on_arrays(keep: bool, negate: bool = False, extra: bool = False) -> Any:
    """An intrinsic that calls the routine on (C, A, B), or with `extra` on (C, A, B, E, scale)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        c, a, b, *e = (
            context.make_array(t)(context, builder, x) for t, x in zip(signature.args[:4], values, strict=False)
        )
        eight = context.get_constant(_INT, 8)
        (c_row, _), a_strides, (b_row, _) = (
            [builder.sdiv(stride, eight) for stride in cgutils.unpack_tuple(builder, x.strides)] for x in (c, a, b)
        )
        sizes = *cgutils.unpack_tuple(builder, c.shape), builder.extract_value(a.shape, 1)
        rest = (e[0].data, values[4]) if extra else (c.data, context.get_constant(types.float64, 0.0))
        flags = (context.get_constant(_INT, int(flag)) for flag in (keep, negate))
        call(builder, _product, (*sizes, a.data, *a_strides, b.data, b_row, c.data, c_row, *flags, *rest))

    if extra:
        return intrinsic(lambda _, C, A, B, E, scale: (types.void(C, A, B, E, types.float64), emit))
    return intrinsic(lambda _, C, A, B: (types.void(C, A, B), emit))


multiply = _on_arrays(keep=False)  # C = A B
multiply_negated = _on_arrays(keep=False, negate=True)  # C = -A B
add_product = _on_arrays(keep=True)  # C += A B
subtract_product = _on_arrays(keep=True, negate=True)  # C -= A B
# Each with one more term, scale E, where E has the row stride of C.
multiply_plus = _on_arrays(keep=False, extra=True)
add_product_plus = _on_arrays(keep=True, extra=True)
subtract_product_plus = _on_arrays(keep=True, negate=True, extra=True)
