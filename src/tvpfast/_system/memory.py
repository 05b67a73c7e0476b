"""Allocation, the refusal of requests that cannot fit, and the slicing of long kernels."""

import ctypes
import math
import sys
from functools import lru_cache
from itertools import accumulate

import numpy as np

from .._types import Array
from . import cgroups

_ALWAYS_FITS = 2**28
_LINE = 64  # bytes in a cache line
_HUGE_PAGE, _LARGE = 2**21, 2**25  # bytes; a large block is nearly all whole pages as it comes
_FLOAT = np.dtype(np.float64)
_FLOPS_PER_CALL = 2e9


# Arrays that a solve leaves for the next one of the same shape to overwrite, its results among them. Over a long
# sample, fresh memory costs as much as the arithmetic.
Spare = dict[str, Array]


class TooLarge(MemoryError, ValueError):
    """A request needs more memory than there is."""


def available() -> float:
    """The bytes that this process can still use."""
    import psutil

    try:
        machine, own = psutil.virtual_memory(), psutil.Process().memory_info()
    except (OSError, psutil.Error):  # a sandbox that hides them
        return math.inf
    # macOS compresses other programs' memory to make room, so what is free there says little.
    left = [machine.total - own.rss if sys.platform == "darwin" else machine.available]
    if sys.platform == "linux":
        import resource

        left.append(cgroups.headroom())
        for kind, used in (resource.RLIMIT_AS, own.vms), (resource.RLIMIT_DATA, own.data):
            if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                left.append(most - used)
    return max(0, min(left))


def fits(n_bytes: float) -> bool:
    """Whether that much memory can be had."""
    return n_bytes <= _ALWAYS_FITS or n_bytes <= available()


def require(n_bytes: float, what: str, cheaper: str) -> None:
    """Refuse `what` if it cannot fit, giving its size and the `cheaper` option."""
    if not fits(n_bytes):
        raise TooLarge(
            f"{what} needs {n_bytes / 1e9:,.1f} GB of memory, and {available() / 1e9:,.1f} GB is available; {cheaper}"
        )


@lru_cache(maxsize=256)
def _offsets(shapes: tuple[tuple[int, ...], ...]) -> list[int]:
    """Where each array starts, in bytes, and then where the last ends."""
    return list(accumulate((-(-8 * math.prod(shape) // _LINE) * _LINE for shape in shapes), initial=0))


def aligned(*shapes: tuple[int, ...], zero: bool = True, unset: int = 0) -> list[Array]:
    """Arrays that each start on a cache line, cut from one allocation. The last `unset` need not be zero."""
    offsets = _offsets(shapes)
    size, zeroed = offsets[-1], offsets[-1 - unset] * zero
    # On Linux, NumPy asks for huge pages from 4 MB on. Whole ones take a fifth of the time to touch first.
    unit = _HUGE_PAGE if _HUGE_PAGE // 2 <= size < _LARGE else _LINE
    lazily = unit == _LINE and zeroed > 0
    block = (np.zeros if lazily else np.empty)((size // unit + 2) * unit, np.uint8)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(block)) % unit  # type: ignore[arg-type]
    if zeroed and not lazily:
        block[first : first + zeroed] = 0
    return [np.ndarray(shape, _FLOAT, block, first + offset) for shape, offset in zip(shapes, offsets, strict=False)]


def spans(T: int, flops_per_date: float, multiple: int = 1, backward: bool = False) -> list[tuple[int, int]]:
    """Ranges of dates that each take a fraction of a second. Kernels ignore Ctrl-C, so Python must get a turn."""
    length = _FLOPS_PER_CALL / (flops_per_date + 2000)
    return [(0, T)] if length >= T else ranges(T, multiple * max(1, int(length / multiple)), backward)


def ranges(T: int, length: int, backward: bool = False) -> list[tuple[int, int]]:
    """Consecutive ranges of at most `length` dates."""
    starts = range(0, T, length)
    return [(start, min(start + length, T)) for start in (reversed(starts) if backward else starts)]
