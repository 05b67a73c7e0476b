"""Each model's design and lag choice, against statsmodels' constant models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR, VECM

from tvpfast import TVAR, TVVAR, TVVEC, TVRegression, datasets

MACRO = datasets.us_macro()
EXOG = np.random.default_rng(0).normal(size=(len(MACRO), 2))
CONSTANT = {"method": "gls", "H": 1.0, "Q": 0.0, "P0": "diffuse"}


@pytest.mark.parametrize("intercept", ["varying", "constant", "none"])
@pytest.mark.parametrize("exog", [None, EXOG])
def test_without_drift_a_var_is_statsmodels(intercept, exog):
    expected = VAR(MACRO, exog).fit(2, trend="n" if intercept == "none" else "c")
    r = TVVAR(MACRO, 2, exog=exog, intercept=intercept).fit(**CONSTANT)
    assert r.coefs.shape == (200, 2, 3, 3)
    assert_allclose(r.coefs[17], expected.coefs, atol=1e-9)
    assert_allclose(r.resid, expected.resid, atol=1e-9)
    assert_allclose(
        r._sample.data.intercepts(r.params.to_numpy(), r.intercept)[17],
        0 if intercept == "none" else expected.intercept,
        atol=1e-9,
    )
    assert r.params["unemp:L2.infl"].iloc[0] == pytest.approx(expected.params.loc["L2.infl", "unemp"])
    assert r.params.index.equals(MACRO.index[2:])
    if exog is not None:
        assert_allclose(r._sample.data.exog_coefs(r.params.to_numpy())[17], expected.coefs_exog[:, -2:], atol=1e-9)


def test_an_autoregression_is_a_regression_on_lags():
    y = MACRO.infl
    ar = TVAR(y, 1).fit(method="gls", H=4, Q=0.01)
    regression = TVRegression(y.iloc[1:], y.shift().iloc[1:].rename("L1.infl")).fit(method="gls", H=4, Q=0.01)
    assert list(ar.params) == list(regression.params) == ["const", "L1.infl"]
    assert_allclose(ar.params, regression.params)
    assert regression.coefs.shape == (201, 0, 1, 1)


def test_own_column_of_ones():
    X = np.column_stack([np.ones(len(MACRO)), EXOG])
    own = TVRegression(MACRO.infl, X, intercept="none").fit(method="gls", H=4, Q=0.01)
    assert_allclose(own.params, TVRegression(MACRO.infl, EXOG).fit(method="gls", H=4, Q=0.01).params)


@pytest.mark.parametrize(("intercept", "trend"), [("varying", "c"), ("none", "n")])
@pytest.mark.parametrize("exog", [None, EXOG])
def test_lag_choice(intercept, trend, exog):
    expected = VAR(MACRO, exog).select_order(8, trend=trend)
    table = TVVAR(MACRO, exog=exog, intercept=intercept).select_order(8)
    for name in ("aic", "bic", "hqic"):
        assert_allclose(table[name], expected.ics[name][-8:])
        chosen = TVVAR(MACRO, name, exog=exog, intercept=intercept, maxlags=8).lags
        assert chosen == expected.selected_orders[name]
        assert TVVEC(MACRO, name, exog=exog, intercept=intercept, maxlags=7).lags == chosen - 1


def test_lag_choice_skips_incomplete_dates():
    ragged = MACRO.copy()
    ragged.iloc[:5, 0] = np.nan
    assert_allclose(TVVAR(ragged).select_order(4), TVVAR(MACRO.iloc[5:]).select_order(4))


@pytest.mark.parametrize(("lags", "rank"), [(0, 1), (1, 1), (3, 2)])
@pytest.mark.parametrize(("intercept", "terms"), [("varying", "co"), ("constant", "co"), ("none", "n")])
def test_without_drift_a_vec_is_statsmodels(lags, rank, intercept, terms):
    expected = VECM(MACRO, EXOG, k_ar_diff=lags, coint_rank=rank, deterministic=terms).fit()
    r = TVVEC(MACRO, lags, rank, exog=EXOG, intercept=intercept).fit(**CONSTANT)
    assert_allclose(r.coint, expected.beta, atol=1e-8)
    assert_allclose(r.alpha[5], expected.alpha, atol=1e-8)
    assert_allclose(r.gamma[5].transpose(1, 0, 2).reshape(3, -1), expected.gamma, atol=1e-8)
    assert_allclose(r.fittedvalues, expected.fittedvalues, atol=1e-8)
    if lags:
        assert_allclose(r.coefs[5], expected.var_rep, atol=1e-8)


@pytest.mark.parametrize("lags", [0, 2])
def test_the_var_in_levels_has_the_same_residuals(lags):
    r = TVVEC(MACRO, lags, coint=[1, 0, -1], exog=EXOG, intercept="constant").fit(method="gls", H=1, Q=1e-3)
    var, y, p = r.to_var(), MACRO.to_numpy(), lags + 1
    fitted = var.intercept + np.einsum("tij,tj->ti", var.exog_coefs, EXOG[p:])
    for lag in range(1, p + 1):
        fitted += np.einsum("tij,tj->ti", var.coefs[:, lag - 1], y[p - lag : -lag])
    assert_allclose(y[p:] - fitted, r.resid, atol=1e-10)


def test_johansen_with_missing_values_and_other_units():
    ragged = MACRO * [1, 1e-9, 1e9]
    ragged.iloc[:5, 1] = np.nan
    assert_allclose(TVVEC(ragged).coint.ec1 * [1, 1e-9, 1e9], TVVEC(MACRO.iloc[5:]).coint.ec1)


def test_labelled_vectors_are_matched_by_name():
    vectors = TVVEC(MACRO).coint
    assert TVVEC(MACRO, coint=vectors.iloc[::-1]).coint.equals(vectors)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: TVVAR(MACRO, 0), "lags must be"),
        (lambda: TVVAR(MACRO, 1.5), "lags must be"),
        (lambda: TVVAR(MACRO, "best"), "lags must be"),
        (lambda: TVVAR(MACRO, 2, maxlags=4), "maxlags applies"),
        (lambda: TVVAR(MACRO, "aic", maxlags=60), "lower maxlags"),
        (lambda: TVVAR(MACRO, 10**9), "too few rows"),
        (lambda: TVVAR(MACRO, intercept=True), "intercept must be"),
        (lambda: TVVAR(MACRO, constant="L2.infl"), "'L2.infl', which is no coefficient"),
        (lambda: TVAR(MACRO), "use TVVAR"),
        (lambda: TVRegression(MACRO.infl, intercept="constant"), "no coefficient that can vary"),
        (lambda: TVRegression(MACRO.infl, MACRO.unemp.rename("const")), "would be called 'const'"),
        (lambda: TVVEC(MACRO, rank=3), "rank must be below"),
        (lambda: TVVEC(MACRO, coint=[1, -1]), "coint must have shape"),
        (lambda: TVVEC(MACRO, rank=2, coint=[[1, 2], [0, 0], [1, 2]]).fit(), "'ec1', 'ec2' are collinear"),
    ],
)
def test_bad_specifications(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_data_sets_are_statsmodels():
    from statsmodels.datasets import macrodata, nile

    assert_allclose(MACRO, macrodata.load_pandas().data[["infl", "unemp", "tbilrate"]].iloc[1:], rtol=0)
    assert_allclose(datasets.nile(), nile.load_pandas().data.volume, rtol=0)
    assert (MACRO.index[-1].year, MACRO.index[-1].quarter, datasets.nile().index[0].year) == (2009, 3, 1871)
