"""Matrices held in strips: each run of STRIP columns is a contiguous matrix, and the next follows at once.

A strip is as wide as a register tile, so products read it in order and the prefetcher follows. The array keeps its
shape (rows, padded columns), but only `strip` gives its entries their meaning. A square one has padded rows too.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..._types import Array
from .blocks import Rows, copy_rows, rows_of, transpose
from .compiler import intrinsic, step
from .simd import (
    INT,
    LANES,
    TILE_ROWS,
    TILE_VECTORS,
    WIDTHS,
    Tile,
    Vectors,
    average_tiles,
    cases,
    least,
    prefetch,
    rolled,
)
from .symmetric import CACHED_SIZE
from .views import MATRIX, address, advanced, as_matrix, matrix_at

STRIP = TILE_VECTORS * LANES
_STREAMS = 4


@intrinsic
def strip(_: Any, M: Any, left: Any, top: Any, rows: Any) -> Any:
    """That many rows, from row `top`, of the strip that starts at column `left`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole, (left, top, rows) = Rows(context, builder, M, values[0]), values[1:]
        columns = least(builder, builder.sub(whole.shape[1], left), STRIP)
        offset = builder.add(builder.mul(left, whole.shape[0]), builder.mul(top, columns))
        return as_matrix(context, builder, builder.gep(whole.data, [offset]), rows, columns)

    return MATRIX(M, *[types.int64] * 3), emit


@step
def last_strip(M: Array) -> int:
    """The column at which it starts."""
    return (M.shape[1] - 1) // STRIP * STRIP


@step
def to_strips(out: Array, M: Array, first: int) -> None:
    """Copy a matrix into strips, from their row `first` on. It is read a few rows at a time, in order."""
    for top in range(0, len(M), _STREAMS):
        for left in range(0, M.shape[1], STRIP):
            copy_rows(strip(out, left, first + top, min(_STREAMS, len(M) - top)), M[top:, left:])


@step
def from_strips(out: Array, M: Array) -> None:
    """Fill a matrix from strips."""
    for top in range(0, len(out), _STREAMS):
        for left in range(0, out.shape[1], STRIP):
            copy_rows(out[top : top + _STREAMS, left : left + STRIP], strip(M, left, top, 0))


@step
def diagonal(out: Array, M: Array) -> None:
    """out = diag(M)."""
    for left in range(0, len(M), STRIP):
        block = strip(M, left, left, STRIP)
        for i in range(block.shape[1]):
            out[left + i] = block[i, i]


@step
def add_to_diagonal(M: Array, values: Array, scale: float) -> None:
    """diag(M) += scale values, as far as they go."""
    for left in range(0, len(values), STRIP):
        block = strip(M, left, left, STRIP)
        for i in range(min(STRIP, len(values) - left)):
            block[i, i] += scale * values[left + i]


@step
def mirror_strip(out: Array, M: Array, left: int) -> None:
    """Write to `out` a symmetric matrix's strip above its diagonal block, from the lower triangle."""
    columns = out.shape[1]
    for top in range(0, left, STRIP):
        following = address(strip(M, top + STRIP, left, 0))
        for entry in range(0, STRIP * columns if len(M) > CACHED_SIZE else 0, LANES):
            prefetch(advanced(following, entry))
        transpose(matrix_at(out, top * columns, STRIP, columns), strip(M, top, left, 0))


@step
def mirror_strips(M: Array) -> None:
    """Fill in the blocks above the diagonal."""
    for left in range(0, len(M), STRIP):
        mirror_strip(strip(M, left, 0, 0), M, left)


@step
def symmetrize_strip(M: Array, left: int) -> None:
    """Average a strip, down to the end of its diagonal block, with its mirror image."""
    own = strip(M, left, 0, len(M))
    columns = own.shape[1]
    for top in range(0, left + 1, STRIP):
        image = strip(M, top, left, columns)
        stride = image.shape[1]
        for i in range(0, columns, LANES):
            for j in range(0, STRIP if top < left else i + LANES, LANES):
                upper = advanced(address(own), (top + j) * columns + i)
                average_tiles(advanced(address(image), i * stride + j), stride, upper, columns)


class Fetcher:
    """Prefetches from some pointers, `share` entries further on at each turn of a loop."""

    def __init__(self, v: Vectors, pointers: list[Any], share: Any, level: int) -> None:
        self.v, self.pointers, self.share, self.level = v, pointers, share, level
        self.done = cgutils.alloca_once_value(v.builder, INT(0))

    @classmethod
    def spread(cls, v: Vectors, pointers: list[Any], entries: Any, turns: Any, level: int) -> "Fetcher":
        """One that covers those entries in that many turns."""
        builder = v.builder
        share = builder.fdiv(*(builder.sitofp(count, ir.FloatType()) for count in (entries, turns)))  # the fast way
        return cls(v, pointers, builder.add(builder.fptosi(share, INT), INT(1)), level)

    def advance(self) -> None:
        builder = self.v.builder
        done = builder.load(self.done)
        for pointer in self.pointers:
            self.v.prefetch(builder.gep(pointer, [done]), self.level)
        builder.store(builder.add(done, self.share), self.done)


@intrinsic
def update_block(_: Any, C: Any, A: Any, B: Any, sign: Any, E: Any, scale: Any, ahead: Any) -> Any:
    """C += sign A'B + scale E, for pieces of strips.

    Meanwhile it fetches what follows C and E in memory, and from the pointer `ahead` as many entries as A has.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        v, (c, a, b, e) = Vectors(builder), rows_of(context, builder, signature, values)
        depth, far = b.shape[0], Fetcher(v, [values[6]], INT(LANES), level=2)
        for vectors in cases(builder, c.vectors(1), WIDTHS):
            stride, entries = INT(vectors * LANES), INT(TILE_ROWS * vectors * LANES)
            near = Fetcher.spread(v, [builder.gep(each.data, [entries]) for each in (c, e)], entries, depth, level=1)
            with rolled(builder, c.vectors(0)) as down:
                sums, column = Tile(v, TILE_ROWS, vectors), a.at(0, down)
                builder.store(builder.mul(down, entries), near.done)
                with rolled(builder, depth) as index:
                    near.advance()
                    far.advance()
                    sums.add_outer(v.at(column, index, a.stride), INT(1), v.at(b.data, index, stride))
                target = v.at(c.data, down, entries)
                sums.scale_and_add(values[3], target, stride)
                sums.add_scaled(values[5], v.at(e.data, down, entries), stride)
                sums.store(target, stride)

    return types.void(C, A, B, types.float64, E, types.float64, ahead), emit
