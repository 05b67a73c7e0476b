"""A second thread for one large solve. Kernels release the GIL, and no pool outlives a call, so forks are safe."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any

Task = Callable[[], Any]
_FEWEST_FLOPS = 1e9  # in a whole pass, to repay the thread


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def allowed(flops: float) -> bool:
    """Whether to use a thread for that much work. Whoever limits BLAS to one thread limits tvpfast too."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return flops >= _FEWEST_FLOPS and cores > 1 and all(pool["num_threads"] > 1 for pool in _blas().info())


@contextmanager
def together(threaded: bool) -> Iterator[Callable[[Task, Task], Any]]:
    """A function that runs two independent tasks, side by side if `threaded`, and returns the first one's result."""
    with ThreadPoolExecutor(1, "tvpfast") if threaded else nullcontext() as pool:

        def both(first: Task, second: Task) -> Any:
            finish = second if pool is None else pool.submit(second).result
            result = first()
            finish()
            return result

        yield both
