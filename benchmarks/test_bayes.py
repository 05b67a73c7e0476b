"""A Gibbs sweep on the paper's model, beside the same sweep on statsmodels' simulation smoothers."""

import numpy as np
from scipy.linalg import blas, lapack
from statsmodels.tsa.statespace.mlemodel import MLEModel

import tvpfast
from tvpfast._estimation.bayes.chains import run_chains
from tvpfast._estimation.bayes.gibbs import Gibbs
from tvpfast._estimation.bayes.prior import training_prior

SWEEPS = 1000
TARGET = 5


def inverse_wishart(prior, shocks, rng):
    """Straight from LAPACK, like ours: scipy.stats.invwishart would slow the peer."""
    count, size = shocks.shape
    L = lapack.dpotrf(prior.scale + shocks.T @ shocks, lower=True)[0]
    A = rng.standard_normal((size, size))
    A.flat[:: size + 1] = np.sqrt(rng.chisquare(prior.dof + count - np.arange(size)))
    root = blas.dtrsm(1.0, A.T, L, side=1)
    return root @ root.T


def statsmodels_gibbs(y, design, prior, method):
    """A function that runs the chain and gives the mean path. Only the state is simulated, and nothing is traced.

    Its prior is on the first date rather than the one before, which leaves out one step of the random walk.
    """
    (T, k), m = y.shape, len(prior.mean)
    Z = np.kron(design[:, None, :], np.eye(k))
    model = MLEModel(y, k_states=m, initialization="known", initial_state=prior.mean, initial_state_cov=prior.cov)
    model["design"] = Z.transpose(1, 2, 0)
    model["transition"] = model["selection"] = np.eye(m)
    model["obs_cov"], model["state_cov"] = prior.H.scale, prior.Q.scale / prior.Q.dof
    simulator = model.simulation_smoother(method=method, **({"simulation_output": 1} if method == "kfs" else {}))

    def run():
        rng, total = np.random.default_rng(0), np.zeros((T, m))
        for _ in range(SWEEPS):
            simulator.simulate()
            path = simulator.simulated_state.T
            model["obs_cov"] = inverse_wishart(prior.H, y - (Z @ path[..., None])[..., 0], rng)
            model["state_cov"] = inverse_wishart(prior.Q, np.diff(path, axis=0), rng)
            total += path
        return total / SWEEPS

    return run


def test_gibbs_sweep(compare):
    macro = tvpfast.datasets.us_macro()
    data = tvpfast.TVVAR(macro, lags=2)._sample.data
    prior, skipped = training_prior(data, 40, 0.01)
    y, design = data.y[skipped:], data.design[skipped:]
    assert (data.k, data.m) == (3, 21)

    def ours():
        return run_chains(Gibbs(y, design, prior), SWEEPS, 0, 1, 0, None, False).totals

    def agree(totals, mean):
        shift = totals.path / SWEEPS
        sd = np.sqrt(totals.squares / SWEEPS - shift**2)
        assert (np.abs(prior.mean + shift - mean) < 6 * np.sqrt(2 / SWEEPS) * sd).all()

    peers = {f"statsmodels {name.upper()}": statsmodels_gibbs(y, design, prior, name) for name in ("kfs", "cfa")}
    case = f"{SWEEPS} Gibbs sweeps, TV-VAR(2), k = 3, T = {len(y)}"
    compare("bayes", case, ours, peers, target=TARGET, check=agree)
