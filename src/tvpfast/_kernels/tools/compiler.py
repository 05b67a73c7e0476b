"""The one place where kernels get their Numba options."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from llvmlite import binding, ir
from numba import extending, njit, types
from numba.core import cgutils
from numba.core.ccallback import CFunc
from numba.core.compiler import Compiler

from ..._system.progress import working
from .cache import KernelCache
from .versions import explained

intrinsic: Any = extending.intrinsic  # callers omit its first argument, which a type checker cannot know

# "contract" allows fused multiply-adds. Full fastmath would delete the NaN tests that find missing entries.
_OPTIONS = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}
_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^ *from \.[\w.]* import (?:\([^)]*\)|.*)", re.MULTILINE)


@cache
def _sources(place: Path) -> tuple[bytes, frozenset[Path]]:
    """The text of a file or of a folder's files, and the folders of kernels that its imports name."""
    text = b"".join(path.read_bytes() for path in (sorted(place.rglob("*.py")) if place.is_dir() else [place]))
    words = set(re.findall(r"\w+", b" ".join(_IMPORT.findall(text)).decode()))
    return text, frozenset(folder for folder in _ROOT.iterdir() if folder.name in words)


@cache
def stamp(module: str) -> str:
    """A digest of the sources that a kernel in `module` can call: its own folder, and those that imports lead to."""
    file = Path(sys.modules[module].__file__ or "")
    own = _ROOT / file.relative_to(_ROOT).parts[0] if file.is_relative_to(_ROOT) else file
    places = {own, _ROOT / "tools"}
    while more := {folder for place in places for folder in _sources(place)[1]} - places:
        places |= more
    return hashlib.sha256(b"".join(_sources(place)[0] for place in sorted(places))).hexdigest()[:8]


def _managed(compiled: Any, function: Callable[..., Any]) -> Any:
    """Give a Numba function that is not yet compiled our cache, a sign of life, and our explanation of a failure."""
    bare_compile = compiled.compile

    def compile(*signature: Any) -> Any:
        with explained(), working("Compiling"):
            return bare_compile(*signature)

    compiled._cache, compiled.compile = KernelCache(function), compile
    return compiled


@explained()
def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile an entry point on first use, and cache it on disk where a folder is writable.

    Kernels never allocate, so reference counting is off, which makes array views free.
    """
    function.__qualname__ += f"_{stamp(function.__module__)}"  # so that an edit to a callee is a new kernel
    return _managed(njit(**{**_OPTIONS, "_nrt": False, **options})(function), function)


def exact_kernel(function: Callable[..., Any]) -> Any:
    """An entry point whose every operation rounds as written."""
    return kernel(function, fastmath=False)


def _keep_for_callers(library: Any) -> None:
    """In place of a library's optimisation: set its code aside for callers to link, and leave none to assemble."""
    library._shared_module = library._final_module.clone()
    for kept, own in zip(library._shared_module.functions, library._final_module.functions, strict=True):
        if not kept.is_declaration and kept.linkage in (binding.Linkage.external, binding.Linkage.linkonce_odr):
            kept.linkage, own.linkage = "linkonce_odr", "available_externally"


class _StepCompiler(Compiler):
    """Leaves optimisation and machine code to the kernel. Numba would do both at every level of nested steps."""

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = library = state.targetctx.codegen().create_library(state.func_id.func_qualname)
        library._optimize_final_module = partial(_keep_for_callers, library)
        return super().define_pipelines()


def step(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a piece of a kernel, which is inlined into its callers and cached with them."""
    own = {"_nrt": False, "no_cpython_wrapper": True, "forceinline": True, "pipeline_class": _StepCompiler}
    return njit(**{**_OPTIONS, **own, **options})(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A piece that is pasted into its callers before they are compiled, and so may return a view."""
    return njit(inline="always")(function)


_ROUTINES: list[Any] = []  # keeps their machine code alive


@explained()
def routine(function: Callable[..., Any], signature: Any, name: str) -> Any:
    """Compile a function now, once, for kernels to call by name instead of each compiling its own copy."""
    function.__qualname__ = f"{name}_{stamp(function.__module__)}"
    options: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "_nrt": False}
    compiled = _managed(CFunc(function, (signature.args, signature.return_type), {}, options), function)
    compiled.compile()
    _ROUTINES.append(compiled)
    binding.add_symbol(f"tvpfast_{name}", compiled.address)
    return types.ExternalFunction(f"tvpfast_{name}", signature)


def call(builder: Any, target: Any, arguments: Any) -> None:
    """Emit a call to a `routine` that returns nothing."""
    prototype = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, prototype, target.symbol), arguments)
