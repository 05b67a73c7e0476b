"""Whether a VAR's largest root ρ is at most 1, mostly without finding its roots.

For every power N of the companion matrix A, of size n,

    |tr A^N| / n  <=  ρ^N  <=  ||A^N||

so squaring A again and again soon proves one answer or the other. A bound on the rounding error goes along, and
LAPACK's eigenvalues decide whatever the bounds leave open.
"""

from typing import NamedTuple

import numpy as np

from ..._types import EPSILON, Array
from ..tools.blas import declare
from ..tools.compiler import inlined, step
from ..tools.products import multiply
from ..tools.simd import dot
from ..tools.views import matrix

dgeev = declare("lapack", "dgeev")

_NO_VECTORS = ord("N")
_SQUARINGS = 20  # enough for roots within 1e-5 of the circle, and still cheaper than the eigenvalues
_MARGIN = 2.0  # by which a bound must hold, so that the root is further from 1 than the eigenvalues' own rounding
SPACE = 6  # rows of `Powers.space`: LAPACK wants two for the roots and at least three to work in


class Powers(NamedTuple):
    """Zeroed working space, for n = lags k."""

    A: Array  # (2, n, padded n): a power, and room for its square
    space: Array  # (SPACE, n)
    sd: Array  # (k,)


@step
def _load_companion(A: Array, coefs: Array, sd: Array) -> None:
    """The transposed companion matrix of the series in units of `sd`, which keeps its norm near its largest root."""
    n, k = A.shape[0], sd.shape[0]
    for lag in range(0, n, k):
        for j in range(k):
            row = lag + j
            for i in range(k):
                A[row, i] = coefs[row * k + i] * sd[j] / sd[i]
            for i in range(k, n):
                A[row, i] = 1.0 if i == row + k else 0.0


@inlined
def _by_eigenvalues(coefs: Array, work: Powers) -> bool:
    A, real, imaginary, rest = work.A[0], work.space[0], work.space[1], work.space[2:]
    n, stride = A.shape
    for i in range(work.sd.shape[0]):
        work.sd[i] = 1.0  # LAPACK balances the matrix itself, with no rounding
    _load_companion(A, coefs, work.sd)
    stable = dgeev((_NO_VECTORS, _NO_VECTORS, n, A, stride, real, imaginary, rest, 1, rest, 1, rest, rest.size, 0)) == 0
    for i in range(n):
        stable &= np.hypot(real[i], imaginary[i]) <= 1.0
    return stable


@step
def is_stable(coefs: Array, H: Array, work: Powers) -> bool:
    """For finite `coefs` that start with the lags, in the path's order. `H` (k, k) gives the series' units."""
    _, n, stride = work.A.shape
    for i in range(H.shape[0]):
        work.sd[i] = np.sqrt(H[i, i])
    _load_companion(work.A[0], coefs, work.sd)
    error = 0.0
    for turn in range(_SQUARINGS):
        A = work.A[turn % 2]
        entries, trace = matrix(A, 1, n * stride)[0], 0.0
        norm = np.sqrt(dot(entries, entries))
        error += 2 * EPSILON * norm
        for i in range(n):
            trace += A[i, i]
        if _MARGIN * (norm + error) < 1.0:
            return True
        if abs(trace) > n * (_MARGIN + error):
            return False
        error = (2 * norm + error) * error + n * EPSILON * norm * norm
        if not error < 1.0:
            break
        multiply(work.A[1 - turn % 2], A[:, :n], A)
    return _by_eigenvalues(coefs, work)
