"""The model as kernels see it, and products with Z_t that never form it.

Every design is Z_t = X_t ⊗ I_e with X_t of shape (g, n): a VAR has g = 1 and e = k, and any other design g = k and
e = 1. So Z_t M is X_t times M with each e rows laid end to end: one matrix product, with no work spent on zeros.
"""

from typing import NamedTuple

from ..._types import Array, Mask
from ..tools.compiler import step
from ..tools.products import add_product, multiply
from ..tools.simd import LANES, dot
from ..tools.views import matrix


class Model(NamedTuple):
    """A first axis of length 1 holds for every date. A covariance with one row is a diagonal."""

    X: Array  # (T, g, n)
    e: int
    observed: Mask  # (T or 1, k)
    H: Array  # (T or 1, k or 1, k)
    Q: Array  # (T or 1, m or 1, m)


class Gains(NamedTuple):
    """The factorisation. With L L' = Z P Z' + H; rows and columns of missing entries are zero."""

    W: Array  # (T, k, padded m): L^-1 Z P
    Linv: Array  # (T, k, k)
    saved: Array  # (checkpoints, padded m, padded m): P_{t+1|t} at the end of each stretch of dates
    stretch: int


@step
def load_covariance(out: Array, covariance: Array) -> None:
    """Write a matrix or a diagonal into the corner of `out`, whose other entries stay zero."""
    size = covariance.shape[1]
    for i in range(size):
        if covariance.shape[0] == size:
            for j in range(size):
                out[i, j] = covariance[i, j]
        else:
            out[i, i] = covariance[0, i]


@step
def load_design(Z: Array, X: Array, e: int) -> None:
    """Write Z_t into `Z`, whose other entries stay zero."""
    for g in range(X.shape[0]):
        for i in range(e):
            for j in range(X.shape[1]):
                Z[g * e + i, j * e + i] = X[g, j]


@step
def design_times(out: Array, X: Array, e: int, M: Array) -> None:
    """out = Z M. `X` may stack several dates."""
    width = e * M.shape[1]
    multiply(matrix(out, X.shape[0], width), X, matrix(M, X.shape[1], width))


@step
def add_design_times(out: Array, X: Array, e: int, M: Array) -> None:
    """out += Z M."""
    width = e * M.shape[1]
    add_product(matrix(out, X.shape[0], width), X, matrix(M, X.shape[1], width))


@step
def add_design_transposed(M: Array, X: Array, e: int, E: Array) -> None:
    """M += Z' E."""
    width = e * M.shape[1]
    add_product(matrix(M, X.shape[1], width), X.T, matrix(E, X.shape[0], width))


@step
def times_design_transposed(out: Array, M: Array, X: Array, e: int, Z: Array, lower: bool) -> None:
    """out = M Z', or its lower triangle at least. `Z` is room for `load_design`."""
    if e >= LANES:
        for row in range(M.shape[0]):
            multiply(matrix(out[row], 1, e), X, matrix(M[row], X.shape[1], e))
        return
    load_design(Z, X, e)
    for row in range(M.shape[0]):
        for i in range(row + 1 if lower else Z.shape[0]):
            out[row, i] = dot(M[row], Z[i])


@step
def ends_stretch(gains: Gains, t: int) -> bool:
    """Whether P is saved after date t."""
    return t == gains.W.shape[0] - 1 or (t + 1) % gains.stretch == 0
