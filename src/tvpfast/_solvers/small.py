"""The fast lane for a few coefficients over a long sample, where a kernel compiled for the shape repays its cost."""

import numpy as np

from .._kernels import small
from .._types import Array
from .covariance import EPSILON, cholesky
from .direct import LOG_2PI
from .engine import path_size, relative
from .ladder import excess
from .memory import spans
from .problem import Problem
from .results import Smoothed

_MOST_COEFFICIENTS, _FEWEST_DATES = 8, 500


def smoothed(problem: Problem, mse: str | None) -> Smoothed | None:
    """The result, or None if the problem is of another kind or the result would not be accurate."""
    T, k, m = problem.shape
    if T < _FEWEST_DATES or max(m, k) > _MOST_COEFFICIENTS or mse == "full" or problem.intercept:
        return None
    if problem.H.dated or problem.Q.dated or len(problem.diffuse) or not problem.whole_dates:
        return None
    H, Q, variances = problem.H.dense()[0], problem.Q.dense()[0].copy(), mse is not None
    try:
        L = cholesky(H)
    except np.linalg.LinAlgError:
        return None
    P0 = np.zeros((m, m)) if problem.P0 is None else problem.P0.dense()[0]
    lines, beta = np.zeros((4, m)), np.empty((T, m))
    lines[0], lines[3] = problem.b0, np.inf
    state = small.Small(
        problem.y, problem.X, np.array([L, 1 / L if k == 1 else np.linalg.inv(L)]), Q, P0 + Q, np.zeros((m, m)), lines, np.zeros(4),
        K=beta[:, None] if k == 1 else np.empty((T, k, m)),
        f=np.empty((T * variances, k)),
        saved=np.empty((-(-T // small.STRETCH) * variances, m, m)),
        beta=beta, eta=np.empty((T, m)), resid=np.empty((T, k)), var=np.empty((T * variances, m)),
    )  # fmt: skip
    shape = k, m // problem.e, problem.e
    for start, stop in spans(T, 0, small.STRETCH):
        small.forward_kernel(*shape)(state, start, stop)
    for start, stop in spans(T, 0, small.STRETCH, backward=True):
        small.backward_kernel(*shape, variances)(state, start, stop)

    logdet, squares, cancellation, amplification = state.totals.tolist()
    n_observed, pivots = problem.n_observed, L.diagonal() ** 2
    loglike = -0.5 * (n_observed * (LOG_2PI + float(np.log(pivots).sum()) / k) + logdet + squares)
    if not np.isfinite(loglike):
        return None
    start_reached, r, peak, least = lines
    gap: Array = np.abs(start_reached - problem.b0 - P0 @ r).max(keepdims=True)
    beta_error = max(EPSILON * cancellation * (H.diagonal() / pivots).max(), relative(gap, path_size(beta)))
    var_error = relative(EPSILON * peak * (1 + amplification), least) if variances else 0.0
    if excess(beta_error, var_error) > 1:
        return None
    return Smoothed(beta, state.var if variances else None, None, loglike, state.resid, state.eta, "woodbury")
