"""The block LDL' of any positive definite block-tridiagonal matrix, which `tvpfast.linalg` exports."""

import numpy as np
from numpy.typing import ArrayLike

from ...._arguments import as_count, as_floats, require_finite
from ...._errors import AccuracyWarning, warn
from ...._kernels.ldl import block_cholesky, selected_inverse
from ...._system.memory import ranges, require
from ...._types import EPSILON, Array, Seed

_CHUNK_WORK = 10**8  # multiply-adds between returns to Python, which is where Ctrl-C is noticed
_BATCH = 2**20  # entries in a temporary array


def ldl(diag: ArrayLike, lower: ArrayLike) -> "BlockFactor":
    """Factor a symmetric positive definite block-tridiagonal matrix A, in O(T m³) time.

    The accuracy is that of any Cholesky factorisation: about 1e-16 times the condition number of A, once
    its diagonal is scaled to ones.

    Parameters
    ----------
    diag : array_like, (T, m, m)
        The symmetric blocks on the diagonal.
    lower : array_like, (T - 1, m, m)
        The blocks under them: ``lower[t]`` is in block row ``t + 1`` and block column ``t``.

    Returns
    -------
    BlockFactor

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is not positive definite to working precision. The message gives the block's index.

    Warns
    -----
    AccuracyWarning
        If a pivot loses so many digits to cancellation that results cannot hold 1e-9.
    """
    require(16 * getattr(diag, "size", 0), "the factor", "use fewer or smaller blocks")
    diag, lower = as_floats(diag, "diag"), as_floats(lower, "lower")
    if diag.ndim != 3 or diag.shape[1] != diag.shape[2] or diag.size == 0:
        raise ValueError(f"diag must have shape (T, m, m) with T and m at least 1, not {diag.shape}")
    T, m, _ = diag.shape
    if T == 1 and lower.size == 0:
        lower = lower.reshape(0, m, m)
    if lower.shape != (T - 1, m, m):
        raise ValueError(f"lower must have shape {(T - 1, m, m)} to go with diag, not {lower.shape}")

    L, below, work = _finite_copy(diag, "diag"), _finite_copy(lower, "lower"), np.empty((m, m))
    loss = np.empty(T)  # the factor by which each block's worst pivot has shrunk
    for start, stop in _chunks(T, m**3):
        before = np.einsum("tii->ti", L[start:stop]).copy()
        _check_symmetric(L[start:stop], before, start)
        failed = block_cholesky.factor(L, below, work, start, stop)
        done = stop if failed < 0 else failed
        loss[start:done] = (before[: done - start] / np.einsum("tii->ti", L[start:done]) ** 2).max(axis=1)
        noise = np.flatnonzero(loss[start:done] * (4 * m * EPSILON) >= 1)
        if noise.size or failed >= 0:
            block = start + noise[0] if noise.size else failed
            raise np.linalg.LinAlgError(f"the matrix is not positive definite: a pivot failed in block {block}")
    if loss.max() * EPSILON > 1e-9:
        digits = np.log10(loss.max())
        warn(
            f"the matrix is nearly singular: a pivot in block {loss.argmax()} lost {digits:.0f} of 16 digits",
            AccuracyWarning,
        )
    return BlockFactor._from_cholesky(L, below)


