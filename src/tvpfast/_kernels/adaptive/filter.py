"""The Kalman filter of single equations that share their regressors, and the gradient of its log-likelihood.

    P += Q,   g = P x,   s = x'g,   e = y - x'a
    d from `noise.advance`,   c = 1 / (s + d), or 0 if y is missing
    a += c e g,   P -= c g g'

The gradient runs these lines backwards. It needs each date's g but no P, and costs about as much as the filter,
however many variances there are. Each date's change to a matrix waits for the next date's pass over it.
"""

from ..tools.tracing import Block, Code, Index
from .lanes import if_known, inner_products, lane_kernel, multiply_into, numbers, spread, sweep
from .noise import BURST, LEVEL, MEAN, NOISE, RECORD, RULE, SPREAD, TAIL, advance, retreat

# The running numbers: the two parts of h, the dates seen, Σ z² / (1 + z² / (ν - 2)), and the
# products of f and of that divisor, which take two places each.
NEXT_LEVEL, NEXT_BURST, COUNT, SQUARES, VARIANCES, KERNELS = 0, 1, 2, 3, 4, 6
RUNNING = 8


def _filter(code: Code, blocks: list[Block], n: Index, dates: Index) -> None:
    """`vectors` is a, then -c g and g of the last date. `gains` (dates, n) and `record` are written."""
    design, y, q, rules, P, vectors, running, gains, record = blocks
    a, pending, last = (vectors.at(n * i) for i in range(3))
    rule = [rules[i] for i in RULE]
    tail = rule[TAIL]
    steepness, one = tail * (1.0 / (1.0 - 2.0 * tail)), spread(code, 1.0)
    for t in code.loop(0, dates):
        x, g, row = numbers(code, design.at(t * n)), gains.at(t * n), record.at(t * len(RECORD))
        sweep(code, n, P, [(pending.__getitem__, last.__getitem__)], x, g, q.__getitem__)
        s, mean = inner_products(code, n, (x, g.__getitem__), (x, a.__getitem__))
        seen, e = if_known(y[t], one), if_known(y[t], y[t] - mean)
        level, burst = running[NEXT_LEVEL], running[NEXT_BURST]
        f, z2, d, running[NEXT_LEVEL], running[NEXT_BURST] = advance(e, s, seen, level, burst, rule)
        c = seen * (1.0 / (s + d))
        for j in code.loop(0, n):
            last[j] = g[j]
            pending[j] = (0.0 - c) * last[j]
            a[j] = a[j] - e * pending[j]
        row[MEAN], row[SPREAD], row[LEVEL], row[BURST], row[NOISE] = mean, s, level, burst, d
        kernel = 1.0 + steepness * z2
        running[COUNT] = running[COUNT] + seen
        running[SQUARES] = running[SQUARES] + z2 * (1.0 / kernel)
        multiply_into(running.at(VARIANCES), seen * f + (1.0 - seen))
        multiply_into(running.at(KERNELS), kernel)


def _gradient(code: Code, blocks: list[Block], n: Index, dates: Index) -> None:
    """A name that ends in _ is the log-likelihood's derivative in that quantity.

    `vectors` is a_, the derivatives in the start and step variances, and then work space. `running` is level_,
    burst_ and the four of the rule.
    """
    design, y, rules, gains, record, P_, vectors, running = blocks
    a_, start_, step_, half_g_, last_x, P_g = (vectors.at(n * i) for i in range(6))
    rule = [rules[i] for i in RULE]
    one = spread(code, 1.0)
    for back in code.loop(0, dates):
        t = dates - 1 - back
        x, g, row = numbers(code, design.at(t * n)), gains.at(t * n).__getitem__, record.at(t * len(RECORD))
        pair = half_g_.__getitem__, last_x.__getitem__
        sweep(code, n, P_, [pair, pair[::-1]], g, P_g)
        a_g, g_P_g = inner_products(code, n, (g, a_.__getitem__), (g, P_g.__getitem__))
        seen, e = if_known(y[t], one), if_known(y[t], y[t] - row[MEAN])
        c = seen * (1.0 / (row[SPREAD] + row[NOISE]))
        d_ = (g_P_g - a_g * e) * c * c
        later = d_, running[0], running[1]
        e_, s_, running[0], running[1], rule_ = retreat(e, row[SPREAD], seen, row[LEVEL], row[BURST], rule, later)
        e_, s_ = e_ + a_g * c, s_ + d_
        for i, part in enumerate(rule_):
            running[2 + i] = running[2 + i] + part
        for j in code.loop(0, n):
            last_x[j] = x_j = x(j)
            g_ = (c * e) * a_[j] - (2.0 * c) * P_g[j] + s_ * x_j
            half_g_[j] = 0.5 * g_
            a_[j] = a_[j] - e_ * x_j
            start_[j] = total = start_[j] + g_ * x_j
            step_[j] = step_[j] + total


run_filter = lane_kernel(_filter, 9)
run_gradient = lane_kernel(_gradient, 8)
