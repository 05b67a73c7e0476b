"""Where a pass over the equations runs: on the joblib backend that the user chose, or else on threads.

The kernels release the GIL. A search makes a few dozen passes of a few milliseconds, and joblib looks for finished
tasks only every hundredth of a second, so the threads are Python's own.
"""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any, TypeVar

from ..._system import threads
from ..._system.parallel import ordered_map

Result = TypeVar("Result")

_FEWEST_FLOPS = 4e7  # in a pass: some milliseconds, to repay starting threads


def thread_count(n_jobs: int | None, flops: float) -> int | None:
    """How many threads a pass takes, or None if it goes to the user's backend."""
    if n_jobs is not None or "joblib" in sys.modules:  # no backend can have been chosen before its import
        from joblib import cpu_count
        from joblib.parallel import get_active_backend

        backend = get_active_backend(prefer="threads")[0]
        if n_jobs is None and backend.nesting_level:  # already one task among others
            return 1
        if not getattr(backend, "uses_threads", False):
            return None
        if n_jobs is None:
            n_jobs = get_active_backend()[1]
        if n_jobs is not None and n_jobs < 0:
            n_jobs = max(1, cpu_count() + 1 + n_jobs)
    if flops < _FEWEST_FLOPS:
        return 1
    return n_jobs or (threads.most_threads() if threads.allowed(math.inf) else 1)


def mapped(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], n_jobs: int | None, count: int | None, blas: bool
) -> Iterator[Result]:
    """``function(*task)`` for each task, in order, on `count` threads. With `blas`, it is held to one thread."""
    if count is None and len(tasks) > 1:
        yield from ordered_map(function, tasks, n_jobs=n_jobs)
        return
    with threads.alone() if blas else nullcontext():
        if count is None or min(count, len(tasks)) == 1:
            yield from (function(*task) for task in tasks)
            return
        with ThreadPoolExecutor(count, "tvpfast") as pool:
            yield from pool.map(lambda task: function(*task), tasks)
