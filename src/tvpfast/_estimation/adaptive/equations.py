"""A model as separate equations, and passes over them on as many workers as repay it."""

from collections.abc import Callable, Iterator
from copy import copy
from functools import partial
from types import ModuleType

import numpy as np

from ..._kernels.tools.simd import LANES
from ..._system.memory import ranges, require
from ..._system.progress import progress_bar
from ..._types import Array
from ..common.regression import Regression
from . import narrow
from .settings import Settings
from .workers import mapped, thread_count

# T x T matrices win once a vector of n x n ones has left the cache, and n is a good part of T.
_MOST_NARROW, _DATES_PER_REGRESSOR = 96, 4
_DATE_FLOPS = 400  # what a date's chain of divisions costs, whatever n is
_TASK_FLOPS = 2e8  # a few hundredths of a second, which repays a task of joblib's
_CLUSTER_TASKS = 16  # the fewest to offer a backend whose size is not known

Pass = Callable[..., tuple[Array, ...]]


class Equations:
    """The regressors x, with a constant intercept as a last one and zero for NaN, and the series y."""

    def __init__(self, data: Regression, n_jobs: int | None = None) -> None:
        self.x = np.column_stack([data.design, np.ones((len(data.y), int(data.intercept)))])
        self.x[np.isnan(self.x)] = 0.0
        self.y, self.n_jobs = np.asfortranarray(data.y), n_jobs  # each pass reads it an equation at a time
        T, n = self.x.shape
        self.is_wide = n > _MOST_NARROW and _DATES_PER_REGRESSOR * n > T

    def of(self, equations: Array) -> "Equations":
        """Some of them."""
        some = copy(self)
        some.y = self.y[:, equations]
        return some

    @property
    def route(self) -> ModuleType:
        if not self.is_wide:
            return narrow
        from . import wide

        return wide

    def gradient(self, settings: Settings) -> tuple[Array, Settings]:
        """Each equation's log-likelihood, and its derivatives."""
        value, *slopes = self.run(self.route.gradient, settings)
        return value, Settings(*slopes)

    def filtered(self, settings: Settings, rows: slice, state: Array | None) -> tuple[Array, Array, Array]:
        """Those `rows` of the record (5, T, k), the last coefficients (k, n), and the states (k, ·) to go on from."""
        if state is None:
            record, last, state = self.run(partial(self.route.filtered, rows=rows), settings)
        else:
            record, last, state = narrow.filtered(self.x, self.y, settings, rows, state)
        return record.transpose(1, 2, 0), last, state

    def by_date(self, function: Pass, settings: Settings, count: int, columns: int | None = None) -> list[Array]:
        """The `count` arrays (T, n, k) that a function gives as (k, n, T), with only their first `columns`."""
        shape = *self.x[:, :columns].shape, self.y.shape[1]
        require(8 * count * np.prod(shape, dtype=float), "the path", "use fewer series, lags or dates")
        arrays = [np.empty(shape) for _ in range(count)]
        for equations, found in self.pieces(function, settings):
            for array, part in zip(arrays, found, strict=True):
                array[:, :, equations] = part[:, :columns].T
        return arrays

    def run(self, function: Pass, settings: Settings) -> list[Array]:
        """What a function of a route gives for all the equations."""
        arrays: list[Array] = []
        for equations, found in self.pieces(function, settings):
            arrays = arrays or [np.empty_like(part, shape=(self.y.shape[1], *part.shape[1:])) for part in found]
            for array, part in zip(arrays, found, strict=True):
                array[equations] = part
        return arrays

    def pieces(self, function: Pass, settings: Settings) -> Iterator[tuple[slice, tuple[Array, ...]]]:
        """A few equations at a time, with what the function gives for them. No result depends on the others'."""
        (T, n), k = self.x.shape, self.y.shape[1]
        flops = T * T * (2 * n + T) if self.is_wide else T * (7 * n * n + _DATE_FLOPS)
        unit = 1 if self.is_wide else LANES
        threads = thread_count(self.n_jobs, k * flops)
        size = unit * max(1, min(int(_TASK_FLOPS / (unit * flops)), -(-k // (unit * (threads or _CLUSTER_TASKS)))))
        slices = [slice(*pair) for pair in ranges(k, size)]
        tasks = [(self.x, self.y[:, part], settings.of(part)) for part in slices]
        with progress_bar(k, unit="equation") as bar:
            for part, found in zip(slices, mapped(function, tasks, self.n_jobs, threads, self.is_wide), strict=True):
                bar.update(part.stop - part.start)
                yield part, found
