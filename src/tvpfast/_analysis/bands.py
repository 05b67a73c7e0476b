"""Pointwise bands of a function of each date's VAR, from posterior draws."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._types import Array
from .record import Fitted
from .tails import Band, Simulation

_BLOCK = 2**25  # numbers held by the bands of one block of dates


def bands(
    respond: Callable[[Array, Array], Array],
    fitted: Fitted,
    rows: NDArray[np.intp],
    start: Array,
    shape: tuple[int, ...],
    simulation: Simulation,
) -> tuple[Array, Array]:
    """Pointwise limits of ``respond(coefs, start)``, of this ``shape``, at the date positions ``rows``.

    Dates are taken in blocks of bounded memory. Each block replays the same draws, so a date's band does not
    depend on which other dates were asked for.
    """
    step = max(1, _BLOCK // (math.prod(shape[1:]) * Band.numbers_per_cell(simulation)))
    blocks = range(0, len(rows), step)
    lower, upper = np.empty(shape), np.empty(shape)
    for count, first in enumerate(blocks, 1):
        block = slice(first, first + step)
        band = Band(simulation, lower[block].shape)
        task = partial(_draw_lag_matrices, fitted, rows[block])
        label = "responses" if len(blocks) == 1 else f"responses, part {count} of {len(blocks)}"
        for batch in simulation.run(task, fitted.estimate.smoothed.beta.size, label):
            for coefs in batch:
                band.add(respond(coefs, start[block] if start.ndim == 3 else start)[None])
        lower[block], upper[block] = band.limits()
    return lower, upper


def _draw_lag_matrices(fitted: Fitted, rows: NDArray[np.intp], size: int, rng: np.random.Generator) -> Array:
    return np.concatenate(
        [fitted.data.lag_matrices(drawn.paths[:, rows]) for drawn in fitted.estimate.draws(size, rng)]
    )
