"""The analyses on fits whose H, Q or posterior are the estimator's own."""

import numpy as np
import pytest
from joblib import parallel_config
from method_cases import METHODS, PAIR
from numpy.testing import assert_allclose, assert_array_equal
from var_samples import cointegrated_sample, var_sample

import tvpfast

pytestmark = pytest.mark.filterwarnings("ignore::tvpfast.DegenerateFitWarning")

OPTIONS = {
    "fgls": {},
    "ml": {"method": "ml"},
    "reweighted": {"method": "ml", "volatility": True, "breaks": True},
    "bayes": {"method": "bayes", "draws": 20, "burn": 5, "chains": 1, "seed": 0},
}


@pytest.mark.parametrize("method", OPTIONS)
@pytest.mark.parametrize(
    ("model", "intercept"), [(tvpfast.TVVAR, "constant"), (tvpfast.TVVAR, "none"), (tvpfast.TVVEC, "varying")]
)
def test_analyses_agree_with_each_other_under_exog_and_missing_data(model, intercept, method):
    data, exog = cointegrated_sample(90)[["a", "b"]], np.random.default_rng(5).normal(size=91)
    data.iloc[60, 1] = np.nan
    fit = model(data, 1, exog=exog[:90], intercept=intercept).fit(**OPTIONS[method])
    irf = fit.irf(3, draws=39, seed=0)
    assert_allclose(irf[:, 0] @ irf[:, 0].swapaxes(1, 2), np.broadcast_to(fit.H, irf[:, 0].shape))
    assert (irf.lower[:, 1] < irf.upper[:, 1]).all()
    squares = np.square(irf).sum(axis=1)
    assert_allclose(fit.connectedness(4, "orthogonal"), 100 * squares / squares.sum(axis=2, keepdims=True))
    forecast = fit.forecast(1, exog[90:], draws=100, seed=0)
    assert (forecast.lower < forecast.mean).all(axis=None) and (forecast.mean < forecast.upper).all(axis=None)
    errors = fit.one_step().errors
    assert errors.iloc[10:].isna().any(axis=1).sum() == 1 + fit.coefs.shape[1]


@pytest.mark.filterwarnings("ignore:.*These are NaN")
@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_every_analysis(method):
    fit, rows = tvpfast.TVVAR(PAIR, 1).fit(**METHODS[method]), [-1, 50, 45]
    options = {"dates": fit.params.index[rows], "draws": 39, "seed": 0}
    H, A = fit.scale * np.broadcast_to(fit.H, (74, 2, 2))[rows], fit.coefs[rows, 0]

    irf = fit.irf(1, "generalized", **options)
    assert_allclose(irf[:, 1], A @ H / np.sqrt(H.diagonal(axis1=1, axis2=2))[:, None])
    assert (irf.lower[:, 0] < irf.upper[:, 0]).all() == method.startswith("bayes")  # only these draw H
    signed = fit.irf(0, "sign", signs={"supply": {"infl": "-", "unemp": "-"}}, **options)
    assert (signed.upper < 0).all() and (signed.accepted > 0.1).all()

    spillovers = fit.connectedness(41, **options)
    assert (spillovers.lower.total < spillovers.upper.total).all()
    assert_allclose(fit.frequency_connectedness(horizon=40)[rows].sum(axis=1), spillovers)

    mean = fit.long_run_mean(**options)
    fixed_point = fit.params.iloc[rows, :2] + np.einsum("tij,tj->ti", A, mean)
    assert_allclose(mean, fixed_point)
    assert_array_equal(mean.stable, fit.max_root().iloc[rows] < 1)

    test = fit.granger("unemp", **options | {"draws": 300})
    assert test.covariance == "draws" or not method.startswith("bayes")
    if not method.startswith("bayes"):  # whose few sweeps give only rough standard errors
        ratio = (fit.params / fit.bse)["infl:L1.unemp"].iloc[rows]
        assert_allclose(test, ratio**2, rtol=1e-6 if test.covariance == "exact" else 0.3)


def test_a_random_estimator_is_bootstrapped_from_the_bootstraps_seed():
    fit = tvpfast.TVAR(var_sample(80)["a"]).fit(**{**OPTIONS["bayes"], "seed": None})
    with parallel_config("threading"):
        assert_array_equal(fit.efficiency(19, seed=1, n_jobs=2).upper, fit.efficiency(19, seed=1).upper)
