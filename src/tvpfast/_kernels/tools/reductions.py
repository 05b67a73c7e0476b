"""Diagonals of matrix products that are never formed, as vector code. All rows are padded to one length."""

from typing import Any

from numba import types
from numba.core import cgutils

from .compiler import intrinsic
from .simd import INT, LANES, TILE_ROWS, TILE_VECTORS, ZERO, Vectors, keep_rolled


def _arrays(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    return [context.make_array(kind)(context, builder, value) for kind, value in zip(kinds, values, strict=False)]


@intrinsic
def add_column_sums(_: Any, out: Any, first: Any, second: Any, scale: Any) -> Any:
    """out += scale diag(first' second), for a row `out` and contiguous matrices with the rows of `first`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        v, (line, a, b) = Vectors(builder), _arrays(context, builder, signature.args[:3], values)
        rows, width = cgutils.unpack_tuple(builder, a.shape)
        with cgutils.for_range(builder, builder.udiv(width, INT(LANES))) as across:
            target, *columns = (v.at(array.data, across.index, INT(LANES)) for array in (line, a, b))
            total = cgutils.alloca_once_value(builder, ZERO)
            with cgutils.for_range(builder, rows) as down:
                pair = [v.load(v.at(column, down.index, width)) for column in columns]
                builder.store(v.fma(pair[0], pair[1], builder.load(total)), total)
                latch = builder.block
            keep_rolled(builder, latch)
            v.store(v.fma(v.broadcast(values[3]), builder.load(total), v.load(target)), target)

    return types.void(out, first, second, types.float64), emit


def _emit_diagonals(v: Vectors, vectors: int, operands: Any) -> None:
    builder = v.builder
    tiles, depth, width, a, b, p, q, out = operands
    cells = [(i, j) for i in range(TILE_ROWS) for j in range(vectors)]
    targets = {(line, j): v.at(out, line, width, j * LANES) for line in range(2) for j in range(vectors)}
    totals = {key: cgutils.alloca_once_value(builder, v.load(target)) for key, target in targets.items()}
    with cgutils.for_range(builder, tiles) as down:
        top = builder.mul(down.index, INT(TILE_ROWS))
        sums = {cell: cgutils.alloca_once_value(builder, ZERO) for cell in cells}
        with cgutils.for_range(builder, depth) as loop:
            right = [v.load(v.at(b, loop.index, width, j * LANES)) for j in range(vectors)]
            for i in range(TILE_ROWS):
                left = v.broadcast(builder.load(v.at(builder.gep(a, [top]), loop.index, width, i)))
                for j in range(vectors):
                    builder.store(v.fma(left, right[j], builder.load(sums[i, j])), sums[i, j])
            latch = builder.block
        keep_rolled(builder, latch)
        for i, j in cells:
            for line, weights in enumerate((p, q)):
                weight = v.load(v.at(v.at(weights, top, width), i, width, j * LANES))
                builder.store(v.fma(weight, builder.load(sums[i, j]), builder.load(totals[line, j])), totals[line, j])
        latch = builder.block
    keep_rolled(builder, latch)
    for key, target in targets.items():
        v.store(builder.load(totals[key]), target)


@intrinsic
def add_two_diagonals(_: Any, vectors: Any, operands: Any) -> Any:
    """Add a block's share of diag(P' A'B) and diag(Q' A'B) to two rows of `out`. Each tile of A'B serves both.

    The block is up to TILE_VECTORS vectors wide. `operands` are its height in tiles, the rows of A and B, the length
    of all rows, and pointers into A, B, P, Q and `out`.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        unpacked, done = cgutils.unpack_tuple(builder, values[1]), builder.append_basic_block()
        switch = builder.switch(values[0], done)
        for count in range(1, TILE_VECTORS + 1):
            block = builder.append_basic_block()
            switch.add_case(INT(count), block)
            builder.position_at_end(block)
            _emit_diagonals(Vectors(builder), count, unpacked)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(types.int64, operands), emit
