"""The best H for one λ of `profile`, from the Gram matrix G of a few whitened columns.

The columns are the k series, with zeros for the entries missing at partly observed dates; an impulse at each such date;
and ones, for a constant intercept. A missing entry z is an unknown with a flat prior, so the completed residuals are
the columns times some C, linear in z. With M the precision of z, EM alternates

    ẑ minimises tr(H^-1 C'G C),        H = (C'G C + the spread of z under M^-1) / ν

and no step of it depends on the length of the sample. With nothing missing, one step is exact.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._solvers.inputs.covariance import cholesky
from ..._types import Array, Mask

_MOST_STEPS = 200  # EM's rate is the missing share of the information, so this allows for nine tenths


class Best(NamedTuple):
    """The maximum over H."""

    H: Array
    value: float  # the log-likelihood, less a constant and the term in log det Ω
    metric: Array  # E[C H^-1 C']: it turns any Gram matrix of the columns into the expected sum over the series


class Completion:
    """For `missing` entries (T, k) of series that were then multiplied by `whitening`, and ν = `freedom`."""

    def __init__(self, missing: Mask, whitening: Array, intercept: bool, freedom: int) -> None:
        dates, series = np.nonzero(missing)
        self.dates, slots = np.unique(dates, return_inverse=True)
        self.intercept, self.freedom, self.k = intercept, freedom, len(whitening)
        self.size = self.k + len(self.dates) + intercept
        self._column, self._loadings = self.k + slots, whitening[series]  # of each missing entry
        self._placed = np.eye(self.size)[:, self._column]
        self._H: Array | None = None  # where the last search ended, and the next begins

    def columns(self, y: Array) -> Array:
        """(T, size)."""
        columns = np.zeros((len(y), self.size))
        columns[:, : self.k] = y
        columns[self.dates, self.k + np.arange(len(self.dates))] = 1.0
        columns[:, self.size - self.intercept :] = 1.0
        return columns

    def best(self, gram: Array, tolerance: float) -> Best:
        """Until a step changes H by less than `tolerance`, relatively. Raises a LinAlgError if none does."""
        k, loadings, placed = self.k, self._loadings, self._placed
        # The intercept is estimated and not integrated out, so it enters C but not M.
        net = np.eye(self.size)
        if self.intercept:
            net[-1] -= gram[-1] / gram[-1, -1]
        G, C = net.T @ gram @ net, np.eye(self.size, k)
        if not len(loadings):
            H = G[:k, :k] / self.freedom
            inverse, logdet = _inverse(H)
            return Best(H, -self.freedom * (logdet + k) / 2, net[:, :k] @ inverse @ net[:, :k].T)

        entries = np.ix_(self._column, self._column)
        between, between_net, with_series = gram[entries], G[entries], G[self._column, :k]
        H = G[:k, :k] / self.freedom if self._H is None else self._H
        for _ in range(_MOST_STEPS):
            inverse, logdet = _inverse(H)
            weighted = loadings @ inverse
            overlap = weighted @ loadings.T
            spread, logdet_M = _inverse(between * overlap)
            solver = _inverse(between_net * overlap)[0] if self.intercept else spread
            C = np.eye(self.size, k) - placed @ ((solver @ (with_series * weighted).sum(axis=1))[:, None] * loadings)
            squares = C.T @ G @ C
            following = (squares + loadings.T @ (spread * between) @ loadings) / self.freedom
            change, H = inverse @ (following - H), following
            if np.vdot(change, change.T) < tolerance**2:
                self._H, C = H, net @ C
                value = -(self.freedom * logdet + np.vdot(inverse, squares) + logdet_M) / 2
                return Best(H, float(value), C @ inverse @ C.T + placed @ (spread * overlap) @ placed.T)
        raise np.linalg.LinAlgError("EM did not converge")


def _inverse(matrix: Array) -> tuple[Array, float]:
    """The inverse of a positive definite matrix, and the logarithm of its determinant."""
    L = cholesky(matrix)
    root = lapack.dtrtri(L, lower=True)[0]
    return root.T @ root, 2 * float(np.log(L.diagonal()).sum())
