"""Simulated errors of the filter, which have the covariance P_t at each date with no factorisation of P.

d <- d / √κ1,    d <- d + K (ε - Z d),    ε ~ N(0, S)
"""

from ..._types import Array
from ..tools.compiler import kernel
from ..tools.products import add_product
from ..tools.views import copy, matrix
from ..woodbury.model import times_design_transposed


@kernel
def carry(X: Array, gains: Array, growth: Array, errors: Array, d: Array, Z: Array, fitted: Array, out: Array) -> None:
    """Take b draws `d` (b, padded m) through the dates, into `out` (b, T, m). `errors` (T, b, k) are overwritten.

    `growth` (T,) is each date's 1 / √κ1. `Z` (k, padded m) and `fitted` (b, k) are zeroed working space.
    """
    (T, b, k), n = errors.shape, X.shape[1]
    for t in range(T):
        times_design_transposed(fitted, d, matrix(X[t], 1, n), k, Z, False)
        for draw in range(b):
            for i in range(k):
                errors[t, draw, i] -= growth[t] * fitted[draw, i]
            for j in range(d.shape[1]):
                d[draw, j] *= growth[t]
        add_product(d, errors[t], gains[t])
        for draw in range(b):
            copy(out[draw, t], d[draw])
