"""SciPy's BLAS and LAPACK, callable from kernels.

Routines are linked by name, because a pointer held in a kernel would stop Numba from caching it.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address

from .compiler import intrinsic

NO_TRANSPOSE, TRANSPOSE, UPPER, RIGHT = (ord(letter) for letter in "NTUR")


def declare(library: str, name: str) -> Any:
    """Bind routine `name` of `library`, "blas" or "lapack".

    A kernel calls the result with one tuple of the Fortran arguments: arrays, floats, non-negative integers
    and `ord` of letters. It returns the last integer argument after the call, which is LAPACK's `info`.
    """
    symbol = f"tvpfast_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = []
        for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.CPointer):
                pointer = value
            elif isinstance(kind, types.Float):
                pointer = cgutils.alloca_once_value(builder, value)
            else:
                # Numba's targets are little-endian, so 64 bits serve as a letter or an integer of either width.
                pointer = last = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, types.int64))
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)
        return builder.trunc(builder.load(last), ir.IntType(32))

    return intrinsic(lambda _, arguments: (types.int32(arguments), emit))


dgemm = declare("blas", "dgemm")
dsyrk = declare("blas", "dsyrk")
