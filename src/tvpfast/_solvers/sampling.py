"""`sample`: joint draws of the whole path from its posterior."""

from collections.abc import Iterator
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array, Seed
from .ladder import warn_if_inaccurate
from .memory import ranges, require
from .problem import Problem, make_problem
from .smoothing import plan
from .structured import CovarianceLike

_BATCH_ENTRIES = 2**19


def sample(
    y: ArrayLike,
    design: ArrayLike,
    H: CovarianceLike,
    Q: CovarianceLike,
    *,
    size: int = 1,
    seed: Seed = None,
    b0: ArrayLike | None = None,
    P0: CovarianceLike | None = None,
    intercept: bool = False,
    solver: str = "auto",
) -> Array:
    """Draw whole coefficient paths from their posterior, all through one factorisation.

    Parameters
    ----------
    y, design, H, Q, b0, P0, intercept, solver
        As for `smooth`. The draws include the uncertainty of the start and of the intercept.
    size : int
        The number of independent draws.
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    ndarray, (size, T, m)
    """
    return draw_paths(make_problem(y, design, H, Q, b0=b0, P0=P0, intercept=intercept), size, seed, solver)


def draw_paths(problem: Problem, size: int, seed: Seed, solver: str = "auto") -> Array:
    """`sample` for a problem that has been checked."""
    if isinstance(size, bool) or not isinstance(size, Integral) or size < 1:
        raise ValueError(f"size must be a positive integer, not {size!r}")
    T, _, m = problem.shape
    require(
        8 * T * m * (int(size) + 6),
        f"{size} draws of a path with T = {T} and m = {m}",
        "draw fewer at a time",
    )
    draws, done = np.empty((size, T, m)), 0
    for paths, _ in draw_batches(problem, size, np.random.default_rng(seed), solver):
        draws[done : done + len(paths)] = paths
        done += len(paths)
    return draws


def draw_batches(
    problem: Problem, size: int, rng: np.random.Generator, solver: str = "auto"
) -> Iterator[tuple[Array, Array | None]]:
    """Paths (b, T, m) and intercepts (b, k) or None, for batches of bounded memory."""
    chosen, (T, k, m) = plan(problem, solver), problem.shape
    for start, stop in ranges(size, max(1, _BATCH_ENTRIES // (T * (m + k)))):
        batch = chosen.draw(stop - start, rng)
        if start == 0:
            warn_if_inaccurate(chosen.excess, solver)
        yield batch
