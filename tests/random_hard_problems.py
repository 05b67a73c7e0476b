"""Seeded problems that mix the causes of ill-conditioning at random."""

import numpy as np


def ill_conditioned(rng, size, digits):
    basis = np.linalg.qr(rng.standard_normal((size, size)))[0]
    matrix = (basis * np.logspace(0, -digits, size)) @ basis.T
    return (matrix + matrix.T) / 2


def random_hard_problem(seed, T=24, most_equations=2, most_regressors=3):
    rng = np.random.default_rng(seed)
    k, n = int(rng.integers(1, most_equations + 1)), int(rng.integers(1, most_regressors + 1))
    m = n * k

    def sometimes(share=0.3):
        return rng.random() < share

    x = rng.standard_normal((T, n))
    if sometimes():
        x = x.cumsum(axis=0)
    if sometimes():
        x[:, -1] += 10 ** rng.uniform(1, 4)
    if sometimes(0.2):
        x *= np.logspace(0, rng.choice([-1, 1]) * rng.uniform(2, 8), T)[:, None]
    if sometimes(0.2):
        x[: T // 3, -1] = 0.0
    if sometimes():
        x *= 10 ** rng.uniform(-8, 8, n)
    intercept = sometimes(0.15)
    if not intercept and sometimes(0.6):
        x[:, 0] = 1.0

    H = ill_conditioned(rng, k, rng.uniform(0, 8) if sometimes(0.2) else 1) * 10 ** (
        rng.uniform(-12, 1) * sometimes(0.5)
    )
    Q = ill_conditioned(rng, m, rng.uniform(4, 14) if sometimes(0.4) else 1) * 10 ** rng.uniform(-12 * sometimes(), 0)
    if sometimes(0.15):
        H, Q = np.eye(k) * H[0, 0], np.eye(m) * Q[0, 0]
    elif sometimes(0.15):
        Q = np.diag(Q.diagonal() * (rng.random(m) < 0.6))
    P0 = [None, None, "diffuse", 10 ** rng.uniform(-2, 9)][rng.integers(4)]

    b0 = rng.standard_normal(m)
    values, vectors = np.linalg.eigh(Q)
    steps = rng.standard_normal((T, m)) @ (vectors * np.sqrt(np.abs(values))).T
    beta = b0 + steps.cumsum(axis=0) + (P0 is not None) * rng.standard_normal(m)
    noise = rng.standard_normal((T, k))
    y = np.einsum("tj,tji->ti", x, beta.reshape(T, n, k)) + (noise if sometimes() else noise @ np.linalg.cholesky(H).T)
    if sometimes(0.15):
        y[rng.random((T, k)) < 0.15] = np.nan
    return {"y": y, "design": x, "H": H, "Q": Q, "b0": b0, "P0": P0, "intercept": intercept}
