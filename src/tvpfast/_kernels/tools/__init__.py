"""What kernels are written with: the compiler's options, vectors, products and tracing."""

from .versions import explained

with explained():  # between them, these import every internal of Numba and llvmlite that the kernels use
    from . import compiler, simd, views  # noqa: F401
