import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tvpfast
from tvpfast._estimation.bayes.prior import error_prior, training_prior

SHORT = {"draws": 30, "burn": 5, "chains": 2, "seed": 0, "volatility": True}
pytestmark = pytest.mark.filterwarnings("ignore:the chains have not converged")


def test_prior_is_primiceris():
    """bvarsv simulates the covariance of a, which we have in closed form."""
    data = tvpfast.TVVAR(tvpfast.datasets.us_macro(), lags=2)._sample.data
    prior, _ = training_prior(data, None, 0.01, volatility=True)
    errors, x, y = error_prior(prior), data.design[:40], data.y[:40]
    resid = y - x @ np.linalg.lstsq(x, y, rcond=None)[0]
    S = resid.T @ resid / 40
    np.testing.assert_allclose(prior.cov, 4 * np.kron(np.linalg.inv(x.T @ x), S), rtol=1e-6)

    def walks(H):
        L = np.linalg.cholesky(H)
        sd = np.einsum("...ii->...i", L)
        return np.concatenate([-np.linalg.inv(L / sd[..., None, :])[..., [1, 2, 2], [0, 0, 1]], 2 * np.log(sd)], -1)

    V = np.cov(walks(stats.invwishart.rvs(40, 40 * S, size=40_000, random_state=0)).T)
    np.testing.assert_allclose(errors.mean, walks(S))
    for rows, part in zip((slice(0, 1), slice(1, 3)), errors.steps, strict=False):
        size = np.sqrt(np.outer(V.diagonal()[rows], V.diagonal()[rows]))
        np.testing.assert_allclose(errors.cov[rows, rows] / size, 4 * V[rows, rows] / size, atol=0.08)
        np.testing.assert_allclose(part.scale, 0.01 * part.dof * errors.cov[rows, rows] / 4)
    assert [part.dof for part in errors.steps] == [2, 3, 4]
    np.testing.assert_allclose(errors.steps[-1].scale, 4e-4 * np.eye(3))


def test_matches_bvarsv(reference_data):
    def published(name, columns):
        table = pd.read_csv(reference_data / "r_results" / f"primiceri_{name}.csv")
        return table.pivot(index="date", columns="name", values="mean")[columns].to_numpy()

    data = tvpfast.read_table(reference_data / "primiceri_2005.csv")
    r = tvpfast.TVVAR(data, lags=2).fit("bayes", volatility=True, draws=800, burn=100, chains=2, seed=0)
    gaps = np.abs(r.volatility[40:] / published("resid_sd", list(data)) - 1)
    assert gaps.mean().max() < 0.06 and gaps.max().max() < 0.15
    correlations = published("resid_corr", ["une:inf", "tbi:inf", "tbi:une"])
    np.testing.assert_allclose(r.correlations[40:, [1, 2, 2], [0, 0, 1]], correlations, atol=0.08)
    assert r.converged


def test_finds_a_fall_in_volatility_and_a_turn_in_correlation():
    rng, late = np.random.default_rng(0), np.arange(340) >= 190
    z, rho = rng.standard_normal((2, 340)), np.where(late, -0.7, 0.7)
    y = np.column_stack([z[0], rho * z[0] + np.sqrt(1 - rho**2) * z[1]]) * np.where(late, 0.3, 1.0)[:, None]
    r = tvpfast.TVVAR(y, lags=1).fit("bayes", **{**SHORT, "draws": 150, "burn": 50})
    for dates, sd, correlation in ((slice(50, 160), 1.0, 0.7), (slice(220, 330), 0.3, -0.7)):
        np.testing.assert_allclose(r.volatility[dates].mean(), sd, rtol=0.15)
        assert r.correlations[dates, 0, 1].mean() == pytest.approx(correlation, abs=0.12)
    assert {"volatility", "correlation", "S", "W", "Q"} < set(r.diagnostics.index.str.split("[").str[0])


@pytest.mark.parametrize("intercept", ["varying", "constant", "none"])
def test_missing_entries_and_held_coefficients(series, intercept):
    holes = series.copy()
    holes.iloc[[10, 70, 129], 0] = holes.iloc[100] = np.nan
    r = tvpfast.TVVAR(holes, lags=1, intercept=intercept, constant="L1.b").fit("bayes", **SHORT)
    assert r.H.shape == r.correlations.shape == (129, 2, 2)
    assert (r.S_draws.shape, r.W_draws.shape) == ((60, 1, 1), (60, 2, 2))
    assert (r.volatility[:42] == r.volatility.iloc[42]).all().all() and (r.volatility.diff()[43:] != 0).all().all()
    assert (r.volatility**2 < np.einsum("tii->ti", r.H)).all().all()  # the mean of a root is below the mean's root
    assert not np.ptp(r.sample(3, seed=0)[:, :, -2:], axis=1).any() and not r.Q[-2:].any()
    bands, forecast = r.conf_int(), r.forecast(2, draws=400, seed=0)
    assert (bands["lower"] < r.params).all().all() and (r.params < bands["upper"]).all().all()
    assert (forecast.lower < forecast.mean).all().all() and (forecast.mean < forecast.upper).all().all()
    scores = r.one_step().logscore
    assert np.flatnonzero(scores.isna()).tolist() == [*range(42), 70, 99, 100]


def test_one_series_with_every_coefficient_held(series):
    r = tvpfast.TVRegression(series["a"], constant="const").fit("bayes", **SHORT)
    assert not r.Q.any() and r.params["const"].nunique() == 1
    assert r.volatility["a"][40:].mean() == pytest.approx(series["a"][40:].std(), rel=0.15)


def test_units_do_not_matter(series):
    r, scaled = (tvpfast.TVVAR(data, lags=1).fit("bayes", **SHORT) for data in (series, series * [1e6, 1e-9]))
    np.testing.assert_allclose(scaled.volatility / [1e6, 1e-9], r.volatility, rtol=1e-7)
    np.testing.assert_allclose(scaled.correlations, r.correlations, atol=1e-7)
    np.testing.assert_allclose(scaled.one_step().logscore, r.one_step().logscore - np.log(1e-3), atol=1e-6)
