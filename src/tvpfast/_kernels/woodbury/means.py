"""Forward and back substitution through the Woodbury factorisation, for any number c of right-hand sides.

    forward, from a = the start:    w = L^-1 (y - Z a),        a += W'w
    backward, from r = 0:           u = L^-T (w - W r),        r += Z'u
    then                            ε_t = H u_t,   η_t = Q r_t,   and β is the running sum of η from its last value a

One right-hand side is vectorised along the coefficients, and several along the right-hand sides.
"""

from typing import NamedTuple

from ..._types import Array
from ..tools.compiler import kernel, step
from ..tools.products import add_product, multiply, subtract_product
from ..tools.simd import LANES, dot, prefetch
from ..tools.views import address, advanced, copy, dated, matrix
from .model import Gains, Model, add_design_transposed, design_times

_RUN = 128  # dates in one product with a covariance: too few for BLAS, which would wake its threads


class Sides(NamedTuple):
    """Right-hand sides on their way through the substitution."""

    a: Array  # (padded m, c)
    r: Array  # (padded m, c)
    white: Array  # (T, k, c): w
    u: Array  # (T, k, c)
    scores: Array  # (T, m, c): r after each date
    scratch: Array  # (k, c)


@step
def innovate(model: Model, gains: Gains, t: int, y: Array, a: Array, v: Array, w: Array) -> None:
    """One forward step for the columns of y (k, c). Leaves y - Z a in v; a missing y counts as zero."""
    design_times(v, model.X[t], model.e, a)
    for i in range(y.shape[0]):
        for j in range(y.shape[1]):
            v[i, j] = (y[i, j] if y[i, j] == y[i, j] else 0.0) - v[i, j]
    multiply(w, gains.Linv[t], v)
    add_product(a[: model.X.shape[2] * model.e], gains.W[t].T, w)


@kernel
def forward_many(model: Model, gains: Gains, y: Array, sides: Sides, start: int, stop: int) -> None:
    """Substitute forward over dates start..stop-1. `y` is (T or 1, k, c)."""
    for t in range(start, stop):
        innovate(model, gains, t, dated(y, t), sides.a, sides.scratch, sides.white[t])


@kernel
def backward_many(model: Model, gains: Gains, sides: Sides, start: int, stop: int) -> None:
    """Substitute back over dates stop-1..start."""
    m, v, r = sides.scores.shape[1], sides.scratch, sides.r
    for t in range(stop - 1, start - 1, -1):
        copy(v, sides.white[t])
        subtract_product(v, gains.W[t, :, :m], r)
        multiply(sides.u[t], gains.Linv[t].T, v)
        add_design_transposed(r, model.X[t], model.e, sides.u[t])
        copy(sides.scores[t], r)


@step
def _fetch(gains: Gains, t: int, row: int) -> None:
    """Ask for a row of W, while scalar work hides the wait."""
    _, k, width = gains.W.shape
    for column in range(0, width, LANES):
        prefetch(advanced(address(gains.W), (t * k + row) * width + column))


@kernel
def forward_one(model: Model, gains: Gains, y: Array, sides: Sides, start: int, stop: int) -> None:
    """`forward_many` for c = 1."""
    _, k, width = gains.W.shape
    _, rows, n = model.X.shape
    e = model.e
    a, v = matrix(sides.a, 1, width), sides.scratch
    for t in range(start, stop):
        X, Linv, w, data = model.X[t], gains.Linv[t], matrix(sides.white[t], 1, k), dated(y, t)
        for g in range(rows):
            for i in range(e):
                _fetch(gains, t + 1, g * e + i)
                total = data[g * e + i, 0]
                total = total if total == total else 0.0
                for j in range(n):
                    total -= X[g, j] * a[0, j * e + i]
                v[g * e + i, 0] = total
        for i in range(k):
            total = 0.0
            for j in range(i + 1):
                total += Linv[i, j] * v[j, 0]
            w[0, i] = total
        add_product(a, w, gains.W[t])


@kernel
def backward_one(model: Model, gains: Gains, sides: Sides, start: int, stop: int) -> None:
    """`backward_many` for c = 1."""
    _, k, width = gains.W.shape
    _, rows, n = model.X.shape
    e = model.e
    r, v = matrix(sides.r, 1, width)[0], sides.scratch
    for t in range(stop - 1, start - 1, -1):
        X, Linv, u, scores = model.X[t], gains.Linv[t], sides.u[t], sides.scores[t]
        for i in range(k):
            v[i, 0] = sides.white[t, i, 0] - dot(gains.W[t, i], r)
        for g in range(rows):
            for i in range(e):
                _fetch(gains, t - 1, g * e + i)
                total = 0.0
                for j in range(g * e + i, k):
                    total += Linv[j, g * e + i] * v[j, 0]
                u[g * e + i, 0] = total
                for j in range(n):
                    r[j * e + i] += X[g, j] * total
        for j in range(n * e):
            scores[j, 0] = r[j]


@kernel
def apply_covariance(covariance: Array, sides: Array, out: Array, start: int, stop: int) -> None:
    """out_t = covariance_t sides_t over dates start..stop-1, for arrays (T, size, c). A matrix may be padded."""
    _, size, c = sides.shape
    full = covariance.shape[1] >= size
    if full and c == 1 and covariance.shape[0] == 1:
        for t in range(start, stop, _RUN):
            count = min(_RUN, stop - t)
            multiply(matrix(out[t], count, size), matrix(sides[t], count, size), covariance[0])
        return
    for t in range(start, stop):
        block = dated(covariance, t)
        if full:
            multiply(out[t], block[:, :size], sides[t])
        else:
            for i in range(size):
                for j in range(c):
                    out[t, i, j] = block[0, i] * sides[t, i, j]


@kernel
def sum_backward(last: Array, steps: Array, path: Array) -> None:
    """Fill the (T, size) `path` that ends at `last` and moves by `steps`. Leaves in `last` where it started."""
    for t in range(path.shape[0] - 1, -1, -1):
        for i in range(path.shape[1]):
            path[t, i] = last[i]
            last[i] -= steps[t, i]
