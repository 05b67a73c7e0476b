import numpy as np
import pytest
from scipy import signal, stats

from tvpfast._estimation.bayes.convergence import diagnose_chains
from tvpfast._estimation.bayes.mixture import lower_quantile


@pytest.mark.parametrize("rho", [0.0, 0.5, 0.9])
def test_effective_size_of_an_autoregression(rho):
    traces = signal.lfilter([1], [1, -rho], np.random.default_rng(0).standard_normal((4, 5000, 10)), axis=1)
    rhat, ess = diagnose_chains(np.exp(traces))  # ranks do not see the transformation
    assert ess.mean() == pytest.approx(20000 * (1 - rho) / (1 + rho), rel=0.08)
    assert rhat.max() < 1.02


def test_rhat_sees_location_spread_and_trend():
    traces = np.random.default_rng(0).standard_normal((4, 1001, 4))
    traces[0, :, 1] += 1.5
    traces[0, :, 2] *= 4
    traces[:, :, 3] += np.linspace(0, 2, 1001)
    rhat, _ = diagnose_chains(traces)
    assert rhat[0] < 1.01
    assert (rhat[1:] > 1.1).all()


@pytest.mark.parametrize("level", [1e-8, 0.025, 0.4999])
def test_mixture_quantile(level):
    rng = np.random.default_rng(0)
    means, sds = 3 * rng.standard_normal((5, 200)), np.exp(rng.standard_normal((5, 200)))
    found = lower_quantile(means, sds, level)
    np.testing.assert_allclose(stats.norm.cdf(found, means, sds).mean(axis=0), level, rtol=1e-5)
