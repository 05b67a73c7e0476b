"""A second thread for one large solve. Kernels release the GIL, and no pool outlives a call, so forks are safe."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

Task = Callable[[], Any]
_FEWEST_FLOPS = 2e8  # in a whole pass, to repay the thread


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _allowed() -> bool:
    """Whoever limits BLAS to one thread, or the process to one core, limits tvpfast too."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores > 1 and all(pool["num_threads"] > 1 for pool in _blas().info())


@contextmanager
def together(flops: float) -> Iterator[Callable[[Task, Task], None]]:
    """A function that runs two independent tasks, side by side if that is allowed and the work is worth it."""
    if flops < _FEWEST_FLOPS or not _allowed():
        yield _in_turn
        return
    with ThreadPoolExecutor(1, "tvpfast") as pool:

        def side_by_side(here: Task, there: Task) -> None:
            future = pool.submit(there)
            here()
            future.result()

        yield side_by_side


def _in_turn(first: Task, second: Task) -> None:
    first()
    second()
