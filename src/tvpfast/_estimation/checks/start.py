"""Whether standard errors are small only because the start, an estimate, is taken as known."""

import numpy as np
from scipy.linalg.lapack import dtrtri

from ..._types import Array
from ..common.constant import CHUNK, ConstantFit
from ..common.gaussian import Gaussian
from .finding import Finding

_SMALL = 2 / 3  # of the right standard error, at which a 95% band covers 80%


def known_start(estimate: Gaussian, constant: ConstantFit) -> Finding | None:
    """For a fit that starts at the constant model's estimate, with no variance.

    The data cannot tell more of a coefficient that moves than of one that does not. So at the same H, an honest
    standard error is at least that of least squares. Ours is averaged over the dates at which its regressor matters.
    """
    data, var = estimate.data, estimate.smoothed.var
    assert var is not None
    (T, n), k, first = data.design.shape, data.k, int(data.intercept)
    least = np.empty((n, k))
    for equations, _, R in constant.factors:
        inverse = dtrtri(R[: first + n, : first + n])[0][first:]
        least[:, equations] = np.einsum("ij,ij->i", inverse, inverse)[:, None]
    H = estimate.problem.H.blocks()
    variances = H[:, 0] if H.shape[1] == 1 else H.diagonal(axis1=1, axis2=2)
    least *= variances[0] if len(H) == 1 else _typical(variances, data.y)
    totals, weights = np.zeros((n, k)), np.zeros((n, 1))
    for start in range(0, T, CHUNK):
        squares = np.square(data.design[start : start + CHUNK].T)
        squares[np.isnan(squares)] = 0.0
        totals += (squares[:, None] @ var[start : start + CHUNK].reshape(-1, n, k).swapaxes(0, 1))[:, 0]
        weights += squares.sum(axis=1, keepdims=True)
    ours = totals / weights
    small = (ours < _SMALL**2 * least).ravel()
    if data.held is not None:
        small &= ~data.held
    if not small.any():
        return None
    found = np.flatnonzero(small)
    j = found[(ours.flat[found] / least.flat[found]).argmin()]
    name, others = data.names[j] if data.names else f"coefficient {j}", len(found) - 1
    se, floor = (np.sqrt(estimate.scale * variance.flat[j]) for variance in (ours, least))
    return Finding(
        f"the start is estimated from the sample and then taken as known, which makes the standard error of {name} "
        f"{se:.2g} where least squares at this H has {floor:.2g}" + f" ({others} more too small)" * bool(others),
        'pass P0="diffuse" to count the start\'s error',
    )


def _typical(variances: Array, y: Array) -> Array:
    """The constant variances (k,) that hold as much information as the dated ones."""
    with np.errstate(divide="ignore"):
        return 1 / np.mean(1 / variances, axis=0, where=~np.isnan(y))
