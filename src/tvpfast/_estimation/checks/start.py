"""Whether standard errors are small only because the start, an estimate, is taken as known."""

import math

import numpy as np
from scipy.linalg.lapack import dtrtri

from ..._solvers.inputs.structured import DatedDiagonal
from ..._types import Array
from ..common.constant import ConstantFit
from ..common.covariances import dense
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
    x, (T, n), first = data.design, data.design.shape, int(data.intercept)
    if constant.factors[0][1] < T:
        x = np.nan_to_num(x)
    ours = np.einsum("tn,tn,tnk->nk", x, x, var.reshape(T, n, -1)) / np.einsum("tn,tn->n", x, x)[:, None]
    least = np.empty_like(ours)
    for equations, _, R in constant.factors:
        inverse = dtrtri(R[: first + n, : first + n])[0][first:]
        least[:, equations if len(equations) < data.k else slice(None)] = (inverse * inverse).sum(1, keepdims=True)
    least *= _error_variances(estimate)
    small = (ours < _SMALL**2 * least).ravel()
    found = (small if data.held is None else small & ~data.held).nonzero()[0]
    if not len(found):
        return None
    j = int(found[(ours.take(found) / least.take(found)).argmin()])
    name, others = data.names[j] if data.names else f"coefficient {j}", len(found) - 1
    se, floor = (math.sqrt(estimate.scale * max(variance.item(j), 0.0)) for variance in (ours, least))
    return Finding(
        f"the start is estimated from the sample and then taken as known, which makes the standard error of {name} "
        f"{se:.2g} where least squares at this H has {floor:.2g}" + f" ({others} more too small)" * bool(others),
        'pass P0="diffuse" to count the start\'s error',
    )


def _error_variances(estimate: Gaussian) -> Array | float:
    """H's diagonal. For a dated H, the constant one that holds as much information."""
    H = estimate.H
    if isinstance(H, float | int):
        return H
    if isinstance(H, DatedDiagonal):
        variances = np.asarray(H.variances, dtype=float)
    else:
        variances = dense(H, estimate.data.k, "H").diagonal(0, -2, -1)
    if variances.ndim == 1:
        return variances
    with np.errstate(divide="ignore"):
        return 1 / np.mean(1 / variances, axis=0)
