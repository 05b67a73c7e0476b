"""The backward pass for the variances in Woodbury form: V_t = P - P N P, with P = P_{t|t}.

Going back one date, with K = L^-T W:

    A = K N,    D = L^-T L^-1 + A K',    E = A - D Z / 2,    N <- N - Z'E - E'Z,    P <- P + W'W - Q

Forming P N P costs O(m³). With a constant Q its diagonal has a recursion of its own that costs O(m² k), in
c = diag(P N Q) and d = diag(Q N Q), where sums run down the columns of elementwise products:

    c += Σ (K - A P) ∘ Z Q,    d -= 2 Σ E Q ∘ Z Q,    var <- var - diag(Q) + 2 c - d,    c -= d

Rounding errors are summed three times over here, so each stretch of dates starts again from the saved P and from
P N P itself. The gap that this closes is the recursion's measured error.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .compiler import kernel, step
from .model import Gains, Model, add_design_transposed, design_times, load_covariance, load_design
from .products import add_product_less, multiply
from .simd import dot
from .symmetric import symmetrize
from .views import dated, matrix

EPSILON = float(np.finfo(np.float64).eps)
VAR, CROSS, DRIFT, LEAST, PEAK_N, ERROR = range(6)


class Backward(NamedTuple):
    """The state between calls, and zeroed working space. Rows of m entries are padded."""

    N: Array  # (m, m)
    P: Array  # (m, m)
    Q: Array  # (m, m)
    peak: Array  # (m,): from the forward pass
    lines: Array  # (6, m): var, c, d, the stretch's least variance, the largest diag(N), the worst relative error
    G: Array  # (m, m)
    Z: Array  # (k, m)
    rows: Array  # (5, k, m): K, A, E, Z Q, and a product
    D: Array  # (k, k)


@step
def _absorb(model: Model, gains: Gains, t: int, work: Backward) -> None:
    """Add date t's information to N, leaving K, A, -2 E and D in the working space."""
    Linv, K, A, E, D = gains.Linv[t], work.rows[0], work.rows[1], work.rows[2], work.D
    k, width = K.shape
    multiply(K, Linv.T, gains.W[t])
    multiply(A, K[:, : model.X.shape[2] * model.e], work.N)
    for i in range(k):
        for j in range(i + 1):
            total = dot(A[i], K[j])
            for p in range(i, k):
                total += Linv[p, i] * Linv[p, j]
            D[i, j] = D[j, i] = total
    load_design(work.Z, model.X[t], model.e)
    multiply(E, D, work.Z)
    for i in range(k):
        for j in range(width):
            E[i, j] -= 2.0 * A[i, j]
    add_design_transposed(work.N, model.X[t], model.e, E)
    symmetrize(work.N)


@step
def _column_sums(out: Array, scale: float, A: Array, B: Array, rows: int) -> None:
    """out += scale * the column sums of A ∘ B over its first `rows` rows."""
    for i in range(rows):
        for j in range(out.shape[0]):
            out[j] += scale * A[i, j] * B[i, j]


@step
def _step_back(model: Model, gains: Gains, t: int, work: Backward, m: int) -> None:
    """Take P from P_{t|t} to P_{t-1|t-1}, which at the first date is the start's covariance."""
    if model.Q.shape[0] > 1:
        load_covariance(work.Q, model.Q[t])
    add_product_less(work.P[:m], gains.W[t].T, gains.W[t], work.Q)


