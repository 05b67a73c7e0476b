"""The Woodbury form for a few coefficients over a long sample, compiled for one shape.

With sizes fixed, every loop unrolls and the whole state stays in registers. H is whitened away and a date's entries
are taken one at a time, so that each pivot is a scalar:

    forward:     f = z'P z + 1,    K = P z / f,    v = y - z'a,    a += K v,    P -= f K K'
    backward:    u = v / f - K'r,    r += z u,    N <- z z' / f + (I - z K') N (I - K z'),    P += f K K'
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from .compiler import kernel, step
from .views import local

STRETCH = 256  # dates between saved copies of P
LOGDET, SQUARES, CANCELLATION, AMPLIFICATION = range(4)


class Small(NamedTuple):
    """Input, state between calls, and output. A date is observed whole, or is NaN."""

    y: Array  # (T, k)
    X: Array  # (T, g, n)
    root: Array  # (2, k, k): L and L^-1, with L L' = H
    Q: Array  # (m, m)
    P: Array  # (m, m)
    N: Array  # (m, m)
    lines: Array  # (4, m): a, r, the largest diag(P), the least variance
    totals: (
        Array  # (4,): log det Ω for H = I, Σ v² / f, the worst cancellation in f, the largest tr(N diag(P))
    )
    K: Array  # (T, k, m); may share memory with beta
    f: Array  # (T or 0, k): kept for the variances only
    saved: Array  # (stretches or 0, m, m): P_{t|t}
    beta: Array  # (T, m)
    eta: Array  # (T, m)
    resid: Array  # (T, k): v / f between the passes
    var: Array  # (T or 0, m)


@step
def _copy(out: Array, source: Array, rows: int, columns: int) -> None:
    for i in range(rows):
        for j in range(columns):
            out[i, j] = source[i, j]


@step
def _whitened_row(z: Array, X: Array, Linv: Array, t: int, row: int, n: int, e: int) -> None:
    """z = one row of L^-1 Z_t."""
    for j in range(n):
        if e > 1:
            for i in range(e):
                z[0, j * e + i] = X[t, 0, j] * Linv[row, i]
        else:
            z[0, j] = Linv[row, 0] * X[t, 0, j]
            for g in range(1, row + 1):
                z[0, j] += Linv[row, g] * X[t, g, j]


def _named(function: Any, *shape: int) -> Any:
    function.__qualname__ = "_".join(map(str, (function.__name__, *shape)))  # a cache file for each shape
    return kernel(function)


@cache
def forward_kernel(k: int, n: int, e: int) -> Any:
    """The forward pass over dates start..stop-1, from P = P_{t|t-1}."""
    m = n * e

    def forward(s: Small, start: int, stop: int) -> None:
        P, Q, Linv, lines, z, u = local(m, m), local(m, m), local(k, k), local(4, m), local(1, m), local(1, m)
        _copy(P, s.P, m, m)
        _copy(Q, s.Q, m, m)
        _copy(Linv, s.root[1], k, k)
        _copy(lines, s.lines, 4, m)
        determinant, logdet, squares, cancellation = 1.0, 0.0, 0.0, s.totals[CANCELLATION]
        for t in range(max(start, 0), stop):
            for i in range(m):
                lines[2, i] = max(lines[2, i], P[i, i])
            if s.y[t, 0] == s.y[t, 0]:
                for row in range(k):
                    _whitened_row(z, s.X, Linv, t, row, n, e)
                    f, v, size = 1.0, 0.0, 0.0
                    for i in range(row + 1):
                        v += Linv[row, i] * s.y[t, i]
                    for i in range(m):
                        u[0, i] = P[i, 0] * z[0, 0]
                        for j in range(1, m):
                            u[0, i] += P[max(i, j), min(i, j)] * z[0, j]
                        f += z[0, i] * u[0, i]
                        v -= z[0, i] * lines[0, i]
                        size += z[0, i] * z[0, i] * lines[2, i]
                    inverse = 1.0 / f
                    for i in range(m):
                        s.K[t, row, i] = gain = u[0, i] * inverse
                        lines[0, i] += gain * v
                        for j in range(i + 1):
                            P[i, j] -= gain * u[0, j]
                    s.resid[t, row] = v * inverse
                    if s.f.shape[0]:
                        s.f[t, row] = f
                    squares += v * v * inverse
                    cancellation = max(cancellation, size * inverse if f > 0.0 else np.inf)
                    determinant *= f
                    if determinant > 1e100:
                        logdet, determinant = logdet + np.log(determinant), 1.0
            if s.saved.shape[0] and (t % STRETCH == STRETCH - 1 or t == s.y.shape[0] - 1):
                _copy(s.saved[t // STRETCH], P, m, m)
            for i in range(m):
                for j in range(i + 1):
                    P[i, j] += Q[i, j]
        _copy(s.P, P, m, m)
        _copy(s.lines, lines, 4, m)
        s.totals[LOGDET] += logdet + np.log(determinant)
        s.totals[SQUARES] += squares
        s.totals[CANCELLATION] = cancellation

    return _named(forward, k, n, e)


@cache
def backward_kernel(k: int, n: int, e: int, variances: bool) -> Any:
    """The backward pass over dates stop-1..start, which are whole stretches."""
    m = n * e

    def backward(s: Small, start: int, stop: int) -> None:
        P, N, Q, L, Linv, lines = local(m, m), local(m, m), local(m, m), local(k, k), local(k, k), local(4, m)
        z, K, A, u = local(1, m), local(1, m), local(1, m), local(1, k)
        _copy(N, s.N, m, m)
        _copy(Q, s.Q, m, m)
        _copy(L, s.root[0], k, k)
        _copy(Linv, s.root[1], k, k)
        _copy(lines, s.lines, 4, m)
        amplification = s.totals[AMPLIFICATION]
        for back in range(stop - start):
            t = max(stop - 1 - back, 0)
            if variances:
                if t % STRETCH == STRETCH - 1 or t == s.y.shape[0] - 1:
                    _copy(P, s.saved[t // STRETCH], m, m)
                trace = 0.0
                for i in range(m):
                    var = P[i, i]
                    for j in range(m):
                        half = 0.5 * N[j, j] * P[max(i, j), min(i, j)]
                        for p in range(j):
                            half += N[j, p] * P[max(i, p), min(i, p)]
                        var -= 2.0 * half * P[max(i, j), min(i, j)]
                    s.var[t, i] = var
                    lines[3, i] = min(lines[3, i], var)
                    trace += N[i, i] * lines[2, i]
                amplification = max(amplification, trace)
            if s.y[t, 0] == s.y[t, 0]:
                for row in range(k - 1, -1, -1):
                    _whitened_row(z, s.X, Linv, t, row, n, e)
                    u[0, row] = s.resid[t, row]
                    for i in range(m):
                        K[0, i] = s.K[t, row, i]
                        u[0, row] -= K[0, i] * lines[1, i]
                    for i in range(m):
                        lines[1, i] += z[0, i] * u[0, row]
                    if variances:
                        f = s.f[t, row]
                        weight = 1.0 / f
                        for i in range(m):
                            A[0, i] = N[i, 0] * K[0, 0]
                            for j in range(1, m):
                                A[0, i] += N[max(i, j), min(i, j)] * K[0, j]
                            weight += K[0, i] * A[0, i]
                        for i in range(m):
                            A[0, i] -= 0.5 * weight * z[0, i]
                            for j in range(i + 1):
                                N[i, j] -= z[0, i] * A[0, j] + A[0, i] * z[0, j]
                                P[i, j] += f * K[0, i] * K[0, j]
                for i in range(k):
                    total = 0.0
                    for j in range(i + 1):
                        total += L[i, j] * u[0, j]
                    s.resid[t, i] = total
            else:
                for i in range(k):
                    s.resid[t, i] = np.nan
            for i in range(m):
                total = 0.0
                for j in range(m):
                    total += Q[i, j] * lines[1, j]
                    P[i, j] -= Q[i, j]
                s.beta[t, i], s.eta[t, i] = lines[0, i], total
                lines[0, i] -= total
        _copy(s.N, N, m, m)
        _copy(s.lines, lines, 4, m)
        s.totals[AMPLIFICATION] = amplification

    return _named(backward, k, n, e, variances)
