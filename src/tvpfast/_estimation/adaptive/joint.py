"""The covariance of some coefficients across equations: that of `simulation.deviations`, with no draws.

With a_t a filter's error before date t, L = I - c g x', and P and N as in the smoother, the path's error is

    (I - P N) a_t - P ρ_t,        a_{t+1} = L a_t - c g ε_t + ..,        ρ_t = L'ρ_{t+1} + c (x - L'N_{t+1} g) ε_t + ..

The dots are an equation's own steps, and a_t is independent of every ρ_t. So two equations are tied only by their
errors ε, through one recursion forwards and one backwards. Within an equation the covariance is P - P N P.
"""

import numpy as np

from ..._types import Array
from .settings import Settings


def joint_covariance(x: Array, g: Array, c: Array, H: Array, settings: Settings, regressors: Array) -> Array:
    """(T, k, r, k, r) for r `regressors`, from the filters' g (T, k, n) and c (T, k), and the errors' H (T, k, k)."""
    (T, k, n), r = g.shape, len(regressors)
    gains, xs = c[..., None] * g, np.broadcast_to(x[:, None], g.shape)
    steps, P = (part[..., None] * np.eye(n) for part in (settings.step, settings.start))
    rows, own, cov = np.empty((T, k, r, n)), np.empty((T, k, r, r)), np.zeros((T, k, r, k, r))
    for t in range(T):
        P += steps
        rows[t] = P[:, regressors]
        P -= gains[t, :, :, None] * g[t, :, None]

    N, later, picked = np.zeros((k, n, n)), _Ties(k, n), np.eye(n)[regressors]
    for t in range(T - 1, -1, -1):
        N_gain = np.einsum("ijl,il->ij", N, gains[t])
        size = (c[t] + np.einsum("ij,ij->i", N_gain, gains[t]))[:, None]
        half = (size / 2 * x[t] - N_gain)[..., None] * x[t]
        N += half + half.transpose(0, 2, 1)
        if k > 1:
            later.step(xs[t], gains[t], size * x[t] - N_gain, H[t])
            cov[t] = later.seen_through(rows[t])
        left = picked - rows[t] @ N
        own[t], rows[t] = left @ rows[t].transpose(0, 2, 1), left

    earlier = _Ties(k, n)
    for t in range(T if k > 1 else 0):
        cov[t] += earlier.seen_through(rows[t])
        earlier.step(gains[t], xs[t], gains[t], H[t])
    np.einsum("tiaib->tiab", cov)[...] = (own + own.transpose(0, 1, 3, 2)) / 2
    return cov


class _Ties:
    """The covariance that the errors give to k vectors of n entries."""

    def __init__(self, k: int, n: int) -> None:
        self.matrix, self._blocks = np.zeros((k, n, k * n)), np.zeros((2, k, k * n))
        self._u, self._b = np.einsum("jiil->jil", self._blocks.reshape(2, k, k, n))

    def step(self, u: Array, v: Array, b: Array, H: Array) -> None:
        """Each vector a becomes a - u v'a + b ε, where u, v and b are (k, n) and the errors ε have covariance H."""
        self._u[...], self._b[...], (U, B) = u, b, self._blocks
        seen = (v[:, None] @ self.matrix)[:, 0]
        half = np.einsum("ijl,jl->ij", seen.reshape(len(u), *u.shape), v) / 2 @ U - seen
        self.matrix += (np.vstack([U, half, B]).T @ np.vstack([half, U, H @ B])).reshape(self.matrix.shape)

    def seen_through(self, rows: Array) -> Array:
        """That of each vector's products with its own `rows` (k, r, n), as (k, r, k, r)."""
        k, r, n = rows.shape
        left = (rows @ self.matrix).reshape(k * r, k, n).transpose(1, 2, 0)
        return (rows @ left).reshape(k, r, k, r)
