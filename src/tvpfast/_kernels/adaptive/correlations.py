"""Moving correlations, with one choice of their hyperparameters in each lane.

With g the errors' normal scores, zero where they are missing, the matrix that is predicted for date t = 0, 1, .. is

    C = (1 - weight) (prior I + Σ g g') / (prior + t) + weight E,      E <- memory E + (1 - memory) g g'

and R is C scaled to a unit diagonal. Each date gives x'R⁻¹x and det R over its observed entries, from C = L D L'.
"""

from ..tools.tracing import Block, Code, Index, Value
from .lanes import Row, if_known, inner_products, lane_kernel, multiply_into, numbers, spread, square_root, triangle


def _score(code: Code, blocks: list[Block], k: Index, dates: Index) -> None:
    """`rule` is weight, memory and prior + t. `out` (dates, 3) gets x'R⁻¹x, and det R as a mantissa and a power."""
    scores, points, rule, total, recent, factor, vectors, out = blocks
    seen, pivots, scaled, solved = (vectors.at(k * i) for i in range(4))
    weight, memory, one = rule[0], rule[1], spread(code, 1.0)

    def predicted(i: Index, j: Index, g: Row, share: Value) -> Value:
        """An entry of this date's C. Its two parts move on to the next date."""
        at, product = triangle(i) + j, g(i) * g(j)
        entry = share * total[at] + weight * recent[at]
        total[at] = total[at] + product
        recent[at] = memory * recent[at] + (1.0 - memory) * product
        return entry

    for t in code.loop(0, dates):
        g, x, result = numbers(code, scores.at(t * k)), points.at(t * k), out.at(t * 3)
        share = (1.0 - weight) * (1.0 / rule[2])
        rule[2] = rule[2] + 1.0
        result[0], result[1], result[2] = spread(code, 0.0), one, spread(code, 0.0)
        for i in code.loop(0, k):
            L_i, seen[i] = factor.at(triangle(i)), if_known(x[i], one)
            for j in code.loop(0, i):
                (known,) = inner_products(code, j, (scaled.__getitem__, factor.at(triangle(j)).__getitem__))
                scaled[j] = seen[i] * seen[j] * predicted(i, j, g, share) - known
                L_i[j] = scaled[j] * pivots[j]
            pairs = (L_i.__getitem__, scaled.__getitem__), (L_i.__getitem__, solved.__getitem__)
            explained, expected = inner_products(code, i, *pairs)
            variance = predicted(i, i, g, share)
            pivots[i] = 1.0 / (variance - explained)
            solved[i] = if_known(x[i], x[i]) * square_root(variance) - expected
            result[0] = result[0] + solved[i] * solved[i] * pivots[i]
            multiply_into(result.at(1), 1.0 - explained * (1.0 / variance))


run_scores = lane_kernel(_score, 8)
