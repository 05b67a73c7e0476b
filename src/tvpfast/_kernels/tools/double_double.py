"""Arithmetic to about 32 digits. A number is the unevaluated sum of two floats, stored as one complex value."""

from functools import partial
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from .compiler import intrinsic, step

Wide = NDArray[np.complex128]
EPSILON = 2.0**-102

exact_step = partial(step, fastmath=False)


@intrinsic
def _fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    return types.float64(a, b, c), lambda context, builder, signature, values: builder.fma(*values)


@exact_step
def add(a: complex, b: complex) -> complex:
    """a + b, with an error of EPSILON (|a| + |b|)."""
    total = a.real + b.real
    part = total - a.real
    rest = (a.real - (total - part)) + (b.real - part) + (a.imag + b.imag)
    high = total + rest
    return complex(high, rest - (high - total))


@exact_step
def mul(a: complex, b: complex) -> complex:
    """a b."""
    high = a.real * b.real
    return complex(high, _fma(a.real, b.real, -high) + (a.real * b.imag + a.imag * b.real))


@exact_step
def div(a: complex, b: complex) -> complex:
    """a / b."""
    first = complex(a.real / b.real)
    return add(first, complex(add(a, -mul(first, b)).real / b.real))


@partial(exact_step, forceinline=False)
def inner(a: Wide, b: Wide) -> complex:
    """The dot product of two rows."""
    total = 0j
    for i in range(a.shape[0]):
        total = add(total, mul(a[i], b[i]))
    return total


@partial(exact_step, forceinline=False)
def add_multiple(out: Wide, scale: complex, row: Wide) -> None:
    """out += scale * row."""
    for i in range(out.shape[0]):
        out[i] = add(out[i], mul(scale, row[i]))
