"""Streams of seeded draws, and their exact order statistics from only the tail that can matter."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .._arguments import as_count, check_alpha, frozen
from .._kernels.analysis.tails import CELLS, RANKS, insert
from .._system.limits import within
from .._system.memory import aligned, require
from .._system.parallel import map_batches, root_seed
from .._types import Array, Seed

Result = TypeVar("Result")

_BATCH = 2**21  # numbers in one batch of draws
_BATCHES = 16  # enough to share among workers and to move a progress bar
_FEWEST = 20  # draws that repay the cost of starting a batch
_LONGEST_SORTED = 200  # draws in a tail, beyond which keeping them in order costs more than selecting them


@dataclass(frozen=True)
class Simulation:
    """The arguments that all random procedures take. Each run gives the same draws."""

    draws: int
    alpha: float
    seed: np.random.SeedSequence
    n_jobs: int | None
    progress: bool | None

    @classmethod
    def of(cls, draws: int, alpha: float, seed: Seed, n_jobs: int | None, progress: bool | None) -> "Simulation":
        """Check the arguments and fix the seed."""
        within("draws", as_count(draws, "draws", 0), "draws")
        check_alpha(alpha)
        return cls(int(draws), float(alpha), root_seed(seed), n_jobs, progress)

    def batch_size(self, numbers_per_draw: int) -> int:
        """The draws in a batch of bounded memory. It does not depend on the workers."""
        return max(1, min(_BATCH // numbers_per_draw, max(_FEWEST, -(-self.draws // _BATCHES))))

    def run(
        self, task: Callable[[int, np.random.Generator], Result], numbers_per_draw: int, label: str
    ) -> Iterator[Result]:
        """Yield ``task(size, rng)`` for each batch."""
        size = self.batch_size(numbers_per_draw)
        return map_batches(
            task, self.draws, batch_size=size, seed=self.seed, n_jobs=self.n_jobs, progress=self.progress, label=label
        )


def lowest_rank(draws: int | Array, probability: float) -> Array:
    """The r such that a new draw exceeds the r-th largest of ``draws`` with at most this probability; 0 if none."""
    return np.floor(probability * (draws + 1) * (1 + 1e-12)).astype(int)


def fewest_draws(probability: float) -> int:
    """The draws needed for a rank of 1."""
    return math.ceil(1 / probability * (1 - 1e-12)) - 1


def tail_rank(draws: int, probability: float) -> int:
    """`lowest_rank`, or an error if there is none."""
    if (rank := int(lowest_rank(draws, probability))) < 1:
        raise ValueError(f"draws={draws} is too few for this alpha: it needs at least {fewest_draws(probability)}")
    return rank


class UpperTail:
    """The ``rank``-th largest value in each cell, over draws that arrive in batches."""

    def __init__(self, rank: int, shape: tuple[int, ...]) -> None:
        self._rank = rank
        self._shape = shape
        # Each row has its largest values at the end, and as much room again for newcomers in front.
        # Where that is cheap they get more, and are sorted out less often.
        self._room = max(rank, 16, min(3 * rank, _BATCH // math.prod(shape)))
        require(8 * math.prod(shape) * (self._room + rank), "the band", "ask for fewer draws or a smaller alpha")
        self._values = np.full((math.prod(shape), self._room + rank), -np.inf)
        self._used = 0

    def add(self, batch: Array) -> None:
        """Take in draws, (size, *shape)."""
        batch = batch.reshape(len(batch), -1)
        while len(batch):
            size = min(len(batch), self._room - self._used)
            self._values[:, self._used : self._used + size] = batch[:size].T
            self._used += size
            batch = batch[size:]
            if self._used == self._room:
                self._select()

    def _select(self) -> None:
        self._values.partition(self._room, axis=1)
        self._used = 0

    def value(self) -> Array:
        """The order statistic of everything added so far."""
        self._select()
        return self._values[:, self._room].reshape(self._shape).copy()


class Band:
    """An equal-tailed pointwise band that leaves out a share ``alpha`` of the draws."""

    def __init__(self, simulation: Simulation, shape: tuple[int, ...]) -> None:
        rank = tail_rank(simulation.draws, simulation.alpha / 2)
        self._below, self._above = UpperTail(rank, shape), UpperTail(rank, shape)

    @staticmethod
    def numbers_per_cell(simulation: Simulation) -> int:
        """How many numbers are held for each cell, when there are many cells."""
        rank = tail_rank(simulation.draws, simulation.alpha / 2)
        return 2 * (max(rank, 16) + rank)

    def add(self, batch: Array) -> None:
        """Take in draws, (size, *shape)."""
        self._below.add(-batch)
        self._above.add(batch)

    def limits(self) -> tuple[Array, Array]:
        """The lower and upper limits."""
        return -self._below.value(), self._above.value()


class SortedBand:
    """`Band` by a kernel, with the same limits. It is many times faster and smaller while the tails are short."""

    def __init__(self, simulation: Simulation, shape: tuple[int, ...]) -> None:
        self._shape, self._cells = shape, math.prod(shape)
        self._rank = tail_rank(simulation.draws, simulation.alpha / 2)
        groups = -(-self._cells // CELLS)
        (self._tails,) = aligned((groups, 2, self.numbers_per_cell(simulation) // 2, CELLS), zero=False)
        self._tails.fill(-np.inf)

    @staticmethod
    def suits(simulation: Simulation) -> bool:
        """Whether it is the faster."""
        return tail_rank(simulation.draws, simulation.alpha / 2) <= _LONGEST_SORTED

    @staticmethod
    def numbers_per_cell(simulation: Simulation) -> int:
        return 2 * RANKS * -(-tail_rank(simulation.draws, simulation.alpha / 2) // RANKS)

    def add(self, batch: Array) -> None:
        batch = batch.reshape(len(batch), self._cells)
        if self._cells < CELLS:
            batch = np.pad(batch, ((0, 0), (CELLS - self._cells, 0)))
        insert(frozen(batch), self._tails, *aligned((2, len(batch), CELLS), zero=False))

    def limits(self) -> tuple[Array, Array]:
        found = self._tails[:, :, self._rank - 1].swapaxes(0, 1).reshape(2, -1)
        last = found.shape[1] - CELLS  # where the last group starts, with the cells that it repeats
        below, above = np.delete(found, slice(last, last + found.shape[1] - self._cells), axis=1)
        return -below.reshape(self._shape), above.reshape(self._shape)