class BlockFactor:
    """A factored block-tridiagonal matrix A, made by `ldl`. It pickles, and threads may share it."""

    __module__ = "tvpfast.linalg"  # the name that pickles record
    _diag: Array
    _below: Array

    def __init__(self) -> None:
        raise TypeError("make a BlockFactor with tvpfast.linalg.ldl(diag, lower)")

    @classmethod
    def _from_cholesky(cls, diagonal_blocks: Array, below_blocks: Array) -> "BlockFactor":
        """Adopt, unchecked, the L of A = L L': (T, m, m) lower triangular blocks and (T - 1, m, m) below."""
        self = cls.__new__(cls)
        self._diag, self._below = (
            np.require(blocks, float, ("C", "A", "W")) for blocks in (diagonal_blocks, below_blocks)
        )
        return self

    def __repr__(self) -> str:
        return f"BlockFactor(T={self._diag.shape[0]}, m={self._diag.shape[1]})"

    def solve(self, rhs: ArrayLike) -> Array:
        """Solve ``A x = rhs``.

        Parameters
        ----------
        rhs : array_like, (T, m) or (T, m, r)

        Returns
        -------
        ndarray, shaped like ``rhs``
        """
        T, m, _ = self._diag.shape
        require(8 * getattr(rhs, "size", 0), "the solution", "solve for fewer right-hand sides at a time")
        rhs = as_floats(rhs, "rhs")
        if rhs.ndim not in (2, 3) or rhs.shape[:2] != (T, m):
            raise ValueError(f"rhs must have shape ({T}, {m}) or ({T}, {m}, r), not {rhs.shape}")
        x = _finite_copy(rhs, "rhs")
        columns = x if x.ndim == 3 else x[:, :, None]
        for start, stop in _chunks(T, m * columns[0].size):
            block_cholesky.solve_forward(self._diag, self._below, columns, start, stop)
        self._solve_backward(columns)
        return x

    def logdet(self) -> float:
        """The natural logarithm of the determinant of A."""
        return float(2 * np.log(np.einsum("tii->ti", self._diag)).sum())

    def selected_inverse(self) -> tuple[Array, Array]:
        """The blocks of A⁻¹ at the places where A has blocks, in O(T m³) time.

        Returns
        -------
        diag : ndarray, (T, m, m)
        lower : ndarray, (T - 1, m, m)
            Laid out as the arguments of `ldl`.
        """
        T, m, _ = self._diag.shape
        require(16 * self._diag.size, "the selected inverse", "use solve() for the columns that you need")
        diag, lower, work = np.empty_like(self._diag), np.empty_like(self._below), np.empty((2, m, m))
        for start, stop in _chunks(T, 3 * m**3, backward=True):
            selected_inverse.from_cholesky(self._diag, self._below, diag, lower, work, start, stop)
        return diag, lower

    def sample(self, size: int = 1, seed: Seed = None) -> Array:
        """Draw from N(0, A⁻¹), the Gaussian whose precision is A. Add ``solve(b)`` for the mean A⁻¹ b.

        Parameters
        ----------
        size : int
            The number of independent draws.
        seed : int, numpy.random.Generator or None

        Returns
        -------
        ndarray, (size, T, m)
        """
        T, m, _ = self._diag.shape
        size, batch = as_count(size, "size", 0), max(8, _BATCH // (T * m))
        require(8 * T * m * (size + min(size, batch)), f"a sample of {size:,} draws", "draw fewer at a time")
        rng, draws = np.random.default_rng(seed), np.empty((size, T, m))
        for first in range(0, size, batch):
            part = draws[first : first + batch]
            for piece in np.array_split(part.reshape(-1), 1 + part.size // _BATCH):
                rng.standard_normal(out=piece)
            columns = np.ascontiguousarray(part.transpose(1, 2, 0))
            self._solve_backward(columns)
            part[...] = columns.transpose(2, 0, 1)
        return draws

    def _solve_backward(self, x: Array) -> None:
        """Overwrite a C-ordered x (T, m, r) with L'⁻¹ x."""
        T, m, r = x.shape
        for start, stop in _chunks(T, m * m * r, backward=True):
            block_cholesky.solve_backward(self._diag, self._below, x, start, stop)


def _chunks(T: int, work_per_block: int, backward: bool = False) -> list[tuple[int, int]]:
    return ranges(T, max(1, _CHUNK_WORK // (work_per_block + 1000)), backward)


def _finite_copy(array: Array, name: str) -> Array:
    require_finite(array, name)
    return array.copy()


def _check_symmetric(blocks: Array, diagonals: Array, first: int) -> None:
    gap = blocks - blocks.transpose(0, 2, 1)
    if gap.any():
        scale = np.sqrt(np.abs(diagonals))
        uneven = np.abs(gap) > 1e-8 * scale[:, :, None] * scale[:, None, :]
        if uneven.any():
            raise ValueError(f"diag[{first + np.argwhere(uneven)[0, 0]}] is not symmetric")
