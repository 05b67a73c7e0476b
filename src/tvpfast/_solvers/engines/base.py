"""What every solver provides: the factorised model with no intercept, started from a known mean."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._types import Array

BETA_TOLERANCE, VAR_TOLERANCE = 1e-9, 1e-6
# The estimates are of typical rounding errors, not bounds, so they must clear the tolerances by this much.
MARGIN = 4.0
BLOCK_BYTES = 2**21  # of covariance blocks handed over at once, so that they stay in cache


class Paths(NamedTuple):
    """Solutions for c right-hand sides."""

    beta: Array  # (T, m, c)
    eta: Array  # (T, m, c)
    resid: Array  # (T, k, c); undefined where y is missing
    white: Array  # (rows, c), as from `Engine.whiten`


class Engine(ABC):
    """Right-hand sides are data y (T or 1, k, c), ignored where the problem's are missing, and starts (m, c)."""

    name = "woodbury"
    diffuse = False  # whether it has taken in a diffuse start, which otherwise is left to the unknowns
    logdet: float  # of Ω, the covariance of the data
    beta_error = 0.0  # estimated relative errors of what has been computed so far
    var_error = 0.0

    @abstractmethod
    def solve(self, y: Array, start: Array, check: bool = False) -> Paths:
        """The smoothed paths. With `check`, their error counts towards `beta_error`."""

    @abstractmethod
    def blocks(self, extra: Array, whole: bool = True) -> Iterator[tuple[int, Array]]:
        """(first date, V_t for a run of dates), starting with the last date's run. Each is valid until the next.

        Errors are judged against diag(V_t) + `extra` (T or 1, m). Unless `whole`, only the diagonals need be right.
        """

    def whiten(self, y: Array, start: Array) -> Array:
        """A matrix (rows, c), linear in the sides, whose Gram matrix is (y - Z start)' Ω^-1 (y - Z start)."""
        return self.solve(y, start).white

    def rounding(self, y: Array) -> Array:
        """For each side, the error in an entry of `whiten` that its size no longer shows once a start is taken in."""
        return np.zeros(y.shape[2])

    def add_solution(self, steps: Array, end: Array, y: Array, start: Array) -> Array:
        """The paths (c, T, m) that move by `steps` to `end` (c, m), plus the smoothed ones. Overwrites both."""
        paths = np.cumsum(steps, axis=1, out=steps)
        paths += self.solve(y, start).beta.transpose(2, 0, 1)
        return paths

    def last_mean(self, y: Array, start: Array) -> Array:
        """The paths at the last date, (m, c)."""
        return self.solve(y, start).beta[-1]

    def last_block(self, extra: Array) -> Array:
        """V_t at the last date. Errors are judged against its diagonal + `extra` (m,)."""
        return next(self.blocks(extra[None]))[1][-1]

    def selected(self, columns: Array, extra: Array) -> Array:
        """The rows and columns (T, c, c) of V_t for some distinct coefficients. `extra` is as for `blocks`."""
        runs = [V[:, columns[:, None], columns] for _, V in self.blocks(extra)]
        return np.concatenate(runs[::-1])

    def variances(self, var: Array, add: bool) -> None:
        """Write diag(V_t) to `var` (T, m), or `add` it."""
        for first, V in self.blocks(var if add else np.zeros((1, var.shape[1])), whole=False):
            rows = var[first : first + len(V)]
            rows[...] = V.diagonal(axis1=1, axis2=2) + (rows if add else 0.0)


def relative(error: Array, size: Array) -> float:
    """The largest error / size, where no error counts as zero and a size that is not positive as infinite."""
    if size.min() > 1e-100 and (top := np.abs(error)).max() < 1e100:  # the usual case, at a third of the cost
        return float((top / size).max())
    wrong = error != 0
    if not wrong.any():
        return 0.0
    error, size = np.abs(error[wrong]), np.broadcast_to(size, wrong.shape)[wrong]
    return float((error / size).max()) if (size > 1e-300 * error).all() else np.inf


def path_size(beta: Array) -> Array:
    """The largest magnitude in each column of a path (T, ...), from a sample of its dates."""
    return np.abs(beta[:: -max(1, len(beta) // 16)]).max(axis=(0, 1))


def dates_of(array: Array, first: int, count: int) -> Array:
    """The rows for a run of dates, of an array that has one row or one for each date."""
    return array[first : first + count] if len(array) > 1 else array


def pivot_failure(t: int) -> np.linalg.LinAlgError:
    """The error for a forecast covariance that cannot be factorised."""
    return np.linalg.LinAlgError(
        f"the pivot of block {t} is not positive: at that date Z P Z' + H is singular or overflows; "
        "H is too near to singular beside the data, or the data is too large"
    )
