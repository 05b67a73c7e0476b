"""Each kind of misleading fit says so, once, and its sound neighbours stay silent."""

import re
import warnings

import misleading_fits as fits
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tvpfast
from tvpfast import TVVAR, TVRegression
from tvpfast._estimation.checks import review
from tvpfast._estimation.checks.finding import Finding, message
from tvpfast._estimation.checks.nested import _loglike, constant_loglike
from tvpfast._estimation.common.constant import fit_constant
from tvpfast._estimation.methods import Estimator


def rng(seed=0):
    return np.random.default_rng(seed)


def told(model, method="fgls", **options):
    """The fit and its warning, which is at most one, of two sentences, and at the caller's line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = model.fit(method, **options)
    assert len(caught) <= 1 and all(w.filename == __file__ for w in caught)
    text = str(caught[0].message) if caught else ""
    assert text.count(". ") == bool(text)
    assert fit.degenerate == any(w.category is tvpfast.DegenerateFitWarning for w in caught)
    return fit, text


def flat(summary):
    return " ".join(summary.split())


def test_a_fit_below_the_constant_model():
    model = fits.market_beta(rng())
    fit, text = told(model)
    assert "(4494 against 4721)" in text and '. Use method="adaptive"' in text
    assert_allclose(fit.params["x"], 0.98, atol=0.01)
    assert text in flat(fit.summary()) and "cover 7-50%" in flat(fit.summary())
    sound, text = told(model, "ml")
    assert not text and "too narrow" not in sound.summary()
    assert np.mean(np.abs(sound.params["x"] - np.linspace(0.5, 1.5, 1500)) < 1.96 * sound.bse["x"]) > 0.9


@pytest.mark.parametrize("method", ["ols", "fgls", "fgls-fitted"])
@pytest.mark.parametrize(
    "options", [{}, {"P0": "diffuse"}, {"P0": np.eye(6)}, {"P0": tvpfast.Kronecker(np.eye(3), np.eye(2))}]
)
def test_the_papers_estimators_on_a_constant_var(method, options):
    y = fits.var_series(rng(1), k=2)
    y[[20, 90], [0, 1]] = np.nan
    assert "constant model" in told(TVVAR(y, 1), method, **options)[1]


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("options", [{}, {"P0": "diffuse"}])
def test_a_fit_above_the_constant_model_is_silent_in_any_units(unit, options):
    level = TVRegression(unit * (rng().normal(size=300).cumsum() + rng(1).normal(size=300)))
    assert not told(level, "ols", **options)[1] and not told(level, "fgls", **options)[1]


@pytest.mark.parametrize("P0", [None, "diffuse", 1e6])
@pytest.mark.parametrize("intercept", ["varying", "constant"])
def test_the_likelihoods_compared_are_the_solvers_own(P0, intercept):
    model = TVVAR(0.1 * fits.var_series(rng()), 2, intercept=intercept)
    data = model._sample.data
    resid = fit_constant(data).resid(data)
    nested = told(model, "gls", H=resid.T @ resid / len(resid), Q=0.0, P0=P0)[0]
    assert_allclose(constant_loglike(nested._estimate, fit_constant(data)), nested.llf, atol=1e-4)
    ols = told(model, "ols", P0=P0)[0]
    scaled = told(model, "gls", H=ols.scale, Q=ols.scale, P0=ols.scale * P0 if P0 == 1e6 else P0)[0]
    assert_allclose(_loglike(ols._estimate, fit_constant(data)), scaled.llf)


@pytest.mark.parametrize("H", [1, [1.0], [[1.0]], np.ones((200, 1, 1)), tvpfast.DatedDiagonal(np.ones((200, 1)))])
def test_standard_errors_of_zero(H):
    r = rng()
    x = r.normal(size=200)
    model = TVRegression(1 + 0.5 * x + r.normal(size=200), x)
    fit, text = told(model, "gls", H=H, Q=0)
    assert not fit.bse.any(axis=None) and "has 0.071 (1 more" in text and 'P0="diffuse"' in text
    fit, text = told(model, "gls", H=H, Q=0, P0="diffuse")
    assert_allclose(fit.bse.iloc[-1], [0.071, 0.074], atol=5e-4)
    assert not text and not told(model, "gls", H=H, Q=0, b0=[1, 0.5])[1] and not told(model, "gls", H=H, Q=0.01)[1]


def test_a_dummy_for_two_dates():
    model = fits.regression(rng(), dummy=2)
    assert re.search('standard error of x2 .*P0="diffuse"', told(model)[1])
    fit, text = told(model, "ml")
    assert not text and 0.6 < fit.bse["x2"].min() < 0.85


def test_held_coefficients_have_honest_errors():
    x = rng().normal(size=200)
    model = TVRegression(x + rng(1).normal(size=200), x, constant="x")
    assert not told(model, "gls", H=1, Q=0.1)[1]


@pytest.mark.parametrize("method", ["ml", "adaptive"])
@pytest.mark.parametrize("intercept", ["none", "varying"])
def test_a_persistent_spread(method, intercept):
    text = told(fits.hedge(rng(), intercept), method)[1]
    assert "absorbed an error that persists" in text and text.endswith(
        "a lag of y and of each regressor among the regressors."
    )
    assert not told(fits.hedge(rng(), intercept, persistence=0.0, drift=0.002), method)[1]


@pytest.mark.parametrize("method", ["ml", "adaptive"])
def test_the_hedge_ratio_with_lags(method):
    fit, text = told(fits.hedge_with_lags(rng()), method)
    assert not text and (np.abs(fit.params["x1"] - 1.3) < 1.96 * fit.bse["x1"]).all()
    assert_allclose(fit.bse["x1"], 0.03, atol=0.02)


def test_a_persistent_error_that_stays_in_the_residuals():
    y, x = fits.var_series(rng(), 400, 1, own=0.8)[:, 0], rng(1).normal(size=400)
    assert "The residuals show an error that persists" in told(TVRegression(y + x, x, intercept="constant"), "ml")[1]


def test_interest_rates_in_levels(reference_data):
    rates = pd.read_csv(reference_data / "downloads" / "fred_md_current.csv", skiprows=[1])[["FEDFUNDS", "TB3MS"]]
    assert "persists in the equations of FEDFUNDS, TB3MS" in told(TVVAR(rates.dropna(), 2), "ml")[1]


def test_the_textbook_regression_of_kim_and_nelson_is_sound(reference_data):
    table = pd.read_csv(reference_data / "kim_nelson_money.csv", index_col=0)
    assert not told(TVRegression(table["m1"], table.drop(columns="m1")), "ml", q="diagonal")[1]


@pytest.mark.parametrize("method", ["ml", "fgls", "adaptive", "forgetting"])
def test_blank_weekends(method):
    model = fits.with_gaps(rng(), lags=2)
    fit, text = told(model, method)
    assert "aps cost 398 of 698 dates, about 199" in text and "dropna()" in text and fit.nobs == 300


def test_gaps_that_cost_little_are_not_mentioned():
    y = fits.var_series(rng(), 300, 2)
    y[:100, 0] = y[200] = y[-1, 1] = np.nan
    assert not told(TVVAR(y, 4), "ml")[1]


@pytest.mark.parametrize("model", [TVVAR, lambda y, lags: tvpfast.TVVEC(y, lags - 1, 1, coint=[1, -1])])
def test_gaps_that_leave_no_date(model):
    y = fits.var_series(rng(), 704, 2)
    y[np.arange(704) % 7 >= 4] = np.nan
    with pytest.raises(ValueError, match=r"0 usable dates.*cost 700 of 700 dates, about 400.*dropna\(\)"):
        model(y, 4).fit()


@pytest.mark.parametrize("method", ["ml", "bayes", "adaptive", "forgetting"])
def test_every_method_blames_the_gaps(method):
    data = fits.with_gaps(rng(), lags=5)._sample.data
    with pytest.raises(ValueError, match=r"too few rows.*cost 695 of 695 dates.*dropna\(\)"):
        review.reviewed_fit(Estimator.of(method, {}), data)


@pytest.mark.parametrize("method", ["fgls", "ml"])
def test_refusals_point_to_the_method_that_can_fit(method):
    y = fits.var_series(rng(), 30, 8)
    for model in TVVAR(y, 4), TVVAR(np.column_stack([y[:, :2], y[:, 0] - y[:, 1]]), 1):
        with pytest.raises(ValueError, match='(too few rows|collinear).*method="adaptive"'):
            model.fit(method)


@pytest.mark.filterwarnings("ignore")
def test_refits_are_not_reviewed(monkeypatch):
    calls, model = [], TVVAR(fits.var_series(rng(), 80, 2), 1)
    monkeypatch.setattr(review, "_findings", lambda *arguments: calls.append(arguments) or [])
    model.fit().efficiency(draws=40, seed=0)
    model.backtest("ols", start=70)
    assert len(calls) == 1


def test_findings_make_two_sentences_with_the_best_advice_first():
    findings = [Finding.of("The search failed. Try another q."), Finding("gaps", 'use method="adaptive"')]
    assert message(findings) == 'The search failed; and gaps. Use method="adaptive"; try another q.'
