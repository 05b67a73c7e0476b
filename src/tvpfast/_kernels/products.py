"""Matrix products for kernels: register tiles on small blocks, BLAS on large ones.

The left operand may have any strides; the right operand and the result need contiguous rows. The routines are
compiled once and linked by name, so each kernel that calls them stays small and compiles quickly.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .blas import NO_TRANSPOSE, TRANSPOSE, dgemm
from .compiler import call, routine
from .simd import LANES, TILE_ROWS, TILE_VECTORS, tile
from .views import POINTER, advanced

# From this many multiply-adds BLAS repays its packing, and its threads their wake-up.
BLAS_WORK = 3_000_000
# A right operand larger than this is read a few rows at a time, which the prefetcher can follow.
_CACHED_ENTRIES, _STREAMS = 16_384, 24
_INT = types.int64
_PRODUCT = types.void(
    _INT, _INT, _INT, POINTER, _INT, _INT, POINTER, _INT, POINTER, _INT, _INT, POINTER, _INT
)


def _product(negate: bool) -> Any:
    """The routine for C = keep C ± (A B - offset E), with C of shape (M, N) and inner size K."""
    sign = -1.0 if negate else 1.0

    def product(
        M: int, N: int, K: int, a: Any, a_row: int, a_column: int, b: Any, b_row: int,
        c: Any, c_row: int, keep: int, e: Any, offset: int,
    ) -> None:  # fmt: skip
        if M * N * K >= BLAS_WORK:
            # BLAS is column-major, so it is asked for C' = B'A'.
            form, lda = (NO_TRANSPOSE, max(a_row, K)) if a_column == 1 else (TRANSPOSE, max(a_column, M))
            dgemm((NO_TRANSPOSE, form, N, M, K, sign, b, b_row, a, lda, 1.0 if keep else 0.0, c, c_row))
            if not offset:
                return
            K, keep = 0, 1
        span = _STREAMS if N * K > _CACHED_ENTRIES else K
        while True:
            depth = min(span, K)
            for i in range(0, M, TILE_ROWS):
                rows, j = min(TILE_ROWS, M - i), 0
                while j < N:
                    columns = min(TILE_VECTORS * LANES, N - j)
                    if columns > LANES:
                        columns &= -LANES
                    cell = i * c_row + j
                    operands = (
                        depth, advanced(a, i * a_row), a_row, a_column, advanced(b, j), b_row,
                        advanced(c, cell), c_row, keep != 0, advanced(e, cell), offset != 0,
                    )  # fmt: skip
                    if negate:
                        _subtract_tile(rows, columns, operands)
                    else:
                        _add_tile(rows, columns, operands)
                    j += columns
            K -= depth
            if K == 0:
                return
            a, b, keep, offset = advanced(a, depth * a_column), advanced(b, depth * b_row), 1, 0

    return routine(product, _PRODUCT, "minus" if negate else "plus")


def _on_arrays(target: Any, keep: bool, offset: bool = False) -> Any:
    """An intrinsic that calls the routine `target` on matrices (C, A, B), or (C, A, B, E) with `offset`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arrays = [
            context.make_array(t)(context, builder, x) for t, x in zip(signature.args, values, strict=True)
        ]
        c, a, b = arrays[:3]
        eight = context.get_constant(_INT, 8)
        (c_row, _), a_strides, (b_row, _) = (
            [builder.sdiv(stride, eight) for stride in cgutils.unpack_tuple(builder, x.strides)]
            for x in (c, a, b)
        )
        sizes = *cgutils.unpack_tuple(builder, c.shape), builder.extract_value(a.shape, 1)
        keeps, offsets = (context.get_constant(_INT, int(flag)) for flag in (keep, offset))
        arguments = (
            *sizes,
            a.data,
            *a_strides,
            b.data,
            b_row,
            c.data,
            c_row,
            keeps,
            arrays[-1].data,
            offsets,
        )
        call(builder, target, arguments)

    if offset:
        return intrinsic(lambda _, C, A, B, E: (types.void(C, A, B, E), emit))
    return intrinsic(lambda _, C, A, B: (types.void(C, A, B), emit))


_add_tile, _subtract_tile = tile(negate=False), tile(negate=True)
_plus, _minus = _product(negate=False), _product(negate=True)

multiply = _on_arrays(_plus, keep=False)  # C = A B
add_product = _on_arrays(_plus, keep=True)  # C += A B
subtract_product = _on_arrays(_minus, keep=True)  # C -= A B
add_product_less = _on_arrays(_plus, keep=True, offset=True)  # C += A B - E, with E laid out as C
subtract_product_less = _on_arrays(_minus, keep=True, offset=True)  # C -= A B - E