@step
def _restore(model: Model, gains: Gains, t: int, work: Backward, m: int) -> bool:
    """If a stretch ends at date t, take P_{t|t} from the forward pass."""
    if t != gains.W.shape[0] - 1 and (t + 1) % gains.stretch:
        return False
    load_covariance(work.Q, dated(model.Q, t + 1))
    saved = gains.saved[t // gains.stretch]
    for i in range(m):
        for j in range(m):
            work.P[i, j] = saved[i, j] - work.Q[i, j]
    return True


@step
def _bound_errors(work: Backward, total: Array, m: int) -> None:
    """Raise each coefficient's worst relative error to what rounding may have done to the variances `total`.

    P's errors are a share of its peak, and reach V through I - P N. Call it after the date's step back.
    """
    lines, amplification = work.lines, 0.0
    for i in range(m):
        lines[PEAK_N, i] = max(lines[PEAK_N, i], work.N[i, i])
        amplification += lines[PEAK_N, i] * work.peak[i]
    for i in range(m):
        error = EPSILON * (work.peak[i] + amplification * abs(work.P[i, i] + work.Q[i, i]))
        if error > lines[ERROR, i] * total[i]:
            lines[ERROR, i] = error / total[i] if total[i] > 0.0 else np.inf
        lines[LEAST, i] = min(lines[LEAST, i], total[i])


@kernel
def diagonals(
    model: Model, gains: Gains, work: Backward, recursive: bool, var: Array, add: bool, start: int, stop: int
) -> None:
    """Write diag(V_t) to `var` (T, m), or `add` it, over dates stop-1..start."""
    (T, m), k = var.shape, work.D.shape[0]
    P, Q, G, lines = work.P, work.Q, matrix(work.G, m, work.G.shape[1]), work.lines
    K, A, E, ZQ, product = work.rows[0], work.rows[1], work.rows[2], work.rows[3], work.rows[4]
    for t in range(stop - 1, start - 1, -1):
        if _restore(model, gains, t, work, m) or t == 0 or not recursive:
            if t < T - 1:
                multiply(G, P[:m, :m], work.N)
            for i in range(m):
                exact = P[i, i] - dot(G[i], P[i])
                if recursive and t < T - 1 and exact != lines[VAR, i]:
                    lines[ERROR, i] = max(lines[ERROR, i], abs(exact - lines[VAR, i]) / abs(lines[LEAST, i]))
                lines[VAR, i], lines[LEAST, i] = exact, np.inf
            if recursive and 0 < t < T - 1:
                for i in range(m):
                    lines[CROSS, i] = dot(G[i], Q[i])
                multiply(G, Q[:m, :m], work.N)
                for i in range(m):
                    lines[DRIFT, i] = dot(G[i], Q[i])
        for i in range(m):
            var[t, i] = lines[VAR, i] + var[t, i] if add else lines[VAR, i]

        _absorb(model, gains, t, work)
        if recursive:
            design_times(ZQ, model.X[t], model.e, Q)
            multiply(product, A[:, :m], P)
            _column_sums(lines[CROSS], 1.0, K, ZQ, k)
            _column_sums(lines[CROSS], -1.0, product, ZQ, k)
            multiply(product, E[:, :m], Q)
            _column_sums(lines[DRIFT], 1.0, product, ZQ, k)
            for i in range(m):
                lines[VAR, i] += 2.0 * lines[CROSS, i] - lines[DRIFT, i] - Q[i, i]
                lines[CROSS, i] -= lines[DRIFT, i]
        _step_back(model, gains, t, work, m)
        _bound_errors(work, var[t], m)


@kernel
def blocks(
    model: Model, gains: Gains, work: Backward, cov: Array, extra: Array, start: int, stop: int
) -> None:
    """Write V_t to cov[t - start], of shape (padded m, padded m), over dates stop-1..start.

    Errors are judged against diag(V_t) + `extra` (T or 1, m).
    """
    m = extra.shape[1]
    P, G, total = work.P, matrix(work.G, m, work.G.shape[1]), work.lines[VAR]
    for t in range(stop - 1, start - 1, -1):
        _restore(model, gains, t, work, m)
        V = cov[t - start]
        multiply(G, P[:m, :m], work.N)
        multiply(V[:m], G[:, :m], P)
        for i in range(m):
            for j in range(V.shape[1]):
                V[i, j] = P[i, j] - V[i, j]
            total[i] = V[i, i] + dated(extra, t)[i]
        symmetrize(V)
        _absorb(model, gains, t, work)
        _step_back(model, gains, t, work, m)
        _bound_errors(work, total, m)


@kernel
def information(
    model: Model, gains: Gains, work: Backward, D: Array, N: Array, start: int, stop: int
) -> None:
    """Write D_t = Var(u_t) to D (T, k, k) and the diagonal of N_t = Var(r_t) to N (T, m), and add N_t to G."""
    for t in range(stop - 1, start - 1, -1):
        _absorb(model, gains, t, work)
        load_covariance(D[t], work.D)
        for i in range(N.shape[1]):
            N[t, i] = work.N[i, i]
            for j in range(work.N.shape[1]):
                work.G[i, j] += work.N[i, j]
