"""The responses of many small VARs, with a row of shocks in a vector.

    Θ_0 = S,    Θ_h = C + A_p Θ_{h-p} + .. + A_1 Θ_{h-1}

C = 0 gives the responses, and C = S their running sums. The oldest lag comes first, so that only the last
product waits for the horizon before.
"""

from functools import cache, partial
from typing import Any

from ..tools.tracing import Block, Code, Index, total, traced

MOST_SERIES = 10  # a product is unrolled, and beyond this it is large enough for BLAS


def _respond(p: int, cumulative: bool, code: Code, blocks: list[Block], dates: Index, terms: Index) -> None:
    transposed, start, theta = blocks
    k, lags = start.rows, Index(code, terms.value.type(p))
    for t in code.loop(0, dates):
        S, first = start.at(t), t * terms
        for i in range(k):
            theta.at(first)[i] = S[i]
        for h in code.loop(1, terms):
            sums, used = code.local(k), code.minimum(h, lags)
            for i in range(k * cumulative):
                sums[i] = S[i]
            for gone in code.loop(0, used):
                lag = used - gone
                A, earlier = transposed.at(t * p + lag - 1), theta.at(first + h - lag)
                for i in range(k):
                    sums[i] += total([A[j, i] * earlier[j] for j in range(k)])
            for i in range(k):
                theta.at(first + h)[i] = sums[i]


@cache
def responses_kernel(k: int, p: int, shocks: int, cumulative: bool) -> Any:
    """The kernel ((A', S, Θ), dates, terms) for arrays (dates, p, k, k), (dates, k, s) and (dates, terms, k, s)."""
    shapes = [(k, k), (k, shocks), (k, shocks)]
    return traced(partial(_respond, p, cumulative), shocks, shapes, f"responses_{k}_{p}_{shocks}_{cumulative}")
