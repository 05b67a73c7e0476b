"""Covariances that are too large, or too regular, to write out as matrices."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._types import Array


@dataclass(frozen=True, eq=False)
class Kronecker:
    """The covariance ``left ⊗ right``.

    Parameters
    ----------
    left : array_like, (n, n)
        Covariance across regressors.
    right : array_like, (k, k)
        Covariance across equations.
    """

    left: ArrayLike
    right: ArrayLike

    def to_dense(self) -> Array:
        """The (n k, n k) matrix."""
        return np.kron(np.asarray(self.left, dtype=float), np.asarray(self.right, dtype=float))


@dataclass(frozen=True, eq=False)
class LowRank:
    """The covariance ``factor @ factor.T``.

    Parameters
    ----------
    factor : array_like, (m, r)
    """

    factor: ArrayLike

    def to_dense(self) -> Array:
        """The (m, m) matrix."""
        factor = np.asarray(self.factor, dtype=float)
        return factor @ factor.T


@dataclass(frozen=True, eq=False)
class DatedDiagonal:
    """One diagonal covariance per date.

    Parameters
    ----------
    variances : array_like, (T, m)
    """

    variances: ArrayLike

    def to_dense(self) -> Array:
        """The (T, m, m) matrices."""
        variances = np.asarray(self.variances, dtype=float)
        return variances[:, :, None] * np.eye(variances.shape[1])


CovarianceLike = ArrayLike | Kronecker | LowRank | DatedDiagonal
