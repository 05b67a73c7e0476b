"""The rest of a sweep of Primiceri's model, once the coefficients are drawn. With dates last, as in `walk`:

    e_i = Σ_{j<i} a_ij e_j + u_i,    u_i ~ N(0, exp(h_i))

Each row of a, and h, is a random walk. The order is Del Negro and Primiceri's: Q; then a and S, a row at a time;
and only then, in `variances`, the auxiliary variables, h and W.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..tools.compiler import kernel, step
from ..tools.views import copy, matrix_at
from .log_chi2 import exp
from .path import PathDraw
from .walk import Moves, Walk, accept, draw_path, note_variances, propose

SUMS = {"contract", "reassoc"}  # a sum over dates may be taken in vector lanes


class Errors(NamedTuple):
    """What the steps hand on, and room."""

    states: Array  # (k (k + 1) / 2, N): the rows of a, then h
    seen: Array  # (N,): 1 at a date with an observation, and otherwise 0
    e: Array  # (k, N)
    u: Array  # (k, N)
    weights: Array  # (k, N): seen exp(-h / 2)
    whitener: Array  # (k k, N): the lower triangle of H^-1/2
    lines: Array  # (5, k, N)
    sums: Array  # (COMPONENTS + 1, N)
    gains: Array  # (N k (k + 2),)
    misfits: Array  # (k,)


def _misfit(whitener: Array, errors: Array, line: Array) -> float:
    """Minus the Gaussian log-likelihood of `errors` (g, N), but for a constant."""
    (g, N), total = errors.shape, 0.0
    for i in range(g):
        for t in range(N):
            line[t] = whitener[i * g + i, t] * errors[i, t]
        for j in range(i):
            for t in range(N):
                line[t] += whitener[i * g + j, t] * errors[j, t]
        for t in range(N):
            total += line[t] * line[t]
    return 0.5 * total


misfit = step(_misfit, fastmath=SUMS, forceinline=False)


@kernel
def interweave(
    walk: Walk, moves: Moves, sweep: int, loadings: Array, equations: Array, whitener: Array, errors: Array, room: Array
) -> None:
    """Draw the covariance of a walk whose entry c, times its `loadings`, is part of the mean in `equations[c]`."""
    trial, line = matrix_at(room, 0, len(errors), errors.shape[1]), room[1, 0]
    current = misfit(whitener, errors, line)
    for move in range(moves.blocks.shape[1]):
        if propose(walk, moves, sweep, move):
            copy(trial, errors)
            for c in range(len(loadings)):
                changed = trial[equations[c]]
                for t in range(len(changed)):
                    changed[t] -= loadings[c, t] * walk.trial[c, t]
            proposed = misfit(whitener, trial, line)
            if proposed - current < moves.patience[sweep, move]:
                accept(walk)
                copy(errors, trial)
                current = proposed
    note_variances(walk)


@kernel
def begin(errors: Errors, draw: PathDraw, moving: Array, path: Array) -> None:
    """Take over a draw of the coefficients. Those that are `moving` go to `path` (q, N)."""
    k, N = errors.e.shape
    h = errors.states[len(errors.states) - k :]
    for c in range(len(moving)):
        path[c, 0] = draw.start[moving[c]]
        for t in range(1, N):
            path[c, t] = draw.path[t - 1, moving[c]]
    for i in range(k):
        for t in range(1, N):
            errors.e[i, t] = draw.errors[t - 1, i]
        for t in range(N):
            errors.weights[i, t] = errors.whitener[i * k + i, t] = errors.seen[t] * exp(-0.5 * h[i, t])
        for j in range(i):
            for t in range(N):
                errors.whitener[i * k + j, t] = -errors.weights[i, t] * errors.states[i * (i - 1) // 2 + j, t]


@kernel
def draw_row(errors: Errors, walk: Walk, normals: Array) -> None:
    """Draw row d of a, and set its u. `normals` has N (d + 1) entries."""
    (d, N), e = walk.path.shape, errors.e
    draw_path(walk, e[:d], e[d : d + 1], errors.weights[d : d + 1], normals, errors.gains)
    copy(walk.path, walk.trial)
    copy(errors.u[d], e[d])
    for j in range(d):
        for t in range(N):
            errors.u[d, t] -= walk.path[j, t] * e[j, t]


@kernel
def assemble(states: Array, roots: Array) -> None:
    """Fill the lower triangles of `roots` (count, k, k) with the Cholesky factors of H at the last `count` columns."""
    count, k, _ = roots.shape
    for t in range(count):
        column = states.shape[1] - count + t
        for i in range(k):
            roots[t, i, i] = np.exp(0.5 * states[len(states) - k + i, column])
            for j in range(i):
                total = 0.0
                for p in range(j, i):
                    total += states[i * (i - 1) // 2 + p, column] * roots[t, p, j]
                roots[t, i, j] = total
