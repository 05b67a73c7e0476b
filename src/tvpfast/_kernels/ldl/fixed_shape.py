"""`block_ldl` for a small model, traced for its shape. Nothing is missing and the start is known.

Four passes alternate in direction. The first two factorise and solve. The last two solve again for the residual of
the normal equations, and the size of that correction is the error.
"""

from functools import cache, partial
from typing import Any, NamedTuple

from ..._types import EPSILON
from ..tools.traced_algebra import Design, bands, diagonal, product_rows, quadratic, shortfall, times
from ..tools.tracing import Block, Code, Index, Value, layout, total, traced

# The lines: b0; diag(Q); what a pass carries from date to date; the largest |γ| and correction; and the least by
# which a variance's tolerance exceeded its rounding error.
START, SCALE, CARRY, SIZE, CORRECTION, SLACK, LINES = range(7)
# The totals: the normal matrix's determinant as a mantissa and a power of two; the sum of squares; and a number that
# is negative or NaN if the result is not accurate.
MANTISSA, POWER, SQUARES, VERDICT, TOTALS = range(5)


class Normal(NamedTuple):
    """The kernels' arrays, and in traced code their `Block`s. Rows of m entries are padded, but for the results."""

    y: Any  # (T, k)
    X: Any  # (T, g, n)
    root: Any  # (2, k, k): L and L^-1, with L L' = H
    squares: Any  # (4, m, m): C with C C' = Q, C', V_t, and room for a product
    lines: Any  # (LINES, m)
    totals: Any  # (TOTALS,)
    inverses: Any  # (T + 1, m, m): -D_t^-1, after a first that is zero
    gamma: Any  # (T + 2, m): between two rows of zeros
    correction: Any  # (T, m)
    weight: Any  # (T,): 1, but 0 at the last date, where no step follows
    beta: Any  # (T, m)
    eta: Any  # (T, m)
    resid: Any  # (T, k)
    var: Any  # (T, m)


def _whitened(code: Code, s: Normal, t: Index, e: int) -> tuple[list[Value], list[Value]]:
    """The rows of L^-1 Z C, and L^-1 (y - Z b0)."""
    Z, Linv, k = Design(code, s.X.at(t), e), s.root.at(1), s.root.rows
    parts = Z.times(s.squares), [s.y.at(t)[0, i] - Z.dot(s.lines[START], i) for i in range(k)]
    rows, y = ([total([Linv[i, j] * part[j] for j in range(i + 1)]) for i in range(k)] for part in parts)
    return rows, y


def _unit(code: Code, column: int, value: Value) -> Value:
    return code.row([value], [0 if c == column else None for c in range(code.size)])


def _sweep(code: Code, D: Block, band: range, totals: Block) -> None:
    """One band of the sweep operator, as in `sweep`."""
    outside = code.row([code.number(1.0)], [None if c in band else 0 for c in range(code.size)])
    F = [[D[i, j] for j in band] for i in band]
    B, W = [D[i] * outside - _unit(code, i, code.number(1.0)) for i in band], code.local(len(band))
    for j in range(len(band)):
        inverse = 1.0 / F[j][j]
        for i in range(j + 1, len(band)):
            ratio = F[i][j] * inverse
            B[i], F[i] = B[i] - ratio * B[j], [a - ratio * b for a, b in zip(F[i], F[j], strict=True)]
        W[j] = B[j] = F[j][j].sqrt() * inverse * B[j]
        D[band[j]] = 0.0 * outside
        totals[0, MANTISSA], power = (totals[0, MANTISSA] * F[j][j]).frexp()
        totals[0, POWER] += power
    for r in code.each(code.size):
        row = D[r] * outside
        for j, w in enumerate(B):
            row -= W[j, r] * w
        D[r] = row


