"""Other ways to smooth, each at its best.

A peer's function does all the set-up that can be done ahead, and returns a ``Call`` that reads as the means and the
variances (or None), both (T, m). Its options are tried on the first dates of the problem.
"""

import os
from collections.abc import Callable
from importlib.util import find_spec
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from timing import Call, best_time

# CHOLMOD asks OpenMP for four threads however few cores it has, and on one core they slow each other down.
os.environ["OMP_THREAD_LIMIT"] = "1"


class Peer(NamedTuple):
    prepare: Callable
    options: list
    gives_variances: bool = True
    tolerance: float = 1e-8
    applies: Callable = lambda T, m: True

    def best_options(self, problem, variances):
        """Those that are fastest on the first dates."""
        if len(self.options) == 1:
            return self.options[0]
        trial = problem.head(int(np.clip(5e7 / len(problem.Q) ** 3, 6, 20_000)))

        def seconds(options):
            call = self.prepare(trial, variances, **options)
            return best_time(call.run, reset=call.reset, budget=0.03)[0]

        return min(self.options, key=seconds)


def kalman_smoother(problem, variances, univariate, method):
    """statsmodels' compiled filter and smoother, without the results object that copies their arrays."""
    from statsmodels.tsa.statespace import kalman_filter as kf
    from statsmodels.tsa.statespace import kalman_smoother as ks

    k, m = len(problem.H), len(problem.Q)
    model = ks.KalmanSmoother(k_endog=k, k_states=m)
    model.bind(problem.y.copy())
    model["design"] = np.asfortranarray(np.moveaxis(problem.design(), 0, -1))
    model["obs_cov"], model["state_cov"] = problem.H, problem.Q
    model["transition"] = model["selection"] = np.eye(m)
    model.initialize_known(np.zeros(m), problem.Q)
    model.filter_univariate = univariate
    model.set_smoother_output(ks.SMOOTHER_STATE | (ks.SMOOTHER_STATE_COV if variances else 0))
    model.set_smooth_method(0 if method == "usual" else getattr(ks, f"SMOOTH_{method.upper()}"))
    unused = kf.MEMORY_NO_FILTERED if method == "usual" else 0
    model.set_conserve_memory(kf.MEMORY_NO_LIKELIHOOD | kf.MEMORY_NO_STD_FORECAST | unused)

    # Allocate and touch the large buffers now, so that a single round pays for no page faults.
    model._initialize_filter()
    model._initialize_smoother()
    forward, backward = model._kalman_filter, model._kalman_smoother
    buffers = [forward.predicted_state_cov, forward.filtered_state_cov, backward.innovations_transition]
    buffers += [backward.scaled_smoothed_estimator_cov, backward.smoothed_state_cov] if variances else []
    for buffer in buffers:
        np.asarray(buffer).fill(0.0)

    def run():
        model._filter()
        return model._smooth()

    def read(smoother):
        var = np.einsum("iit->ti", np.asarray(smoother.smoothed_state_cov)).copy() if variances else None
        return np.array(smoother.smoothed_state).T, var

    return Call(run, read)


def normal_band(problem, whitened=False):
    """The normal equations: the right-hand side, and a band whose row j is the matrix's column j from the
    diagonal down. Whitening substitutes beta = C gamma, with Q = C C', which halves the band."""
    Z, m = problem.design(), len(problem.Q)
    Z, Q_inv = (Z @ np.linalg.cholesky(problem.Q), np.eye(m)) if whitened else (Z, np.linalg.inv(problem.Q))
    weighted = np.linalg.inv(problem.H) @ Z
    band = np.zeros((len(Z), m, m + 1 if whitened else 2 * m))
    for j in range(m):
        band[:, j, : m - j] = (Z[:, None, :, j] @ weighted[:, :, j:])[:, 0] + 2 * Q_inv[j, j:]
        band[-1, j, : m - j] -= Q_inv[j, j:]
        band[:-1, j, m - j : 2 * m - j] = -Q_inv[j, : j + 1 if whitened else m]
    return np.einsum("tij,ti->tj", weighted, problem.y).ravel(), band.reshape(len(Z) * m, -1)


