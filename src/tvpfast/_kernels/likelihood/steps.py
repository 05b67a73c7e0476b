"""The steps' scores from the errors' scores, for a VAR design."""

from ..._types import Array
from ..tools.compiler import kernel


@kernel
def sum_scores(x: Array, u: Array, r: Array) -> None:
    """r_t = Σ x_s ⊗ u_s over s ≥ t, for x (T, n), u (T, k) and r (T, n k)."""
    (T, n), k = x.shape, u.shape[1]
    for t in range(T - 1, -1, -1):
        for j in range(n):
            for i in range(k):
                r[t, j * k + i] = x[t, j] * u[t, i]
        if t < T - 1:
            for j in range(n * k):
                r[t, j] += r[t + 1, j]
