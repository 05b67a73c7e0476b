"""The filter's numbers, against R's and against plain NumPy."""

import numpy as np
import pandas as pd
import pytest
from forgetting_oracle import forgetting, lagged
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from var_samples import var_sample

import tvpfast

pytestmark = pytest.mark.filterwarnings("ignore:The filter discarded")

R_CASES = {
    "acg2020": (1, 12, {"kappa2": 0.96, "training": 200}),
    "acg2020_whole": (1, 12, {"kappa2": 0.96}),
    "acg2020_minnesota": (2, 12, {"kappa2": 0.96, "prior": "minnesota", "gamma": 0.1}),
    "acg2020_cumulated": (2, 12, {"kappa2": 0.96, "training": 200}),
    "gg2018": (1, 10, {"training": 200}),
}


def read(path):
    return pd.read_csv(path, index_col=0)


def wide(fit):
    """[A_1 .. A_p] at each date."""
    return np.concatenate(list(fit.coefs.swapaxes(0, 1)), axis=2)


def assert_as_oracle(y, p, dtype=float, **options):
    fit, expected = tvpfast.TVVAR(y, p).fit(method="forgetting", **options), forgetting(y, p, dtype=dtype, **options)
    assert_allclose(wide(fit), expected.B, rtol=0, atol=1e-9 * np.abs(expected.B).max())
    assert_allclose(fit.H, expected.S, rtol=0, atol=1e-9 * expected.S.max())
    assert fit.details["discarded"] == expected.discarded
    return expected


@pytest.mark.parametrize("case", R_CASES)
def test_total_connectedness_equals_r(reference_data, case):
    (p, horizon, options), name = R_CASES[case], case.split("_")[0]
    data = read(reference_data / f"{name}.csv")
    fit = tvpfast.TVVAR(data.cumsum() if "cumulated" in case else data, p).fit(method="forgetting", **options)
    expected = read(reference_data / "r_results" / f"total_{name}.csv")[case]
    assert_allclose(fit.connectedness(horizon=horizon).total, expected.iloc[p:], rtol=0, atol=1e-8)
    assert len(fit.details["discarded"]) == 3 * ("cumulated" in case)
    if case == "acg2020":
        assert_allclose(fit.coefs[-1, 0], read(reference_data / "r_results" / "acg2020_last_coefs.csv"), rtol=1e-10)
        assert_allclose(fit.H[-1], read(reference_data / "r_results" / "acg2020_last_H.csv"), rtol=1e-10)


@pytest.mark.parametrize(("unit", "mean"), [(1, 16.9), (100, 22.3)])
def test_the_units_matter_as_in_r(reference_data, unit, mean):
    """At 100, the pseudo-inverse drops a direction from the prior's coefficients as well as from their covariance."""
    fit = tvpfast.TVVAR(unit * read(reference_data / "dy2012.csv"), 4).fit(method="forgetting")
    assert round(fit.connectedness(horizon=10).total.mean(), 1) == mean


@pytest.mark.parametrize(("k", "p"), [(1, 1), (1, 13), (2, 1), (3, 4), (8, 2), (9, 3)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"training": 70, "kappa2": 0.94},
        {"prior": "minnesota", "gamma": 0.2, "kappa1": 1},
        {"prior": "flat", "kappa1": 0.97, "kappa2": 1},
    ],
)
def test_equals_numpy(k, p, options):
    assert_as_oracle(var_sample(131, k, seed=k + p).to_numpy(), p, **options)


@pytest.mark.parametrize("seed", range(8))
def test_discards_the_same_updates_near_a_unit_root(seed):
    """In double precision, the oracle's own rounding would take half the tolerance."""
    y = var_sample(400, 1 + seed % 4, seed).to_numpy().cumsum(axis=0)
    assert assert_as_oracle(y, 1 + seed % 3, np.longdouble, prior="flat", kappa1=0.96).discarded


def test_an_unstable_prior_is_shrunk_through_the_first_rows():
    y = var_sample(150, 2).to_numpy(copy=True)
    y[:40] += 2 * 1.12 ** np.arange(40)[:, None]
    y[40:] += y[:40].mean(axis=0)
    discarded = assert_as_oracle(y, 3, training=43).discarded
    assert discarded[0] == 0 and len(discarded) < 147
    assert "prior itself is unstable" in " ".join(tvpfast.TVVAR(y, 3).fit("forgetting", training=43).summary().split())


def test_a_long_sample_keeps_its_accuracy():
    """The weight on P falls to 1e-134 here."""
    assert_as_oracle(var_sample(6000, 2).to_numpy(), 2, kappa1=0.95)


def test_the_pseudo_inverse_drops_what_r_drops_and_says_so():
    y = var_sample().to_numpy() + 1000
    assert_as_oracle(y, 1, kappa1=1)
    assert "drops 1 of their directions" in " ".join(tvpfast.TVVAR(y, 1).fit("forgetting").summary().split())


def test_intercepts_variances_and_forecasts():
    y, p, k = var_sample(90).to_numpy(), 2, 3
    fit, expected = tvpfast.TVVAR(y, p).fit(method="forgetting"), forgetting(y, p, keep=True)
    mean, P = y.mean(axis=0), np.array(expected.P)
    assert_allclose(fit.params.iloc[:, :k], mean - expected.B @ np.tile(mean, p))
    lift = np.vstack([-np.kron(np.tile(mean, p), np.eye(k)), np.eye(p * k * k)])
    cov = lift @ P @ lift.T
    own = np.pad(np.einsum("tii->ti", expected.S) / len(P), ((0, 0), (0, p * k * k)))
    assert_allclose(fit.bse**2, np.einsum("tii->ti", cov) + own)
    assert_allclose(fit.Q[1:], (1 / 0.99 - 1) * cov[:-1], atol=1e-15)
    assert_allclose(fit._estimate.joint_covariance(np.array([9, 4])), cov[:, [9, 4]][:, :, [9, 4]])
    assert_allclose(fit._estimate.joint_covariance(np.array([1]))[:, 0, 0], fit.bse.iloc[:, 1] ** 2)

    steps, X = fit.one_step(), lagged(y - mean, p)
    for t in (1, 40, 87):
        Z = np.kron(X[t], np.eye(k))
        law = multivariate_normal(mean + expected.B[t - 1] @ X[t], Z @ P[t - 1] @ Z.T / 0.99 + expected.S[t - 1])
        assert_allclose(steps.mean.iloc[t], law.mean)
        assert_allclose(steps.se.iloc[t] ** 2, law.cov.diagonal())
        assert_allclose(steps.logscore.iloc[t], law.logpdf(y[t + p]))
    assert_allclose(fit.llf, steps.logscore.sum())


def test_a_regression_is_discounted_least_squares():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 2)) + 1
    y = x @ [1.0, -0.5] + rng.normal(size=200)
    fit = tvpfast.TVRegression(y, x, intercept="none").fit("forgetting", prior="flat", kappa1=0.95, kappa2=1)
    weights = 0.95 ** np.arange(200)[::-1]
    precision = (x.T * weights) @ x / y.var(ddof=1) + weights[0] * np.eye(2) / 4
    assert_allclose(fit.params.iloc[-1], np.linalg.solve(precision, (x.T * weights) @ y / y.var(ddof=1)))
    assert_allclose(fit.bse.iloc[-1] ** 2, np.linalg.inv(precision).diagonal())
