"""Vector code for one fixed shape, written as ordinary arithmetic.

A traced function runs once, at compile time. Its operators emit LLVM IR instead of computing, so a Python loop
unrolls, and a row of a matrix becomes a few vector registers. This compiles in a fraction of the time that Numba
takes to unroll the same loops.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import FunctionType
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .compiler import intrinsic, kernel, stamp
from .simd import LANES, TILE_ROWS, TILE_VECTORS, Vectors, keep_rolled

_DOUBLE, _INT, _LANE = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_IN_REGISTERS = 12  # vectors in a square matrix, up to which loops over its rows unroll
_LINE = 8  # numbers in a cache line


def layout(size: int) -> tuple[int, int]:
    """The lanes of the vectors that hold a row of `size` numbers, and the row's padded length."""
    lanes = min(LANES, 1 << (size - 1).bit_length())
    return lanes, -(-size // lanes) * lanes


def _operator(name: str, swapped: bool = False) -> Callable[..., Any]:
    return lambda a, b: a.combined(name, *((b, a) if swapped else (a, b)))


class Index:
    """An integer known only at run time."""

    def __init__(self, code: Code, value: Any) -> None:
        self.code, self.value = code, value

    def combined(self, name: str, a: Any, b: Any) -> Index:
        return Index(self.code, getattr(self.code.builder, name)(_integer(a), _integer(b)))

    __add__ = __radd__ = _operator("add")
    __mul__ = __rmul__ = _operator("mul")
    __sub__, __floordiv__ = _operator("sub"), _operator("udiv")


def _integer(index: int | Index) -> Any:
    return _INT(index) if isinstance(index, int) else index.value


class Value:
    """A number, or a row held as vectors. Arithmetic is elementwise, and a number broadcasts along a row."""

    def __init__(self, code: Code, parts: list[Any]) -> None:
        self.code, self.parts = code, parts

    @property
    def is_row(self) -> bool:
        return isinstance(self.parts[0].type, ir.VectorType)

    def combined(self, name: str, a: Any, b: Any) -> Value:
        code, builder = self.code, self.code.builder
        a, b = (x if isinstance(x, Value) else code.number(x) for x in (a, b))
        if a.is_row or b.is_row:
            a, b = (x if x.is_row else code.row([x], [0] * code.width) for x in (a, b))
        pairs = zip(code.in_panel(a), code.in_panel(b), strict=True)
        if name in "<>":
            return Value(code, [builder.select(builder.fcmp_ordered(name, x, y), x, y) for x, y in pairs])
        return Value(code, [getattr(builder, name)(x, y, flags=("contract",)) for x, y in pairs])

    __add__, __radd__ = _operator("fadd"), _operator("fadd", swapped=True)
    __sub__, __rsub__ = _operator("fsub"), _operator("fsub", swapped=True)
    __mul__, __rmul__ = _operator("fmul"), _operator("fmul", swapped=True)
    __rtruediv__ = _operator("fdiv", swapped=True)
    minimum, maximum = _operator("<"), _operator(">")

    def __abs__(self) -> Value:
        return self.maximum(0.0 - self)

    def __getitem__(self, column: int) -> Value:
        part, lane = divmod(column, self.code.lanes)
        return Value(self.code, [self.code.builder.extract_element(self.parts[part], _LANE(lane))])

    def sqrt(self) -> Value:
        builder = self.code.builder
        return Value(self.code, [builder.call(builder.module.declare_intrinsic("llvm.sqrt", [_DOUBLE]), self.parts)])

    def frexp(self) -> tuple[Value, Value]:
        """A positive number as a mantissa in [1, 2) and a power of two."""
        builder = self.code.builder
        bits = builder.bitcast(self.parts[0], _INT)
        power = builder.sub(builder.lshr(bits, _INT(52)), _INT(1023))
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(power, _INT(52))), _DOUBLE)
        return Value(self.code, [mantissa]), Value(self.code, [builder.sitofp(power, _DOUBLE)])

    def sum(self) -> Value:
        """The sum along a row."""
        code, span = self.code, self.code.lanes // 2
        vector = total([Value(code, [part]) for part in self.parts]).parts[0]
        while span:
            vector = code.builder.fadd(vector, code.shuffle(vector, [lane ^ span for lane in range(code.lanes)]))
            span //= 2
        return Value(code, [vector])[0]


def total(terms: Sequence[Value]) -> Value:
    """A sum in two interleaved chains, which halves its latency and still fuses with the products."""
    if len(terms) < 4:
        return sum(terms[1:], terms[0])
    return sum(terms[2::2], terms[0]) + sum(terms[3::2], terms[1])


