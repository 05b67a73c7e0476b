"""The filter with an uncertain start, which is re-estimated at every date from the data so far.

The start is b0 + B δ. Forward substitution of the columns [B | b0] gives the mean a + A δ and whitened innovations
that are linear in δ. Those are rows of a least squares problem, which Givens rotations keep triangular: [R | q].
A zero pivot of R is a direction of δ that nothing has identified yet.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..tools.compiler import kernel, step
from ..tools.views import dated
from .means import innovate
from .model import Gains, Model

# What is left of a number after elimination counts as zero below this share of its terms.
NEGLIGIBLE = 1e-11


class Sequential(NamedTuple):
    """The state between calls, working space and output, for d unknowns in δ."""

    a: Array  # (m, d + 1): [A | a]
    R: Array  # (d, d + 1)
    delta: Array  # (d + 1,): the estimate so far, then 1
    sizes: Array  # (d,): the squared length of each column so far
    firsts: Array  # (d, d + 2): the rows that each identified a direction, then their date and turn
    rows: Array  # (4, k, d + 1): the data [0 | y], innovations, whitened innovations, and those times R^-1
    beta: Array  # (T, m)
    innovations: Array  # (T, k)
    forecast_cov: Array  # (T, k, k): given δ on entry, in its lower triangle
    deviance: Array  # (T,): each date's part of -2 log-likelihood, but for its pivots and the identifying rows


@step
def _solve_row(R: Array, row: Array, out: Array) -> bool:
    """out = row R^-1. False if the row has a part in a direction that is not identified."""
    d = R.shape[0]
    for j in range(d):
        out[j] = row[j]
    for j in range(d):
        if R[j, j] != 0.0:
            out[j] /= R[j, j]
            for p in range(j + 1, d):
                out[p] -= out[j] * R[j, p]
        elif out[j] != 0.0:
            terms = 0.0
            for p in range(j):
                terms += abs(out[p] * R[p, j])
            if abs(out[j]) > NEGLIGIBLE * terms:
                return False
            out[j] = 0.0
    return True


@step
def _at_estimate(row: Array, delta: Array) -> float:
    total = 0.0
    for j in range(row.shape[0]):
        total += row[j] * delta[j]
    return total


@step
def _rotate_in(s: Sequential, row: Array, rest: Array, t: int, turn: int) -> None:
    """Add one row to the least squares problem."""
    R, d, deviance = s.R, s.R.shape[0], 0.0
    for j in range(d + 1):
        rest[j] = row[j]
    for j in range(d):
        s.sizes[j] += row[j] * row[j]
    for j in range(d):
        if R[j, j] != 0.0:
            length = np.hypot(R[j, j], rest[j])
            cosine, sine = R[j, j] / length, rest[j] / length
            deviance -= 2.0 * np.log(abs(cosine))
            for p in range(j, d + 1):
                R[j, p], rest[p] = cosine * R[j, p] + sine * rest[p], cosine * rest[p] - sine * R[j, p]
        elif rest[j] * rest[j] > NEGLIGIBLE**2 * s.sizes[j]:
            for p in range(d + 1):
                R[j, p], s.firsts[j, p] = rest[p] if p >= j else 0.0, row[p]
            s.firsts[j, d], s.firsts[j, d + 1] = t, turn
            return
    s.deviance[t] += deviance + rest[d] * rest[d]


@kernel
def run(model: Model, gains: Gains, y: Array, s: Sequential, start: int, stop: int) -> None:
    """Filter y (T, k) over dates start..stop-1."""
    R, delta, k, d = s.R, s.delta, y.shape[1], s.R.shape[0]
    data, v, white, solved = s.rows[0], s.rows[1], s.rows[2], s.rows[3]
    for t in range(start, stop):
        for i in range(k):
            data[i, d] = y[t, i]
        innovate(model, gains, t, data, s.a, v, white)
        F = s.forecast_cov[t]
        for i in range(k):
            known = _solve_row(R, v[i], solved[i])
            solved[i, d] = 0.0 if known else np.nan
            s.innovations[t, i] = _at_estimate(v[i], delta) if known and y[t, i] == y[t, i] else np.nan
            for j in range(i + 1):
                F[i, j] = F[j, i] = F[i, j] + _at_estimate(solved[i], solved[j])

        for i in range(k):
            if dated(model.observed, t)[i]:
                _rotate_in(s, white[i], solved[0], t, i)
        identified = True
        for j in range(d - 1, -1, -1):
            identified &= R[j, j] != 0.0
            delta[j] = -_at_estimate(R[j, j + 1 :], delta[j + 1 :]) / R[j, j] if R[j, j] != 0.0 else 0.0
        for i in range(s.beta.shape[1]):
            known = identified or _solve_row(R, s.a[i], solved[0])
            s.beta[t, i] = _at_estimate(s.a[i], delta) if known else np.nan
