"""Diagonals of matrix products that are never formed, as vector code. Rows hold whole vectors."""

from typing import Any

from numba import types
from numba.core import cgutils

from .blocks import rows_of
from .compiler import intrinsic
from .simd import INT, LANES, TILE_ROWS, WIDTHS, Tile, Vectors, cases, rolled
from .strips import STRIP, Fetcher


@intrinsic
def add_column_sums(_: Any, lines: Any, first: Any, second: Any, depth: Any, scale: Any) -> Any:
    """Add scale diag(first' second), taken over each `depth` rows of two strips in turn, to each row of `lines`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        v, (out, a, b), depth = Vectors(builder), rows_of(context, builder, signature, values), values[3]
        for vectors in cases(builder, a.vectors(1), WIDTHS):
            with rolled(builder, out.shape[0]) as line:
                sums, top = Tile(v, 1, vectors), builder.mul(line, depth)
                with rolled(builder, depth) as index:
                    for j in range(vectors):
                        pair = (v.load(each.at(builder.add(top, index), INT(j))) for each in (a, b))
                        sums.add(0, j, *pair)
                target = out.at(line, INT(0))
                sums.scale_and_add(values[4], target, out.stride)
                sums.store(target, out.stride)

    return types.void(lines, first, second, types.int64, types.float64), emit


@intrinsic
def add_two_diagonals(_: Any, lines: Any, A: Any, B: Any, depth: Any, P: Any, Q: Any, ahead: Any) -> Any:
    """Add diag(P' A'B) and diag(Q' A'B) to the first two rows of lines[s], for the s-th `depth` rows of A and B.

    All but `lines` are pieces of strips. Each tile of A'B serves both sums. Meanwhile a block is fetched from each
    pointer in `ahead`.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        v, (out, a, b, *weights), depth = Vectors(builder), rows_of(context, builder, signature, values), values[3]
        tiles = weights[0].vectors(0)
        pointers, turns = cgutils.unpack_tuple(builder, values[6]), builder.mul(tiles, b.shape[0])
        fetcher = Fetcher.spread(v, pointers, INT(STRIP * STRIP), turns, level=2)
        for vectors in cases(builder, b.vectors(1), WIDTHS):
            stride = INT(vectors * LANES)
            with rolled(builder, out.shape[0]) as line, rolled(builder, tiles) as down:
                sums, top = Tile(v, TILE_ROWS, vectors), builder.mul(line, depth)
                column, row = a.at(top, down), v.at(b.data, top, stride)
                with rolled(builder, depth) as index:
                    fetcher.advance()
                    sums.add_outer(v.at(column, index, a.stride), INT(1), v.at(row, index, stride))
                totals, target = Tile(v, 2, vectors), out.at(line, INT(0))
                totals.load(target, out.inner_stride)
                corners = (v.at(each.data, down, INT(TILE_ROWS * vectors * LANES)) for each in weights)
                for pair in zip(*(sums.beside(corner, stride) for corner in corners), strict=True):
                    for i, (j, value, place) in enumerate(pair):
                        totals.add(i, j, value, v.load(place))
                totals.store(target, out.inner_stride)

    return types.void(lines, A, B, types.int64, P, Q, ahead), emit
