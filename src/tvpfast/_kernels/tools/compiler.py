"""The one place where kernels get their Numba options."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from llvmlite import binding, ir
from numba import cfunc, extending, njit, types
from numba.core import cgutils

intrinsic: Any = extending.intrinsic  # callers omit its first argument, which a type checker cannot know

# "contract" allows fused multiply-adds. Full fastmath would delete the NaN tests that find missing entries.
_OPTIONS = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def stamp(module: str) -> str:
    """A digest of the sources that a kernel in `module` can call: the tools, the Woodbury steps and its own folder."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    own = module.split(".")[-2]
    for folder in {"tools": [], "ldl": ["ldl"]}.get(own, ["woodbury", own]) + ["tools"]:
        for path in sorted((root / folder).glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:8]


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile an entry point on first use, and cache it on disk where a folder is writable.

    Kernels never allocate, so reference counting is off, which makes array views free.
    """
    # Numba's cache misses edits to callees in other files, so its name carries a digest of them all.
    function.__qualname__ += f"_{stamp(function.__module__)}"
    options = {**_OPTIONS, "_nrt": False, **options}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # a read-only install with no writable cache folder
        return njit(**options)(function)


def exact_kernel(function: Callable[..., Any]) -> Any:
    """An entry point whose every operation rounds as written."""
    return kernel(function, fastmath=False)


def step(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a piece of a kernel, which is inlined into its callers and cached with them."""
    return njit(**{**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True, "forceinline": True, **options})(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A piece that is pasted into its callers before they are compiled, and so may return a view."""
    return njit(inline="always")(function)


_ROUTINES: list[Any] = []  # keeps their machine code alive


def routine(function: Callable[..., Any], signature: Any, name: str) -> Any:
    """Compile a function now, once, for kernels to call by name instead of each compiling its own copy."""
    function.__qualname__ = f"{name}_{stamp(function.__module__)}"
    options: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "_nrt": False}
    try:
        compiled = cfunc(signature, cache=True, **options)(function)
    except RuntimeError:  # as in `kernel`
        compiled = cfunc(signature, **options)(function)
    _ROUTINES.append(compiled)
    binding.add_symbol(f"tvpfast_{name}", compiled.address)
    return types.ExternalFunction(f"tvpfast_{name}", signature)


def call(builder: Any, target: Any, arguments: Any) -> None:
    """Emit a call to a `routine` that returns nothing."""
    prototype = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, prototype, target.symbol), arguments)
