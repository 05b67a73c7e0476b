"""The factorisation and substitution that `path` needs, in one kernel traced for a small model's shape.

The equations are those of `woodbury.factor` and `woodbury.means`, with F = Z P Z' + H = M D M' for a unit triangular M.
H may be dated, a missing entry has 1 / D = 0, and a second right-hand side goes forward only.
"""

from functools import cache, partial
from typing import Any, NamedTuple

from ..tools.traced_algebra import Design, diagonal
from ..tools.tracing import Block, Code, Index, layout, traced

# The lines: the filtered means of both sides, r, diag(P), its largest value, and the most by which each term of a pivot
# exceeded that pivot. The last begins with the sum of those, which is NaN if a pivot failed.
MEAN, SECOND_MEAN, SCORE, DIAGONAL, PEAK, TERMS, VERDICT, LINES = range(8)


class Arrays(NamedTuple):
    """The kernel's arrays, in the order that they are passed, and in traced code their `Block`s."""

    data: Any  # (T, k)
    start: Any  # (s,)
    second_data: Any  # (T, k)
    second_start: Any  # (s,)
    observed: Any  # (T, k): 1 or 0
    X: Any  # (T, n)
    H: Any  # (T or 1, k, k)
    Q: Any  # (s, s)
    P0: Any  # (s, s)
    P: Any  # (s, padded s): ends as P_{T+1|T}
    lines: Any  # (LINES, padded s)
    W: Any  # (T, k, padded s)
    M: Any  # (T, k, k): with D^-1/2 on its diagonal
    u: Any  # (T, k): w between the passes
    r: Any  # (T, s)


def _observe(code: Code, s: Arrays, t: Index, P: Block, lines: Block) -> None:
    """Eliminate date t, and update both means."""
    k, H, M = s.W.rows, s.H.at(t), s.M.at(t)
    Z = Design(code, s.X.at(t), k)
    U = Z.times(P)
    F = [[Z.dot(U[i], j) + H[i, j] for j in range(i + 1)] for i in range(k)]
    v = [s.data.at(t)[0, i] - Z.dot(lines[MEAN], i) for i in range(k)]
    second = [s.second_data.at(t)[0, i] - Z.dot(lines[SECOND_MEAN], i) for i in range(k)]
    inverses = []
    for j in range(k):
        inverses.append(s.observed.at(t)[0, j] * (1.0 / F[j][j]))
        for i in range(j + 1, k):
            M[i, j] = ratio = F[i][j] * inverses[j]
            U[i], v[i], second[i] = U[i] - ratio * U[j], v[i] - ratio * v[j], second[i] - ratio * second[j]
            F[i][j + 1 :] = [F[i][p] - ratio * F[p][j] for p in range(j + 1, i + 1)]
        M[j, j] = scale = inverses[j].sqrt()
        s.W.at(t)[j] = W = scale * U[j]
        s.u.at(t)[0, j] = w = scale * v[j]
        lines[MEAN] += w * W
        lines[SECOND_MEAN] += (scale * second[j]) * W
        lines[DIAGONAL] -= W * W
    terms = Z.spread[0] * Z.spread[0] * lines[PEAK] + Z.tiled([H[j, j] * (1.0 / Z.n) for j in range(k)], 0)
    lines[TERMS] = lines[TERMS].maximum(terms * Z.tiled(inverses, 0))


def _revisit(code: Code, s: Arrays, t: Index, lines: Block) -> None:
    """Substitute back through date t."""
    k, M = s.W.rows, s.M.at(t)
    u = [M[i, i] * (s.u.at(t)[0, i] - (s.W.at(t)[i] * lines[SCORE]).sum()) for i in range(k)]
    for i in reversed(range(k)):
        s.u.at(t)[0, i] = u[i]
        u[:i] = [u[j] - M[i, j] * u[i] for j in range(i)]
    s.r.at(t)[0] = lines[SCORE] = lines[SCORE] + Design(code, s.X.at(t), k).transposed_times(u)


def _substitute(k: int, code: Code, blocks: list[Block], start: Index, stop: Index) -> None:
    s, Q, lines = Arrays(*blocks), code.local(code.size), code.local(LINES)
    for i in code.each(code.size):
        Q[i], s.P[i] = s.Q[i], s.P0[i] + s.Q[i]
    lines[MEAN], lines[SECOND_MEAN], lines[DIAGONAL] = s.start[0], s.second_start[0], diagonal(code, s.P0)
    drift = diagonal(code, Q)
    with code.held(s.P) as P:
        for t in code.loop(start, stop):
            lines[DIAGONAL] += drift
            lines[PEAK] = lines[PEAK].maximum(lines[DIAGONAL])
            _observe(code, s, t, P, lines)
            W = s.W.at(t)
            rows = [W[p] for p in range(k)]
            for i in code.each(code.size):
                row = P[i] + Q[i]
                for p in range(k):
                    row -= W[p, i] * rows[p]
                P[i] = row
    for gone in code.loop(start, stop):
        _revisit(code, s, start + stop - 1 - gone, lines)
    s.lines[MEAN], s.lines[SECOND_MEAN] = lines[MEAN], lines[SECOND_MEAN]
    s.lines[VERDICT, 0] = (lines[TERMS] + 0.0 * lines[MEAN]).sum()


@cache
def substitution_kernel(k: int, n: int, dated: bool) -> Any:
    """The kernel (arrays, 0, T)."""
    s, width = n * k, layout(n * k)[1]
    shapes = Arrays(
        data=(1, k), start=(1, s), second_data=(1, k), second_start=(1, s), observed=(1, k), X=(1, n), H=(k * dated, k),
        Q=(s, s), P0=(s, s), P=(s, width), lines=(LINES, width), W=(k, width), M=(k, k), u=(1, k), r=(1, s),
    )  # fmt: skip
    return traced(partial(_substitute, k), s, shapes, name=f"draw_{k}_{n}_{dated}")
