"""Draws of the filter's errors."""

from collections.abc import Iterator

import numpy as np

from ..._kernels.forgetting.draws import carry
from ..._solvers.inputs.covariance import Blocks
from ..._system.memory import aligned, ranges
from ..._types import Array
from .recursion import Filter

_BATCH_ENTRIES = 2**22  # 32 MB of paths


def error_batches(
    running: Filter, prior_cov: Array, roots: Array, growth: Array, size: int, rng: np.random.Generator
) -> Iterator[Array]:
    """Batches (b, T, s) of the slopes' errors, from a filter that keeps its gains and has yet to run.

    `roots` (T, k, k) are those of H, and `growth` (T,) multiplies the errors before each date.
    """
    (T, k, width), m = running.out.gains.shape, running.m
    running.run(0, T)
    start = Blocks(prior_cov[None]).root()[0]
    for first, stop in ranges(size, max(1, _BATCH_ENTRIES // (T * m))):
        b = stop - first
        d, Z, fitted = aligned((b, width), (k, width), (b, k))
        d[:, :m] = (start @ rng.standard_normal((b, start.shape[1], k))).reshape(b, m)
        errors, out = rng.standard_normal((T, b, roots.shape[2])) @ roots.swapaxes(1, 2), np.empty((b, T, m))
        carry(running.inputs.X, running.out.gains, growth, errors, d, Z, fitted, out)
        yield out
