"""Copies, transpositions and thin products on blocks of arrays, as vector code that is pasted into its caller.

A block has contiguous rows of whole vectors. One that is transposed has whole vectors of rows too. The first
argument's shape sets the size, so the others may be larger.
"""

from collections.abc import Iterator
from typing import Any

from numba import types
from numba.core import cgutils

from .compiler import intrinsic
from .simd import INT, LANES, TILE_ROWS, TILE_VECTORS, WIDTHS, ZERO, Tile, Vectors, cases, least, rolled


class Rows:
    """An array, as emitted code sees it."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        array, self.v = context.make_array(kind)(context, builder, value), Vectors(builder)
        self.data, self.shape = array.data, cgutils.unpack_tuple(builder, array.shape)
        strides = [builder.ashr(stride, INT(3)) for stride in cgutils.unpack_tuple(builder, array.strides)]
        self.stride, self.inner_stride = strides[:2]

    def vectors(self, axis: int) -> Any:
        """The length along an axis, in vectors."""
        return self.v.builder.udiv(self.shape[axis], INT(LANES))

    def at(self, row: Any, vector: Any) -> Any:
        return self.v.at(self.v.at(self.data, row, self.stride), vector, INT(LANES))

    def square(self, down: Any, across: Any) -> list[Any]:
        """The rows of a square of one vector's side."""
        corner = self.at(self.v.builder.mul(down, INT(LANES)), across)
        return [self.v.at(corner, i, self.stride) for i in range(LANES)]


def rows_of(context: Any, builder: Any, signature: Any, values: Any) -> list[Rows]:
    """The arguments of an intrinsic that are arrays."""
    pairs = zip(signature.args, values, strict=True)
    return [Rows(context, builder, kind, value) for kind, value in pairs if isinstance(kind, types.Array)]


def _squares(builder: Any, block: Rows) -> Iterator[tuple[Any, Any]]:
    with rolled(builder, block.vectors(0)) as down, rolled(builder, block.vectors(1)) as across:
        yield down, across


def _mirrored(v: Vectors, block: Rows, down: Any, across: Any) -> list[Any]:
    return v.transposed([v.load(row) for row in block.square(across, down)])


def _emit_copy(context: Any, builder: Any, signature: Any, values: Any) -> None:
    v, (out, *source) = Vectors(builder), rows_of(context, builder, signature, values)
    with rolled(builder, out.shape[0]) as row, rolled(builder, out.vectors(1)) as across:
        v.store(v.load(source[0].at(row, across)) if source else ZERO, out.at(row, across))


# out = source, and out = 0.
copy_rows = intrinsic(lambda _, out, source: (types.void(out, source), _emit_copy))
clear_rows = intrinsic(lambda _, out: (types.void(out), _emit_copy))


def _emit_transposition(context: Any, builder: Any, signature: Any, values: Any) -> None:
    v, (out, source, *extra) = Vectors(builder), rows_of(context, builder, signature, values)
    for down, across in _squares(builder, out):
        rows = _mirrored(v, source, down, across)
        if extra:
            scale, terms = v.broadcast(values[3]), extra[0].square(down, across)
            rows = [v.fma(scale, v.load(term), row) for row, term in zip(rows, terms, strict=True)]
        for row, place in zip(rows, out.square(down, across), strict=True):
            v.store(row, place)


# out = source', and out = source' + scale extra.
transpose = intrinsic(lambda _, out, source: (types.void(out, source), _emit_transposition))
transpose_plus = intrinsic(
    lambda _, out, source, extra, scale: (types.void(out, source, extra, types.float64), _emit_transposition)
)


def _band_product(keep: bool, negate: bool = False) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        v, (c, a, b) = Vectors(builder), rows_of(context, builder, signature, values)
        with rolled(builder, builder.udiv(builder.add(c.vectors(1), INT(TILE_VECTORS - 1)), INT(TILE_VECTORS))) as i:
            left = builder.mul(i, INT(TILE_VECTORS))
            for vectors in cases(builder, least(builder, builder.sub(c.vectors(1), left), TILE_VECTORS), WIDTHS):
                sums = Tile(v, TILE_ROWS, vectors)
                if keep:
                    sums.load(c.at(INT(0), left), c.stride)
                with rolled(builder, a.shape[1]) as index:
                    sums.add_outer(v.at(a.data, index, a.inner_stride), a.stride, b.at(index, left), negate)
                sums.store(c.at(INT(0), left), c.stride)

    return intrinsic(lambda _, C, A, B: (types.void(C, A, B), emit))


# C = A B, C += A B and C -= A B on the first LANES rows of C and A, whatever their shapes say. A may have any strides.
# These are for products so small that a call of `products` would cost as much again.
multiply_band = _band_product(keep=False)
add_band_product = _band_product(keep=True)
subtract_band_product = _band_product(keep=True, negate=True)