def banded(problem, variances, lower, whitened=False):
    rhs, band = normal_band(problem, whitened)
    if not lower:
        upper = np.zeros_like(band)
        for offset in range(band.shape[1]):
            upper[offset:, -1 - offset] = band[: len(band) - offset, offset]
        band = upper
    work = np.empty_like(band)
    unwhiten = np.linalg.cholesky(problem.Q).T if whitened else np.eye(len(problem.Q))
    return Call(
        lambda: scipy.linalg.solveh_banded(work.T, rhs, overwrite_ab=True, lower=lower, check_finite=False),
        lambda solution: (solution.reshape(len(problem.y), -1) @ unwhiten, None),
        lambda: np.copyto(work, band),
    )


def normal_triangle(problem):
    """The right-hand side and the sparse lower triangle of the normal equations."""
    rhs, band = normal_band(problem)
    size, width = band.shape
    stored = band != 0
    rows = (np.arange(size, dtype=np.int32)[:, None] + np.arange(width, dtype=np.int32))[stored]
    starts = np.append(0, stored.sum(axis=1).cumsum()).astype(np.int32)
    return rhs, scipy.sparse.csc_matrix((band[stored], rows, starts), shape=(size, size))


def cholmod(problem, variances, mode):
    """The numeric factorisation and the solve. The natural order has no fill, and its analysis is set-up."""
    from sksparse.cholmod import analyze

    rhs, matrix = normal_triangle(problem)
    if mode == "simplicial" and len(problem.Q) > 100:  # hopeless without BLAS, and slow even to try
        mode = "supernodal"
    factor = analyze(matrix, mode=mode, ordering_method="natural")

    def run():
        factor.cholesky_inplace(matrix)
        return factor(rhs)

    return Call(run, lambda solution: (solution.reshape(len(problem.y), -1), None))


def dense_gls(problem, variances):
    """The paper's estimator, by a dense Cholesky factorisation of its ready-made normal equations."""
    rhs, triangle = normal_triangle(problem)
    matrix, T = triangle.toarray(order="F"), len(problem.y)
    work = np.empty_like(matrix)

    def run():
        factor = scipy.linalg.cho_factor(work, lower=True, overwrite_a=True, check_finite=False)
        beta = scipy.linalg.cho_solve(factor, rhs, check_finite=False).reshape(T, -1)
        if not variances:
            return beta, None
        inverse = scipy.linalg.lapack.dtrtri(factor[0], lower=True, overwrite_c=True)[0]
        return beta, np.einsum("ij,ij->j", inverse, inverse).reshape(T, -1)

    return Call(run, reset=lambda: np.copyto(work, matrix))


def dynamax(problem, variances):
    """Compiled ahead in float64, returning only what is needed so that XLA can drop the rest."""
    import jax

    jax.config.update("jax_enable_x64", True)
    from dynamax.linear_gaussian_ssm.inference import lgssm_smoother, make_lgssm_params

    m = len(problem.Q)

    def smooth(y, Z, H, Q):
        params = make_lgssm_params(jax.numpy.zeros(m), Q, jax.numpy.eye(m), Q, Z, H)
        posterior = lgssm_smoother(params, y)
        var = jax.numpy.einsum("tii->ti", posterior.smoothed_covariances) if variances else None
        return posterior.smoothed_means, var

    arguments = jax.block_until_ready(jax.device_put((problem.y, problem.design(), problem.H, problem.Q)))
    compiled = jax.jit(smooth).lower(*arguments).compile()
    return Call(lambda: jax.block_until_ready(compiled(*arguments)), jax.device_get)


def grid(**choices):
    return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]


PEERS = {
    "statsmodels": Peer(
        kalman_smoother,
        grid(univariate=[False], method=["usual", "alternative", "classical"])
        + grid(univariate=[True], method=["usual"]),
    ),
    "banded": Peer(banded, grid(lower=[True, False]), gives_variances=False),
    "CHOLMOD": Peer(
        cholmod,
        grid(mode=["supernodal", "simplicial"]),
        gives_variances=False,
        applies=lambda T, m: find_spec("sksparse"),
    ),
    # dynamax adds 1e-9 to the diagonal of every matrix that it solves with.
    "dynamax": Peer(dynamax, grid(), tolerance=1e-4, applies=lambda T, m: find_spec("dynamax")),
    "dense GLS": Peer(dense_gls, grid(), applies=lambda T, m: T * m <= 6000),
}
# LAPACK given tvpfast's own change of variables for nothing. It is shown, but the targets leave it out.
WHITENED_BAND = Peer(banded, grid(lower=[True, False], whitened=[True]), gives_variances=False)
