"""Pointwise bands of a function of each date's VAR, from posterior draws.

``rows`` are the dates' positions. They are taken in blocks of bounded memory. Each block replays the same draws, so a
date's band does not depend on which other dates were asked for.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .._estimation.common.estimate import Draws
from .._system.memory import ranges, require
from .._types import Array
from . import dynamics
from .record import Fitted
from .tails import Band, Simulation, SortedBand, lowest_rank, tail_rank

_BLOCK = 2**25  # numbers held by the bands of one block of dates
_PIECE = 2**20  # numbers from one call of a statistic: fewer would stay in the cache, but the calls cost more
_WORTH_COMPILING = 2**22  # numbers over all draws and dates: NumPy takes as long for them as the kernels take to load


class Quantiles(NamedTuple):
    """Of the draws that were kept at each date. Each is (dates, ...), and NaN where they are too few."""

    lower: Array
    median: Array
    upper: Array
    kept: Array  # (dates,)


def draws_at(fitted: Fitted, rows: Array, size: int, rng: np.random.Generator) -> list[Draws]:
    """Batches of posterior draws, cut to some dates."""
    cut = slice(rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() and 2 * len(rows) > len(fitted.data.y) else rows
    return [_cut(drawn, cut) for drawn in fitted.estimate.draws(size, rng)]


def _cut(drawn: Draws, rows: slice | Array) -> Draws:
    dated = drawn.H is not None and drawn.H.shape[1] > 1
    return Draws(drawn.paths[:, rows], drawn.intercepts, drawn.H[:, rows] if dated else drawn.H)  # type: ignore[index]


def _blocks(rows: Array, numbers_per_date: int, label: str) -> Iterator[tuple[slice, str]]:
    """Slices of ``rows``, each with the label of its progress bar."""
    blocks = ranges(len(rows), max(1, _BLOCK // numbers_per_date))
    for count, (start, stop) in enumerate(blocks, 1):
        yield slice(start, stop), label if len(blocks) == 1 else f"{label}, part {count} of {len(blocks)}"


def shock_bands(
    statistic: Callable[..., Array],
    fitted: Fitted,
    rows: Array,
    kind: str,
    shape: tuple[int, ...],
    simulation: Simulation,
    label: str,
    draw: Callable[[Fitted, Array, int, np.random.Generator], list[Draws]] = draws_at,
) -> tuple[Array, Array]:
    """The limits of ``statistic(coefs, start, compiled=)``, which has this ``shape`` at each date.

    The shocks are of this ``kind``, from each draw's own H if it has one. Only the tails of the draws are kept.
    """
    cells, path = math.prod(shape), fitted.estimate.smoothed.beta
    compiled = simulation.draws * len(path) * cells > _WORTH_COMPILING
    band = SortedBand if compiled and SortedBand.suits(simulation) else Band
    length = max(1, _PIECE // (simulation.batch_size(path.size) * cells))
    lower, upper = np.empty((len(rows), *shape)), np.empty((len(rows), *shape))
    for block, name in _blocks(rows, cells * band.numbers_per_cell(simulation), label):
        start = dynamics.impact(fitted.estimate.error_covariance(rows[block]), kind)
        pieces = [slice(*ends) for ends in ranges(len(rows[block]), length)]
        bands = [band(simulation, (piece.stop - piece.start, *shape)) for piece in pieces]
        for batch in simulation.run(partial(draw, fitted, rows[block]), path.size, name):
            for piece, one in zip(pieces, bands, strict=True):
                coefs, starts = _vars(fitted, [_cut(drawn, piece) for drawn in batch], dynamics.at(start, piece), kind)
                one.add(statistic(coefs, starts, compiled=compiled).reshape(-1, piece.stop - piece.start, *shape))
        for piece, one in zip(pieces, bands, strict=True):
            lower[block][piece], upper[block][piece] = one.limits()
    return lower, upper


def _vars(fitted: Fitted, batch: list[Draws], start: Array, kind: str) -> tuple[Array, Array]:
    """The lag matrices and the impacts of all draws at all dates, along one axis."""
    transposed = [fitted.data.lag_matrices(drawn.paths).swapaxes(3, 4) for drawn in batch]  # as they lie in a path
    coefs = np.concatenate(transposed, out=np.empty((sum(map(len, transposed)), *transposed[0].shape[1:])))
    if batch[0].H is not None:
        start = dynamics.impact(np.concatenate([drawn.H for drawn in batch]), kind)  # type: ignore[misc]
    start = np.broadcast_to(start, coefs[:, :, 0].shape)
    return coefs.reshape(-1, *coefs.shape[2:]).swapaxes(2, 3), start.reshape(-1, *start.shape[2:])


def kept_quantiles(
    statistic: Callable[[Draws, Array, np.random.Generator], Array],
    fitted: Fitted,
    rows: Array,
    shape: tuple[int, ...],
    simulation: Simulation,
    label: str,
    watch: Callable[[Array, Array], None] | None = None,
) -> Quantiles:
    """For ``statistic(draws, rows, rng)``, (b, dates, *shape), which is NaN at the dates where a draw is rejected.

    Every draw is held, since the ranks depend on how many are kept. ``watch(rows, values so far)`` may raise.
    """
    tail_rank(simulation.draws, simulation.alpha / 2)
    per_date = simulation.draws * math.prod(shape)
    require(16 * per_date, f"holding {simulation.draws:,} draws", "ask for fewer")
    parts = []
    for block, name in _blocks(rows, per_date, label):
        values, done = np.empty((len(rows[block]), math.prod(shape), simulation.draws)), 0
        task = partial(_evaluate, statistic, fitted, rows[block])
        for batch in simulation.run(task, fitted.estimate.smoothed.beta.size, name):
            values[..., done : done + len(batch)] = batch.reshape(len(batch), len(values), -1).transpose(1, 2, 0)
            done += len(batch)
            if watch:
                watch(rows[block], values[..., :done])
        parts.append(_quantiles(values, simulation.alpha))
    lower, median, upper, kept = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Quantiles(lower.reshape(-1, *shape), median.reshape(-1, *shape), upper.reshape(-1, *shape), kept)


def _evaluate(
    statistic: Callable[[Draws, Array, np.random.Generator], Array],
    fitted: Fitted,
    rows: Array,
    size: int,
    rng: np.random.Generator,
) -> Array:
    return np.concatenate([statistic(drawn, rows, rng) for drawn in draws_at(fitted, rows, size, rng)])


def _quantiles(values: Array, alpha: float) -> Quantiles:
    """For values (dates, cells, draws), which are sorted in place. NaN goes last."""
    kept = np.count_nonzero(~np.isnan(values[:, 0]), axis=1)
    values.sort(axis=2)
    rank = lowest_rank(kept, alpha / 2)

    def ranked(position: Array) -> Array:
        found = values[np.arange(len(values)), :, np.where(rank > 0, position, 0)]
        return np.where(rank[:, None] > 0, found, np.nan)

    return Quantiles(ranked(rank - 1), (ranked((kept - 1) // 2) + ranked(kept // 2)) / 2, ranked(kept - rank), kept)
