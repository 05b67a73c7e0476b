import numpy as np
import pytest
from numpy.testing import assert_allclose
from var_samples import drifting_fit, var_sample, vec_pair

import tvpfast
from tvpfast._analysis.nyblom import pvalue
from tvpfast._results.analyses.constancy import constancy_test


def by_the_formula(y, x, robust, keep=slice(None)):
    resid = y - x @ np.linalg.lstsq(x, y, rcond=None)[0]
    scores = np.array([np.kron(row, e) for row, e in zip(x, resid, strict=True)])
    V = scores.T @ scores if robust else np.kron(x.T @ x, resid.T @ resid / len(y))
    sums = scores.cumsum(axis=0)[:, keep]
    return np.trace(np.linalg.solve(V[keep][:, keep], sums.T @ sums)) / len(y)


@pytest.mark.parametrize("robust", [True, False])
@pytest.mark.parametrize(
    ("model", "keep"),
    [
        ({}, np.arange(12)),
        ({"intercept": "constant"}, np.arange(3, 12)),
        ({"constant": "b:L1.a"}, np.delete(np.arange(12), 4)),
    ],
)
def test_the_statistic_is_the_formula_on_complete_dates(model, keep, robust):
    data = var_sample()
    data.iloc[50, 1] = np.nan
    rows = np.delete(np.arange(119), [49, 50])
    y, x = data.to_numpy()[1:][rows], np.column_stack([np.ones(119), data.iloc[:-1]])[rows]
    test = drifting_fit(data, 1, **model).constancy_test(robust=robust)
    assert (test.df, test.nobs) == (len(keep), 117)
    assert test.statistic == pytest.approx(by_the_formula(y, x, robust, keep))
    assert test.equations.loc["b", "statistic"] == pytest.approx(by_the_formula(y, x, robust, keep[keep % 3 == 1]))
    assert test.coefficients.loc["a:L1.c", "statistic"] == pytest.approx(by_the_formula(y, x, robust, [9]))
    assert np.asarray(test).shape == (4 + len(keep), 3)
    assert test.to_frame().iloc[0].tolist() == ["joint", "all", test.statistic, test.df, test.pvalue]


@pytest.mark.filterwarnings("ignore:.*(kpss|look-up table)")
def test_the_local_level_test_is_kpss_without_lags():
    from statsmodels.tsa.stattools import kpss

    y = np.random.default_rng(3).normal(size=100) + np.linspace(0, 0.7, 100)
    assert tvpfast.TVRegression(y).fit(method="ols").constancy_test().statistic == pytest.approx(kpss(y, nlags=0)[0])


def test_units_do_not_matter_and_error_correction_models_are_tested():
    data = var_sample()
    plain, scaled = (constancy_test(tvpfast.TVVAR(d, 2)._sample, True) for d in (data, data * [1e-10, 1, 1e10]))
    assert_allclose(scaled, plain, rtol=1e-8)
    assert vec_pair(1)[1].constancy_test().df == 18


def test_pvalues_against_known_distributions():
    for value, p in [(0.34730, 0.10), (0.46136, 0.05), (0.74346, 0.01), (1.16786, 0.001)]:  # Cramér-von Mises
        assert pvalue(value, 1) == pytest.approx(p, rel=1e-4)
    j = np.arange(1, 200)
    for value in (0.01, 0.2, 1 / 3, 0.75, 5.0, 100.0):  # two dimensions have a series
        series = 2 * ((-1.0) ** (j + 1) * np.exp(-(j**2) * np.pi**2 * value / 2)).sum()
        assert pvalue(value, 2) == pytest.approx(series, rel=1e-10, abs=0)
    assert (pvalue(0.0, 3), pvalue(1e5, 3)) == (1.0, 0.0)


@pytest.mark.parametrize("df", [7, 21, 741, 10_100])
def test_pvalues_against_the_simulated_limit(df):
    weights = 1 / (np.pi * np.arange(1, 41)) ** 2
    draws = np.random.default_rng(df).chisquare(df, (20_000, 40)) @ weights + df * (1 / 6 - weights.sum())
    for p in (0.9, 0.5, 0.05):
        assert pvalue(np.quantile(draws, 1 - p), df) == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / 20_000))


@pytest.mark.parametrize(("drift", "low", "high"), [(0.0, 0.02, 0.08), (0.05, 0.8, 1.0)])
def test_size_and_power(drift, low, high):
    rng, rejected = np.random.default_rng(0), []
    for _ in range(250 if drift == 0 else 50):
        x, beta = rng.normal(size=200), drift * rng.normal(size=(2, 200)).cumsum(axis=1)
        model = tvpfast.TVRegression(beta[0] + beta[1] * x + rng.normal(size=200), x)
        rejected.append(constancy_test(model._sample, True).pvalue < 0.05)
    assert low <= np.mean(rejected) <= high


def test_too_many_coefficients_are_reported():
    with pytest.warns(UserWarning, match="seldom rejects"):
        drifting_fit(var_sample(60), 2).constancy_test()
    fit = drifting_fit(var_sample(40), 5)
    with pytest.raises(ValueError, match="robust=False"):
        fit.constancy_test()
    assert fit.constancy_test(robust=False).df == 48
