"""Inputs on which a careless smoother loses its digits. ``CASES[name]()`` gives arguments for ``smooth``."""

from functools import partial

import numpy as np
from random_problems import random_covariance

from tvpfast import DatedDiagonal, Kronecker, LowRank
from tvpfast.reference import kalman


def var_problem(series, lags=1):
    """A VAR with a time-varying intercept, as the paper's first step has it: H = Q = I, b0 from OLS."""
    y = series[lags:]
    x = np.column_stack([np.ones(len(y))] + [series[lags - j : -j] for j in range(1, lags + 1)])
    scale = np.abs(x).max(axis=0)
    b0 = np.linalg.lstsq(x / scale, y, rcond=None)[0] / scale[:, None]
    return {"y": y, "design": x, "H": 1.0, "Q": 1.0, "b0": b0.ravel()}


def fgls_step(series, lags=2, steps=2):
    """The problem that the paper's FGLS solves at its last step."""
    problem = var_problem(series, lags)
    for _ in range(steps):
        fit = kalman(**problem, mse=None)
        T, m = fit.beta.shape
        Q = LowRank(fit.state_resid.T / np.sqrt(T))
        problem |= {"H": fit.resid.T @ fit.resid / T, "Q": Q if m > T else Q.to_dense()}
    return problem


def macro(columns=("infl", "unemp", "tbilrate")):
    from statsmodels.datasets import macrodata

    return macrodata.load_pandas().data[list(columns)].to_numpy()[1:]


def autoregression(k, root=0.6, T=30):
    series = np.random.default_rng(k).standard_normal((T + 1, k))
    for t in range(T):
        series[t + 1] += root * series[t]
    return series


def ordinary(k):
    rng = np.random.default_rng(10 + k)
    covariances = {"H": random_covariance(rng, k), "Q": 0.01 * random_covariance(rng, k * (k + 1))}
    return var_problem(autoregression(k)) | covariances


def in_units(problem, units):
    """The same VAR(1) with series i multiplied by ``units[i]``, and H, Q and b0 to match."""
    regressors = np.append(1.0, units)
    states = np.kron(1 / regressors, units)
    return {
        "y": problem["y"] * units,
        "design": problem["design"] * regressors,
        "H": problem["H"] * np.outer(units, units),
        "Q": problem["Q"] * np.outer(states, states),
        "b0": problem["b0"] * states,
    }


def ill_conditioned(size, condition):
    basis = np.linalg.qr(np.random.default_rng(size).standard_normal((size, size)))[0]
    matrix = (basis * np.geomspace(0.1, 0.1 / condition, size)) @ basis.T
    return (matrix + matrix.T) / 2


def ill_conditioned_q(k, condition):
    return ordinary(k) | {"Q": ill_conditioned(k * (k + 1), condition)}


def graded_q(k):
    return ordinary(k) | {"Q": np.geomspace(1e-14, 1, k * (k + 1))}


def kronecker_q(k):
    problem = ordinary(k)
    return problem | {"Q": Kronecker(ill_conditioned(k + 1, 1e14), problem["H"])}


def dated_q(k):
    """Almost constant coefficients with one break."""
    variances = np.full((30, k * (k + 1)), 1e-14)
    variances[15] = 1.0
    return ordinary(k) | {"Q": DatedDiagonal(variances)}


def tiny_h(k):
    problem = ordinary(k)
    return problem | {"H": 1e-12 * problem["H"]}


def level_400(k, dense):
    """A series near 400 beside one near 1; alone if k = 1, beside its constant."""
    series = autoregression(k) * [2.0, 0.1][:k] + [400.0, 1.0][:k]
    return var_problem(series) | ({key: ordinary(k)[key] for key in "HQ"} if dense else {})


def explosive(k, dense):
    """The first series reaches 1e8, and pulls the others with it."""
    series = autoregression(k, root=0.3)
    series += np.geomspace(1, 1e8, len(series))[:, None] * [1.0, -0.4][:k]
    return var_problem(series) | ({key: ordinary(k)[key] for key in "HQ"} if dense else {})


def scaled(k, factor, matched):
    return in_units(ordinary(k), np.full(k, factor)) if matched else var_problem(factor * autoregression(k))


def late_regressor(k, h=1.0):
    problem = ordinary(k)
    problem["design"][:10, -1] = 0.0
    return problem | {"H": h * problem["H"]}


def local_level(H, Q):
    return {"y": autoregression(1, root=1.0), "design": np.ones((31, 1)), "H": H, "Q": Q}


def with_gaps(problem):
    y = problem["y"].copy()
    y[[0, 7, -1]] = y[12, 0] = np.nan
    return problem | {"y": y}


def with_constant_intercept(problem):
    """Swap the time-varying intercept of a VAR for a constant one."""
    k = problem["y"].shape[1]
    Q = problem["Q"] if np.ndim(problem["Q"]) == 0 else problem["Q"][k:, k:]
    return problem | {"design": problem["design"][:, 1:], "Q": Q, "b0": problem["b0"][k:], "intercept": True}


VARS = {
    "ordinary": ordinary,
    "condQ1e10": partial(ill_conditioned_q, condition=1e10),
    "condQ1e14": partial(ill_conditioned_q, condition=1e14),
    "H1e-12": tiny_h,
    "level400-identity": partial(level_400, dense=False),
    "level400-dense": partial(level_400, dense=True),
    "explosive-identity": partial(explosive, dense=False),
    "explosive-dense": partial(explosive, dense=True),
    "scale1e-12-matched": partial(scaled, factor=1e-12, matched=True),
    "scale1e-12-identity": partial(scaled, factor=1e-12, matched=False),
    "scale1e13-matched": partial(scaled, factor=1e13, matched=True),
    "scale1e13-identity": partial(scaled, factor=1e13, matched=False),
    "late-regressor": late_regressor,
    "late-regressor-H1e-12": partial(late_regressor, h=1e-12),
}
STRUCTURED = {"condQ1e14-diagonal": graded_q, "condQ1e14-kron": kronecker_q, "condQ1e14-dated": dated_q}
STARTS = {"known": None, "wide": 1e7, "diffuse": "diffuse"}


def _cases():
    bases = {f"{name}-k{k}": partial(make, k) for name, make in (VARS | STRUCTURED).items() for k in (1, 2)}
    bases |= {
        "local-level-H1e-12": partial(local_level, 1e-12, 1.0),
        "local-level-Q1e-14": partial(local_level, 1.0, 1e-14),
        "mixed-units-k2": lambda: in_units(ordinary(2), np.array([1e13, 1e-12])),
        "H1e-12-gaps-k2": lambda: with_gaps(tiny_h(2)),
        "macro-2fgls-k1": lambda: fgls_step(macro(["infl"])[:60]),
    }
    for name, make in bases.items():
        for start, P0 in STARTS.items():
            yield f"{name}-{start}", lambda make=make, P0=P0: make() | {"P0": P0}
    for name, make in VARS.items():
        for k, start in ((1, "diffuse"), (2, "known")):
            yield (
                f"{name}-k{k}-intercept-{start}",
                lambda make=make, k=k, P0=STARTS[start]: with_constant_intercept(make(k)) | {"P0": P0},
            )
    yield "macro-2fgls-k3-known", lambda: fgls_step(macro())
    yield "macro-2fgls-k3-short-diffuse", lambda: fgls_step(macro()[:42]) | {"P0": "diffuse"}
    yield "macro-2fgls-k3-low-rank-known", lambda: fgls_step(macro()[:18])


CASES = dict(_cases())
