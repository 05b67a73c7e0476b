"""The smoothed path of single equations and its variances, backwards from the filter's last state.

With r and N the score and the information that later dates hold about the next state, whose predicted covariance is P:

    beta_t = beta_{t+1} - Q r
    diag V_t = diag(V_{t+1} - Q + 2 Q N P - Q N Q)
    r += c (e - g'r) x,   N <- c x x' + (I - c x g') N (I - c g x'),   P += c g g' - Q

So the variances cost n² a date, and no P is stored.
"""

from ..tools.tracing import Block, Code, Index
from .lanes import if_known, inner_products, lane_kernel, numbers, spread, triangle
from .noise import MEAN, NOISE, RECORD, SPREAD


def _smooth(code: Code, blocks: list[Block], n: Index, dates: Index) -> None:
    """P starts as the last filtered covariance. `vectors` is beta and diag V there, then r, N g and work space.

    `gains` is overwritten by the path.
    """
    design, y, q, record, P, N, vectors, gains, variances = blocks
    beta, V, r, N_g, u, NP = (vectors.at(n * i) for i in range(6))
    one = spread(code, 1.0)
    for back in code.loop(0, dates):
        t = dates - 1 - back
        x, g, row = numbers(code, design.at(t * n)), gains.at(t * n), record.at(t * len(RECORD))
        for i in code.loop(0, n):
            N_i, g_i, total = N.at(triangle(i)), g[i], code.local(1)
            for j in code.loop(0, i):
                total[0] = total[0] + N_i[j] * g[j]
                N_g[j] = N_g[j] + N_i[j] * g_i
            N_g[i] = total[0] + N_i[i] * g_i
        g_r, g_N_g = inner_products(code, n, (g.__getitem__, r.__getitem__), (g.__getitem__, N_g.__getitem__))
        c = if_known(y[t], one) * (1.0 / (row[SPREAD] + row[NOISE]))
        news = c * (if_known(y[t], y[t] - row[MEAN]) - g_r)
        for i in code.loop(0, n):
            N_i, P_i, total = N.at(triangle(i)), P.at(triangle(i)), code.local(1)
            x_i, gain = x(i), c * g[i]
            u[i] = u_i = (0.5 * c * (1.0 + c * g_N_g)) * x_i - c * N_g[i]
            NP[i] = 0.0 * one
            for j in code.loop(0, i + 1):
                N_i[j] = information = N_i[j] + u_i * x(j) + x_i * u[j]
                P_i[j] = covariance = P_i[j] + gain * g[j]
                total[0] = total[0] + information * covariance
                NP[j] = NP[j] + information * covariance
            NP[i] = total[0]
        for j in code.loop(0, n):
            diagonal = triangle(j) + j
            g[j], variances[t * n + j] = beta[j], V[j]
            r[j] = r[j] + news * x(j)
            beta[j] = beta[j] - q[j] * r[j]
            V[j] = V[j] + q[j] * (2.0 * NP[j] - 1.0 - q[j] * N[diagonal])
            P[diagonal] = P[diagonal] - q[j]


run_smoother = lane_kernel(_smooth, 9)
