"""The fast lane for small models, where a kernel compiled for the shape repays its cost."""

import math

import numpy as np

from .._kernels.ldl import fixed_shape as small_ldl
from .._kernels.tools.tracing import layout
from .._kernels.woodbury import fixed_shape as small
from .._system.memory import Spare, aligned, fits, spans
from .direct import LOG_2PI
from .engines.base import BETA_TOLERANCE, VAR_TOLERANCE
from .inputs.covariance import cholesky, well_conditioned
from .inputs.problem import Problem
from .ladder import MARGIN
from .results import Smoothed

_FEWEST_DATES = 80
_MOST_COEFFICIENTS = 64
_LEAST_EIGENVALUE = 1e-4  # of the correlations in H and Q, for whitening to cost no accuracy
_MOST_LINES = 24  # cache lines in the k rows of W, which stay in registers or near them


def smoothed(problem: Problem, mse: str | None, solver: str = "auto", spare: Spare | None = None) -> Smoothed | None:
    """The result, or None if the problem is of another kind or the result would not be accurate."""
    T, k, m = problem.shape
    if T < _FEWEST_DATES or m > _MOST_COEFFICIENTS or k * max(k, -(-m // 8)) > _MOST_LINES or mse == "full":
        return None
    if problem.H.dated or problem.Q.dated or problem.intercept or len(problem.diffuse) or not problem.whole_dates:
        return None
    if solver in ("auto", "woodbury"):
        return _woodbury(problem, mse, {} if spare is None else spare)
    return _ldl(problem, mse) if solver == "ldl" and problem.P0 is None and len(problem.observed) < T else None


def _loglike(problem: Problem, mantissa: float, power: float, squares: float) -> float:
    return -0.5 * (problem.n_observed * LOG_2PI + math.log(mantissa) + power * math.log(2) + squares)


def _woodbury(problem: Problem, mse: str | None, spare: Spare) -> Smoothed | None:
    T, k, m = problem.shape
    variances, width = mse is not None, layout(m)[1]
    (state,), totals = aligned((4 * m + small.LINES, width)), np.zeros(small.TOTALS)
    state[:m, :m] = state[2 * m : 3 * m, :m] = problem.Q.dense()[0]
    if problem.P0 is not None:
        state[m : 2 * m, :m] = problem.P0.dense()[0]
        state[2 * m : 3 * m] += state[m : 2 * m]
    state[4 * m + small.MEAN, :m] = state[4 * m + small.START, :m] = problem.b0
    totals[small.MANTISSA] = 1.0
    if not spare:
        beta = np.empty((T, m))
        W, Linv = beta if k == 1 else np.empty((T, k * m)), np.empty((T, k, k))
        spare.update(W=W, Linv=Linv, beta=beta, eta=np.empty((T, m)), resid=np.empty((T, k)))
    if len(problem.observed) == T:
        spare["resid"].fill(np.nan)
    var, saved = np.empty((T * variances, m)), np.empty((-(-T // small.STRETCH) * variances, m, width))
    s = small.Small(problem.y, problem.X, problem.H.dense(), state, totals, saved=saved, var=var, **spare)
    arrays = tuple(s)

    shape, ranges = (k, m // problem.e, problem.e), spans(T, 2 * m**3, small.STRETCH)
    for start, stop in ranges:
        small.forward_kernel(*shape, variances)(arrays, start, stop)
    backward = small.backward_kernel(*shape, BETA_TOLERANCE / MARGIN, VAR_TOLERANCE / MARGIN if variances else None)
    for start, stop in reversed(ranges):
        backward(arrays, start, stop)

    mantissa, power, squares, _, _, verdict = totals.tolist()
    if not (verdict == 0 and squares < math.inf):
        return None
    loglike = _loglike(problem, mantissa, power, squares)
    return Smoothed(s.beta, var if variances else None, None, loglike, s.resid, s.eta, "woodbury")


def _ldl(problem: Problem, mse: str | None) -> Smoothed | None:
    (T, k, m), H, Q = problem.shape, problem.H.dense()[0], problem.Q.dense()[0]
    if not all(well_conditioned(matrix, _LEAST_EIGENVALUE) and matrix.diagonal().all() for matrix in (H, Q)):
        return None
    variances, width, L, C = mse is not None, layout(m)[1], cholesky(H), cholesky(Q)
    if not fits(8 * T * (m + 6) * width):
        return None
    squares, lines, totals = aligned((4, m, width), (small_ldl.LINES, width), (small_ldl.TOTALS,))
    inverses, gamma, correction, weight = aligned((T + 1, m, width), (T + 2, width), (T, width), (T,), zero=False)
    squares[0, :, :m], squares[1, :, :m], totals[small_ldl.MANTISSA] = C, C.T, 1.0
    lines[small_ldl.START, :m], lines[small_ldl.SCALE, :m] = problem.b0, Q.diagonal()
    inverses[0], gamma[0], gamma[-1], weight[:-1], weight[-1] = 0.0, 0.0, 0.0, 1.0, 0.0
    results = beta, eta, resid, var = np.empty((T, m)), np.empty((T, m)), np.empty((T, k)), np.empty((T * variances, m))
    root = np.array([L, np.linalg.inv(L)])
    arrays = problem.y, problem.X, root, squares, lines, totals, inverses, gamma, correction, weight, *results
    tolerances = 0.1 * BETA_TOLERANCE / MARGIN, VAR_TOLERANCE / MARGIN if variances else None
    for turn, kernel in enumerate(small_ldl.passes(k, m // problem.e, problem.e, *tolerances)):
        for start, stop in spans(T, 6 * m**3, backward=turn % 2 == 1):
            kernel(arrays, start, stop)

    mantissa, power, sum_of_squares, verdict = totals.tolist()
    if not (verdict == 0 and sum_of_squares < math.inf):
        return None
    loglike = _loglike(problem, mantissa, power, sum_of_squares) - T * float(np.log(L.diagonal()).sum())
    return Smoothed(beta, var if variances else None, None, loglike, resid, eta, "ldl")