class Block:
    """A matrix in memory. `block[i]` is a row and `block[i, j]` a number; `block.at(t)` is the t-th such matrix."""

    def __init__(self, code: Code, pointer: Any, rows: int, stride: int) -> None:
        self.code, self.pointer, self.rows, self.stride = code, pointer, rows, stride

    def at(self, t: int | Index) -> Block:
        return Block(self.code, self._address(t * self.rows, 0), self.rows, self.stride)

    def _address(self, row: int | Index, column: int | Index) -> Any:
        return self.code.builder.gep(self.pointer, [_integer(row * self.stride + column)])

    def _vectors(self, row: int | Index) -> Iterator[tuple[Any, int]]:
        """A pointer to each vector of a row, and its lanes, which in an unpadded row are fewer for the last."""
        for column in range(0, self.code.width, self.code.lanes)[self.code.panel]:
            lanes = min(self.code.lanes, self.stride - column)
            pointer = self._address(row, column)
            yield self.code.builder.bitcast(pointer, ir.VectorType(_DOUBLE, lanes).as_pointer()), lanes

    def __getitem__(self, key: Any) -> Value:
        code = self.code
        if isinstance(key, tuple):
            return Value(code, [code.builder.load(self._address(*key))])
        loaded = ((code.builder.load(pointer, align=8), lanes) for pointer, lanes in self._vectors(key))
        return Value(code, [code.shuffle(part, [min(j, lanes) for j in range(code.lanes)]) for part, lanes in loaded])

    def __setitem__(self, key: Any, value: Value | float) -> None:
        code = self.code
        value = value if isinstance(value, Value) else code.number(value)
        if isinstance(key, tuple):
            code.builder.store(value.parts[0], self._address(*key))
            return
        for part, (pointer, lanes) in zip(code.in_panel(value), self._vectors(key), strict=True):
            code.builder.store(code.shuffle(part, range(lanes)), pointer, align=8)

    def picked(self, row: int | Index, pattern: Sequence[int]) -> Value:
        """`Code.row` for the numbers of a row in memory. Each vector is one short load and one shuffle."""
        code, parts = self.code, []
        for column in range(0, code.width, code.lanes)[code.panel]:
            picks = pattern[column : column + code.lanes]
            count = min(self.stride, 1 << (max(picks) - min(picks)).bit_length())
            first = min(*picks, self.stride - count)
            pointer = code.builder.bitcast(self._address(row, first), ir.VectorType(_DOUBLE, count).as_pointer())
            lanes = [pick - first for pick in picks] + [count] * (code.lanes - len(picks))
            parts.append(code.shuffle(code.builder.load(pointer, align=8), lanes))
        return Value(code, parts)

    def prefetch(self) -> None:
        """Ask for the matrix ahead of its use, as one of a run of them. Any address is safe."""
        for entry in range(0, self.rows * self.stride, _LINE):
            Vectors(self.code.builder).prefetch(self._address(0, entry))


