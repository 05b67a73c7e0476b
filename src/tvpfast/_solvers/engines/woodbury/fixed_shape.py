"""The Woodbury form through kernels that are compiled for one small shape. H and Q are constant, and dates whole."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from ...._arguments import frozen
from ...._kernels.tools.tracing import layout
from ...._kernels.woodbury import fixed_shape as kernels
from ...._system.memory import Spare, aligned, spans
from ...._types import Array
from ...direct import LOG_2PI
from ...inputs.covariance import cholesky
from ...inputs.problem import Problem
from ...ladder import MARGIN, excess
from ...results import Smoothed
from ..base import BETA_TOLERANCE, VAR_TOLERANCE, relative
from ..fold import applies, head_estimate, head_lengths, invert, precision, variance_error


class _Passed(NamedTuple):
    """What the two passes leave, beside the arrays that they fill."""

    deviance: float  # log det Ω + the whitened sum of squares
    lines: Array  # as in the kernels, at the start
    N: Array  # likewise


def _room(T: int, k: int, m: int, variances: bool) -> Spare:
    """The gains and the results, but for the variances."""
    gains = {"W": np.empty((T, kernels.own_rows(k, variances), m)), "Linv": np.empty((T, k, k))}
    return gains | {"beta": np.empty((T, m)), "eta": np.empty((T, m)), "resid": np.empty((T, k))}


def _passes(problem: Problem, Q: Array, P0: Array | None, b0: Array, room: Spare, var: Array) -> _Passed | None:
    """Fill `room`, and `var` unless it is empty. None if the result is not accurate."""
    T, k, m = problem.shape
    variances, width = len(var) > 0, layout(m)[1]
    (state,), totals = aligned((4 * m + kernels.LINES, width)), np.zeros(kernels.TOTALS)
    lines = state[4 * m :, :m]
    state[:m, :m] = state[2 * m : 3 * m, :m] = Q
    if P0 is not None:
        state[m : 2 * m, :m] = P0
        state[2 * m : 3 * m] += state[m : 2 * m]
    lines[kernels.MEAN] = lines[kernels.START] = b0
    totals[kernels.MANTISSA] = 1.0
    if len(problem.observed) > 1:
        room["resid"].fill(np.nan)
    saved = np.empty((-(-len(var) // kernels.STRETCH), m, width))
    arrays = tuple(kernels.Small(problem.y, problem.X, problem.H.dense(), state, totals, saved=saved, var=var, **room))

    shape, runs = (k, m // problem.e, problem.e), spans(T, 2 * m**3, kernels.STRETCH)
    for start, stop in runs:
        kernels.forward_kernel(*shape, variances)(arrays, start, stop)
    backward = kernels.backward_kernel(*shape, BETA_TOLERANCE / MARGIN, VAR_TOLERANCE / MARGIN if variances else None)
    for start, stop in reversed(runs):
        backward(arrays, start, stop)

    mantissa, power, squares, _, _, verdict = totals.tolist()
    if not (verdict == 0 and squares < math.inf):
        return None
    return _Passed(math.log(mantissa) + power * math.log(2) + squares, lines, state[3 * m : 4 * m, :m])


def _result(problem: Problem, deviance: float, room: Spare, var: Array) -> Smoothed:
    loglike = -0.5 * (problem.n_observed * LOG_2PI + deviance)
    return Smoothed(room["beta"], var if len(var) else None, None, loglike, room["resid"], room["eta"], "woodbury")


def smoothed(problem: Problem, variances: bool, spare: Spare) -> Smoothed | None:
    """For a start that is not diffuse. None if the result would not be accurate."""
    T, k, m = problem.shape
    if not spare:
        spare.update(_room(T, k, m, variances))
    elif spare["W"].shape[1] < kernels.own_rows(k, variances):
        spare["W"] = _room(T, k, m, variances)["W"]
    P0, var = None if problem.P0 is None else problem.P0.dense()[0], np.empty((T * variances, m))
    passed = _passes(problem, problem.Q.dense()[0], P0, problem.b0, spare, var)
    return passed and _result(problem, passed.deviance, spare, var)


def _whitened(head: Problem, Q: Array) -> tuple[Array, Array, float]:
    """A and w of `fold`, and log det Ω. The head has so few entries that their covariance Ω is written out."""
    (T, k, m), e = head.shape, head.e
    design = (head.X[:, :, None, :, None] * np.eye(e)[:, None]).reshape(T, k, m)
    dates = np.flatnonzero(head.observed[:, 0]) if len(head.observed) > 1 else np.arange(T)
    count, steps = len(dates), np.minimum.outer(dates, dates) + 1.0
    Z = design[dates].reshape(-1, m)
    omega = (Z @ Q @ Z.T).reshape(count, k, count, k) * steps[:, None, :, None]
    np.einsum("titj->tij", omega)[...] += head.H.dense()
    L = cholesky(omega.reshape(len(Z), len(Z)))
    sides = np.concatenate([-Z, head.y[dates].reshape(-1, 1)], axis=1)
    white = blas.dtrsm(1.0, L.T, sides.T, side=1, overwrite_b=True).T
    return white[:, :m], white[:, m], 2 * float(np.log(L.diagonal()).sum())


def _folded(problem: Problem, variances: bool, cut: int) -> Smoothed | None:
    """The steps of `fold`. With variances, the head's means too come from the tail's prior, in the same passes."""
    (T, k, m), Q, back = problem.shape, problem.Q.dense()[0], slice(cut - 1, None, -1)
    gaps = len(problem.observed) > 1
    head = problem._replace(
        y=frozen(problem.y[back]), X=frozen(problem.X[back]), observed=problem.observed[back if gaps else slice(1)]
    )
    if not head.observed.any():
        return None
    A, white, logdet = _whitened(head, Q)
    P = invert(precision(A))
    a, white = head_estimate(A, P.matrix, white)

    room, var = _room(T, k, m, variances), np.empty((T * variances, m))
    tail = problem._replace(y=problem.y[cut:], X=problem.X[cut:])
    late = _passes(tail, Q, P.matrix - Q, a, {name: array[cut:] for name, array in room.items()}, var[cut:])
    if late is None:
        return None
    beta, r, error = room["beta"], late.lines[kernels.SCORE], 0.0
    start, prior = beta[cut], None
    if variances:
        N = invert(late.N)
        start, prior, error = a + N.matrix @ r, N.matrix - P.matrix, variance_error(P, N, var[cut])
    own, own_var = _room(cut, k, m, variances), np.empty((cut * variances, m))
    if (early := _passes(head, Q, prior, start, own, own_var)) is None:
        return None

    # At the solution, the two parts agree on δ, and their scores for it cancel.
    gap = np.abs(early.lines[kernels.MEAN] - beta[cut]) + np.abs(P.matrix @ (r + early.lines[kernels.SCORE]))
    if excess(relative(gap, np.maximum(early.lines[kernels.SIZE], late.lines[kernels.SIZE])), error) > 1:
        return None
    beta[back], room["resid"][back], var[: len(own_var)] = own["beta"], own["resid"], own_var[::-1]
    room["eta"][0], room["eta"][cut:0:-1] = 0.0, -own["eta"]
    return _result(problem, logdet + P.logdet + float(white @ white) + late.deviance, room, var)


def smoothed_from_diffuse(problem: Problem, variances: bool) -> Smoothed | None:
    """None if the start cannot be folded, or the result would not be accurate."""
    for cut in head_lengths(problem) if applies(problem) else ():
        try:
            with np.errstate(all="ignore"):  # overflow shows in the error estimates
                return _folded(problem, variances, cut)
        except np.linalg.LinAlgError:
            continue
    return None