def _factor(e: int, _: Any, code: Code, blocks: list[Block], start: Index, stop: Index) -> None:
    s = Normal(*blocks)
    for t in code.loop(start, stop):
        (rows, y), D, Z = _whitened(code, s, t, e), s.inverses.at(t + 1), code.local(s.root.rows)
        for p, row in enumerate(rows):
            Z[p] = row
        for i in code.each(code.size):
            D[i] = total([s.inverses.at(t)[i]] + [Z[p, i] * row for p, row in enumerate(rows)])
        for i in range(code.size):
            D[i, i] += 1.0 + s.weight.at(t)[0, 0]
        for band in bands(code):
            _sweep(code, D, band, s.totals)
        s.gamma[t + 1] = 0.0 - times(total([s.gamma[t]] + [a * b for a, b in zip(y, rows, strict=True)]), D)


def _substitute(e: int, tolerance: float | None, code: Code, blocks: list[Block], start: Index, stop: Index) -> None:
    s, lines = Normal(*blocks), Normal(*blocks).lines
    C_transposed, V, G = (s.squares.at(i) for i in (1, 2, 3))
    for gone in code.loop(start, stop):
        t = start + stop - 1 - gone
        A = s.inverses.at(t + 1)
        s.gamma[t + 1] -= times(s.gamma[t + 2], A)
        if tolerance:
            for i, row in product_rows(code, A, V):
                G[i] = row
            for i, row in product_rows(code, G, A):
                V[i] = row - A[i]
            s.var.at(t)[0] = var = quadratic(code, C_transposed, V)
            variances, rows = diagonal(code, V), _whitened(code, s, t, e)[0]
            condition = (variances * (2.0 + total([row * row for row in rows]))).sum()
            error = condition * variances.sum() * lines[SCALE]
            lines[SLACK] = lines[SLACK].minimum(tolerance / EPSILON * var - error)


def _residuals(e: int, _: Any, code: Code, blocks: list[Block], start: Index, stop: Index) -> None:
    s = Normal(*blocks)
    for t in code.loop(start, stop):
        (rows, y), gamma = _whitened(code, s, t, e), s.gamma[t + 1]
        resid, step = [a - (row * gamma).sum() for a, row in zip(y, rows, strict=True)], gamma - s.gamma[t]
        s.beta.at(t)[0] = s.lines[START] + times(gamma, s.squares.at(1))
        s.eta.at(t)[0] = times(step, s.squares.at(1))
        for i in range(len(y)):
            s.resid.at(t)[0, i] = total([s.root[i, j] * resid[j] for j in range(i + 1)])
        s.totals[0, SQUARES] += total([(step * step).sum()] + [a * a for a in resid])
        s.lines[SIZE] = s.lines[SIZE].maximum(abs(gamma))
        later = s.weight.at(t)[0, 0] * (s.gamma[t + 2] - gamma)
        gradient = total([later - step] + [a * row for a, row in zip(resid, rows, strict=True)])
        s.correction[t] = s.lines[CARRY] = 0.0 - times(gradient + s.lines[CARRY], s.inverses.at(t + 1))


def _judge(_: int, tolerance: float, code: Code, blocks: list[Block], start: Index, stop: Index) -> None:
    s, lines = Normal(*blocks), Normal(*blocks).lines
    for gone in code.loop(start, stop):
        t = start + stop - 1 - gone
        lines[CARRY] = s.correction[t] - s.weight.at(t)[0, 0] * times(lines[CARRY], s.inverses.at(t + 1))
        lines[CORRECTION] = lines[CORRECTION].maximum(abs(lines[CARRY]))
    s.totals[0, VERDICT] = (shortfall(lines[SLACK]) + shortfall(tolerance * lines[SIZE] - lines[CORRECTION])).sum()


@cache
def passes(k: int, n: int, e: int, beta_tolerance: float, var_tolerance: float | None) -> list[Any]:
    """The four kernels (arrays, start, stop). The variances are computed if they have a tolerance."""
    m, width = n * e, layout(n * e)[1]
    row, square, result = (1, width), (m, width), (1, m)
    shapes = Normal(
        (1, k), (k // e, n), (k, k), square, row, (1, TOTALS), square, row, row, (1, 1), result, result, (1, k), result
    )
    settings: Any = (_factor, None), (_substitute, var_tolerance), (_residuals, None), (_judge, beta_tolerance)
    return [traced(partial(f, e, setting), m, shapes, f"{f.__name__}_{k}_{n}_{e}_{setting}") for f, setting in settings]
