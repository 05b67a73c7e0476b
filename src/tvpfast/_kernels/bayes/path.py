"""A draw of the coefficients' path, around one substitution through the Woodbury factorisation (Durbin and Koopman).

simulate    steps η* and errors ε* from the model, and the path β* that they lead to zero by
substitute  y - Z β* - ε*, from a draw of the start less that of β*, for the scores r and u
correct     η = η* + Q r,    ε = ε* + H u,    and β is the running sum of η from its last value
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..tools.compiler import kernel, step
from ..tools.products import add_product, multiply
from ..tools.views import dated, matrix, matrix_at


class Model(NamedTuple):
    """The data, the start, and roots C of the covariances C C'. Of the state's s entries, q move."""

    y: Array  # (T, k), with zero for a missing entry
    X: Array  # (T, n)
    b0: Array  # (s,)
    start_root: Array  # (s, s)
    H_root: Array  # (T or 1, k, k)
    Q_root: Array  # (q, s): transposed


class PathDraw(NamedTuple):
    """A draw of the state, with the disturbances that it implies and the covariances that it was drawn under."""

    start: Array  # (s,): before the first date
    path: Array  # (T, s)
    steps: Array  # (T, s)
    errors: Array  # (T, k), drawn for missing entries too
    H: Array  # (T or 1, k, k)
    Q: Array  # (s, s)


class Totals(NamedTuple):
    """Sums over sweeps. The state is measured from the prior's mean, so that its variance does not cancel."""

    path: Array  # (T, s)
    squares: Array  # (T, s)
    products: Array  # (k, k): of the state's first entries at the last date, which may be constant intercepts
    H: Array  # (T or 1, k, k)
    Q: Array  # (s, s)
    spread: Array  # like H: standard deviations on the diagonal, and correlations below it


@step
def _sum_steps(draw: PathDraw) -> None:
    """Fill the path that ends at `draw.start`, and leave there where it started."""
    start, path, steps = draw.start, draw.path, draw.steps
    for t in range(len(path) - 1, -1, -1):
        for c in range(len(start)):
            path[t, c] = start[c]
            start[c] -= steps[t, c]


@kernel
def simulate(model: Model, draw: PathDraw, normals: Array, data: Array) -> None:
    """Set `data` (T, k) and `draw.start` to what is to be substituted. `normals` has T (q + k) + s entries."""
    (T, k), (q, s), n = data.shape, model.Q_root.shape, model.X.shape[1]
    multiply(draw.Q, model.Q_root.T, model.Q_root)
    for t in range(len(draw.H)):
        for i in range(k):
            for j in range(i + 1):
                total = 0.0
                for p in range(k):
                    total += model.H_root[t, i, p] * model.H_root[t, j, p]
                draw.H[t, i, j] = draw.H[t, j, i] = total

    multiply(draw.steps, matrix(normals, T, q), model.Q_root)
    for c in range(s):
        draw.start[c] = 0.0
    _sum_steps(draw)
    shocks = matrix_at(normals, T * q, T, k)
    for t in range(T):
        root = dated(model.H_root, t)
        for i in range(k):
            error = signal = 0.0
            for j in range(k):
                error += root[i, j] * shocks[t, j]
            for j in range(n):
                signal += model.X[t, j] * draw.path[t, j * k + i]
            draw.errors[t, i], data[t, i] = error, model.y[t, i] - error - signal
    for c in range(s):
        total = model.b0[c] - draw.start[c]
        for j in range(s):
            total += model.start_root[c, j] * normals[T * (q + k) + j]
        draw.start[c] = total


@kernel
def correct(draw: PathDraw, u: Array, r: Array, last: Array) -> None:
    """Finish the draw, from the scores (T, k, 1) and (T, s, 1) and the substitution's last state (s, 1)."""
    (T, k), s = draw.errors.shape, len(draw.start)
    add_product(draw.steps, matrix(r, T, s), draw.Q)
    for t in range(T):
        H = dated(draw.H, t)
        for i in range(k):
            total = draw.errors[t, i]
            for j in range(k):
                total += H[i, j] * u[t, j, 0]  # which is the mean of a missing entry's error too
            draw.errors[t, i] = total
    for c in range(s):
        draw.start[c] = last[c, 0]
    _sum_steps(draw)


@kernel
def tally(draw: PathDraw, centre: Array, totals: Totals, spread: Array) -> None:
    """Add a draw to the totals, and set `spread` to its own."""
    (T, s), k = draw.path.shape, draw.errors.shape[1]
    for t in range(T):
        for c in range(s):
            shift = draw.path[t, c] - centre[c]
            totals.path[t, c] += shift
            totals.squares[t, c] += shift * shift
    for i in range(k):
        for j in range(k):
            totals.products[i, j] += (draw.path[T - 1, i] - centre[i]) * (draw.path[T - 1, j] - centre[j])
    for i in range(s):
        for j in range(s):
            totals.Q[i, j] += draw.Q[i, j]
    for t in range(len(draw.H)):
        for i in range(k):
            spread[t, i, i] = np.sqrt(draw.H[t, i, i])
            for j in range(i):
                spread[t, i, j] = draw.H[t, i, j] / (spread[t, i, i] * spread[t, j, j])
            for j in range(k):
                totals.H[t, i, j] += draw.H[t, i, j]
                totals.spread[t, i, j] += spread[t, i, j]
