"""The Woodbury kernels for your own ``@njit`` code."""

from functools import partial

import numpy as np

from ._kernels import factor, means, variances
from ._kernels.compiler import kernel, step
from ._kernels.model import Gains, Model, load_covariance
from ._kernels.simd import LANES
from ._kernels.views import matrix
from ._solvers.engine import BETA_TOLERANCE, VAR_TOLERANCE
from ._solvers.ladder import MARGIN
from ._types import Array

__all__ = ["smooth"]

_ACCURATE, _INACCURATE, _FAILED, _STRETCH = 0, 1, 2, 64


@partial(kernel, _nrt=True)
def smooth(y: Array, x: Array, H: Array, Q: Array, b0: Array, mse: bool) -> tuple[Array, Array, float, int]:
    """`tvpfast.smooth` for a known start and constant covariances, callable in nopython mode.

    It checks shapes only: H and Q must be symmetric and positive semidefinite.

    Parameters
    ----------
    y : ndarray, (T, k)
        NaN marks a missing entry.
    x : ndarray, (T, n)
        The regressors of ``Z_t = kron(x_t, I_k)``, all finite.
    H, Q, b0 : ndarray, (k, k), (m, m) and (m,), with m = n k
    mse : bool
        Whether to compute the variances.

    Returns
    -------
    beta : ndarray, (T, m)
    var : ndarray, (T, m), or (0, m) without ``mse``
    loglike : float
    status : int
        0 if the result is accurate; 1 if rounding may have spoilt it, where `tvpfast.smooth` would turn to a
        more careful method; 2 if a pivot failed or an input is not finite, and the results are NaN.
    """
    (T, k), n = y.shape, x.shape[1]
    m = n * k
    if T * m == 0 or len(x) != T or H.shape != (k, k) or Q.shape != (m, m) or b0.shape != (m,):
        raise ValueError("the shapes must be y (T, k), x (T, n), H (k, k), Q (n k, n k) and b0 (n k,), none empty")
    width, zeros = -(-m // LANES) * LANES, np.zeros
    square = width, width
    data, X, Hs, Qs = zeros((T, k, 1)), zeros((T, 1, n)), zeros((1, k, k)), zeros((1, m, m))
    padded_Q, a = zeros(square), zeros((width, 1))
    _fill(data, y)
    _fill(X, x)
    _fill(Hs, H)
    _fill(Qs, Q)
    _fill(a, b0)
    load_covariance(padded_Q, Q)
    observed = np.empty((T, k), np.bool_)
    for t in range(T):
        for i in range(k):
            observed[t, i] = y[t, i] == y[t, i]

    model = Model(X, k, observed, Hs, Qs)
    gains = Gains(np.empty((T, k, width)), np.empty((T, k, k)), np.empty((mse * -(-T // _STRETCH), *square)), _STRETCH)
    work = factor.Forward(
        padded_Q.copy(), zeros(width), zeros(2), zeros((0, k, k)), padded_Q,
        zeros((2, k, width)), zeros((k, width)), zeros((k, k)), zeros((k, k)), zeros((2, k)),
    )  # fmt: skip
    beta, eta, var = np.full((T, m, 1), np.nan), np.empty((T, m, 1)), np.full((T * mse, m), np.nan)
    if factor.factor(model, gains, work, 0, T) >= 0:
        return beta.reshape(T, m), var, np.nan, _FAILED
    sides = means.Sides(a, zeros((width, 1)), np.empty((T, k, 1)), np.empty((T, k, 1)), beta, zeros((k, 1)))
    means.forward_one(model, gains, data, sides, 0, T)
    squares = np.vdot(sides.white.ravel(), sides.white.ravel())
    loglike = -0.5 * (observed.sum() * np.log(2 * np.pi) + work.totals[factor.LOGDET] + squares)
    if not np.isfinite(loglike):
        return beta.reshape(T, m), var, np.nan, _FAILED
    means.backward_one(model, gains, sides, 0, T)
    means.apply_covariance(Qs, beta, eta, 0, T)
    means.sum_backward(a.ravel(), eta.reshape(T, m), beta.reshape(T, m))

    size = gap = var_error = 0.0
    for i in range(m):
        size, gap = max(size, abs(beta[0, i, 0]), abs(beta[-1, i, 0])), max(gap, abs(a[i, 0] - b0[i]))
    if mse:
        back = variances.Backward(
            zeros(square), zeros(square), padded_Q, work.peak, zeros((6, width)), zeros(square),
            zeros((k, width)), zeros((5, k, width)), zeros((k, k)),
        )  # fmt: skip
        variances.diagonals(model, gains, back, n > 2, var, False, 0, T)
        var_error = back.lines[variances.ERROR].max()
    accurate = (
        MARGIN * variances.EPSILON * work.totals[factor.CANCELLATION] <= BETA_TOLERANCE
        and MARGIN * gap <= BETA_TOLERANCE * size
        and MARGIN * var_error <= VAR_TOLERANCE
    )
    return beta.reshape(T, m), var, loglike, _ACCURATE if accurate else _INACCURATE


@step
def _fill(out: Array, source: Array) -> None:
    """Copy an array of any layout and type to the start of a contiguous one."""
    flat = matrix(out, 1, out.size)
    for i, value in enumerate(source.flat):
        flat[0, i] = value
