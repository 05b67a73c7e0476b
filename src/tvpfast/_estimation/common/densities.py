"""The densities of errors with unit variance."""

import numpy as np

from ..._types import Array


def log_density(squares: Array, dof: Array | float | None, size: Array | int = 1) -> Array:
    """That of Student's t, or of the normal, in `size` dimensions with unit covariance, at a squared distance."""
    if dof is None:
        return -0.5 * (size * np.log(2 * np.pi) + squares)
    return log_constant(dof, size) - 0.5 * (dof + size) * np.log1p(squares / (dof - 2))


def log_constant(dof: Array | float, size: Array | int) -> Array:
    """Student's at the centre."""
    from scipy.special import gammaln

    return gammaln((dof + size) / 2) - gammaln(dof / 2) - 0.5 * size * np.log(np.pi * (dof - 2))
