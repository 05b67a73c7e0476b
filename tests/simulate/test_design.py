import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.tsatools import lagmat

from tvpfast.simulate import Design


def errors(draw):
    """The model's two errors, from its equations as the paper writes them."""
    k = draw.data.shape[1]
    fitted = [np.kron(x, np.eye(k)) @ beta for x, beta in zip(draw.regressors, draw.beta, strict=True)]
    return draw.y - fitted, np.diff(draw.beta, axis=0, prepend=0)


def variances(cov):
    return getattr(cov, "variances", cov)


def test_regressors_are_a_constant_and_the_lags():
    (draw,) = Design().draw(seed=0)
    assert draw.data.shape == (100, 3)
    assert draw.beta.shape == (98, 21)
    np.testing.assert_array_equal(draw.regressors, np.c_[np.ones(98), lagmat(draw.data, 2, trim="both")])


@pytest.mark.parametrize(
    "options",
    [
        {"obs_sd": 0.002},
        {"obs_sd": 10, "state_errors": "mixture", "volatility": "rw"},
        {"volatility": "ar", "k": 2, "lags": 3, "state_sd": 0.01},
        {"k": 1, "lags": 0},
    ],
)
def test_errors_are_normal_with_the_stated_variances(options):
    draws = Design(T=50, **options).draw(40, seed=1)
    pairs = [errors(draw) for draw in draws]
    for which, name in enumerate("HQ"):
        z = [pair[which] / np.sqrt(variances(getattr(d, name))) for pair, d in zip(pairs, draws, strict=True)]
        assert stats.kstest(np.ravel(z), "norm").pvalue > 1e-3
        assert np.std(z) == pytest.approx(1, abs=4 / np.sqrt(2 * np.size(z)))


def test_the_presample_is_noise():
    start = np.array([draw.data[:2] for draw in Design(T=5, obs_sd=3).draw(300, seed=2)])
    assert stats.kstest(start.ravel() / 3, "norm").pvalue > 1e-3


def test_each_coefficient_jumps_on_its_own_one_time_in_twenty():
    sd = np.sqrt([draw.Q.variances for draw in Design(T=50, state_errors="mixture").draw(200, seed=3)])
    np.testing.assert_allclose(np.unique(sd), [0.03, 0.1])
    jumps = sd > 0.05
    assert jumps.mean() == pytest.approx(0.05, abs=0.002)
    assert jumps.any(axis=2).mean() == pytest.approx(1 - 0.95**21, abs=0.02)


@pytest.mark.parametrize(("volatility", "rho"), [("rw", 1.0), ("ar", 0.9)])
def test_log_variances_follow_their_autoregression(volatility, rho):
    log_h = np.log([draw.H.variances for draw in Design(volatility=volatility).draw(100, seed=4)])
    before, after = log_h[:, :-1].ravel(), log_h[:, 1:].ravel()
    assert before @ after / (before @ before) == pytest.approx(rho, abs=0.01)
    assert np.std(after - rho * before) == pytest.approx(0.02, rel=0.02)


def test_exactly_the_explosive_paths_are_redrawn_and_counted():
    kept = Design(T=250).draw(60, seed=5)
    redrawn = sum(draw.redrawn for draw in kept)
    every = Design(T=250, limit=np.inf).draw(60 + redrawn, seed=5)
    tame = [draw.data for draw in every if np.abs(draw.data).max() <= 1e4]
    assert redrawn > 20
    np.testing.assert_array_equal([draw.data for draw in kept], tame)
    np.testing.assert_array_equal(kept[-1].data, every[-1].data)


def test_a_larger_size_extends_the_draws():
    few, many = Design().draw(3, seed=6), Design().draw(70, seed=6)
    np.testing.assert_array_equal([d.data for d in few], [d.data for d in many[:3]])


@pytest.mark.parametrize("options", [{"limit": 1e-3}, {"state_sd": 1e100, "limit": np.inf}])
def test_a_design_that_always_explodes_is_refused(options):
    with pytest.raises(ValueError, match="in a row exceeded limit"):
        Design(T=12, **options).draw(seed=0)


@pytest.mark.parametrize(
    "bad",
    [
        {"T": 3},
        {"T": 100.0},
        {"k": 0},
        {"lags": -1},
        {"obs_sd": 0},
        {"obs_sd": np.inf},
        {"state_sd": np.nan},
        {"limit": None},
        {"volatility": "garch"},
        {"state_errors": "t"},
    ],
)
def test_bad_designs_name_the_argument(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must"):
        Design(**bad)