class Code:
    """The function being traced, whose rows all have `size` numbers."""

    def __init__(self, builder: Any, size: int) -> None:
        self.builder, self.size, (self.lanes, self.width) = builder, size, layout(size)
        self.in_registers = size * self.width <= _IN_REGISTERS * self.lanes
        self.panel = slice(None)  # the vectors of each row that are being worked on

    def panels(self, rows: int) -> Iterator[None]:
        """A turn for each run of columns, narrow enough that so many rows stay in registers.

        Within a turn, rows are read, combined and written in those columns only.
        """
        vectors = self.width // self.lanes
        count = -(-vectors // max(1, TILE_ROWS * TILE_VECTORS // rows))
        for i in range(count):
            self.panel = slice(i * vectors // count, (i + 1) * vectors // count)
            yield
        self.panel = slice(None)

    def in_panel(self, value: Value) -> list[Any]:
        """The parts of a value, less those of a whole row that lie outside the panel."""
        whole = value.is_row and len(value.parts) * self.lanes == self.width
        return value.parts[self.panel] if whole else value.parts

    def shuffle(self, vector: Any, lanes: Sequence[int]) -> Any:
        """The given lanes of a vector, where one past its end is zero."""
        mask = ir.Constant(ir.VectorType(_LANE, len(lanes)), list(lanes))
        return self.builder.shuffle_vector(vector, ir.Constant(vector.type, None), mask)

    def number(self, value: float) -> Value:
        return Value(self, [_DOUBLE(value)])

    def row(self, numbers: Sequence[Value], pattern: Sequence[int | None]) -> Value:
        """The row whose entry j is numbers[pattern[j]], or zero for None and beyond the pattern."""
        vector = ir.Constant(ir.VectorType(_DOUBLE, len(numbers)), ir.Undefined)
        for lane, number in enumerate(numbers):
            vector = self.builder.insert_element(vector, number.parts[0], _LANE(lane))
        picks = [len(numbers) if pick is None else pick for pick in [*pattern, *[None] * (self.width - len(pattern))]]
        return Value(self, [self.shuffle(vector, picks[j : j + self.lanes]) for j in range(0, self.width, self.lanes)])

    def gathered(self, rows: Sequence[Value], pattern: Sequence[tuple[int, int]]) -> Value:
        """The row whose entry j is rows[i][c] for pattern[j] = (i, c), or zero beyond the pattern."""
        parts = []
        for column in range(0, self.width, self.lanes):
            sources: dict[tuple[int, int], dict[int, int]] = {}
            for lane, (i, c) in enumerate(pattern[column : column + self.lanes]):
                sources.setdefault((i, c // self.lanes), {})[lane] = c % self.lanes
            vector, places = ir.Constant(rows[0].parts[0].type, None), list(range(self.lanes))
            for turn, ((i, part), moves) in enumerate(sources.items()):
                if turn == 0 and column + self.lanes <= len(pattern):  # no zeros, so the next shuffle places these too
                    vector, places = rows[i].parts[part], [moves.get(lane, lane) for lane in places]
                    continue
                lanes = [self.lanes + moves[lane] if lane in moves else place for lane, place in enumerate(places)]
                mask = ir.Constant(ir.VectorType(_LANE, self.lanes), lanes)
                vector, places = self.builder.shuffle_vector(vector, rows[i].parts[part], mask), list(range(self.lanes))
            parts.append(self.shuffle(vector, places))
        return Value(self, parts)

    def local(self, rows: int) -> Block:
        """Padded rows on the stack, set to zero."""
        kind = ir.ArrayType(ir.VectorType(_DOUBLE, self.lanes), rows * self.width // self.lanes)
        pointer = cgutils.alloca_once(self.builder, kind)
        block = Block(self, self.builder.bitcast(pointer, _DOUBLE.as_pointer()), rows, self.width)
        for i in range(rows):
            block[i] = Value(self, [ir.Constant(kind.element, None)] * (self.width // self.lanes))
        return block

    @contextmanager
    def held(self, block: Block, always: bool = False) -> Iterator[Block]:
        """A block copied to registers and back: a square matrix if it fits, or `always`."""
        if not (always or self.in_registers):
            yield block
            return
        copy = self.local(block.rows)
        for i in range(block.rows):
            copy[i] = block[i]
        yield copy
        for i in range(block.rows):
            block[i] = copy[i]

    @contextmanager
    def held_numbers(self, block: Block) -> Iterator[Block]:
        """Likewise for one row of separate numbers."""
        copy = Block(self, cgutils.alloca_once(self.builder, _DOUBLE, block.stride), 1, block.stride)
        for j in range(block.stride):
            copy[0, j] = block[0, j]
        yield copy
        for j in range(block.stride):
            block[0, j] = copy[0, j]

    def loop(self, start: int | Index, stop: int | Index) -> Iterator[Index]:
        """`range` at run time: the body is traced once."""
        with cgutils.for_range(self.builder, _integer(stop), _integer(start)) as loop:
            yield Index(self, loop.index)
            latch = self.builder.block
        keep_rolled(self.builder, latch)

    def each(self, count: int | Index) -> Iterator[int | Index]:
        """`range` over rows: unrolled if matrices are in registers, and otherwise a loop."""
        return iter(range(count)) if self.in_registers and isinstance(count, int) else self.loop(0, count)

    def minimum(self, a: Index, b: Index) -> Index:
        return Index(self, self.builder.select(self.builder.icmp_signed("<", a.value, b.value), a.value, b.value))

    def maximum(self, a: Index, b: Index) -> Index:
        return a + b - self.minimum(a, b)

    def when(self, index: Index, test: str, value: int) -> Any:
        """A context whose code runs only if the comparison, such as "==", holds."""
        return self.builder.if_then(self.builder.icmp_signed(test, index.value, _INT(value)))

    def unless_nan(self, number: Value) -> Any:
        """A context whose code runs only if the number is not NaN."""
        return self.builder.if_then(self.builder.fcmp_ordered("ord", *number.parts * 2), likely=True)


def traced_step(function: Callable[..., None], size: int, shapes: Sequence[tuple[int, int]]) -> Any:
    """The intrinsic (arrays, start, stop) that runs `function(code, blocks, start, stop)`.

    `shapes` gives the rows and the row stride with which to see each of the contiguous arrays.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        code, arrays = (
            Code(builder, size),
            zip(signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True),
        )
        pointers = [context.make_array(kind)(context, builder, array).data for kind, array in arrays]
        blocks = [Block(code, pointer, *shape) for pointer, shape in zip(pointers, shapes, strict=True)]
        function(code, blocks, Index(code, values[1]), Index(code, values[2]))

    return intrinsic(lambda _, arrays, start, stop: (types.void(arrays, types.int64, types.int64), emit))


def traced(function: Callable[..., None], size: int, shapes: Sequence[tuple[int, int]], name: str) -> Any:
    """`traced_step` as a kernel of its own, cached under `name`."""
    # The intrinsic is a global of the kernel, since Numba would hash a closure's contents into the cache key.
    entry = FunctionType(_entry.__code__, {"__name__": __name__, "_body": traced_step(function, size, shapes)})
    entry.__qualname__ = re.sub(r"\W+", "_", f"{name}_{stamp(getattr(function, 'func', function).__module__)}")
    return kernel(entry)


_body: Any = None


def _entry(arrays: tuple[Any, ...], start: int, stop: int) -> None:
    _body(arrays, start, stop)
