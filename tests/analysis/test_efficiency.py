import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from var_samples import drifting_fit, var_sample, vec_pair

import tvpfast
from tvpfast._analysis.efficiency import NullRefit, efficiency_degree
from tvpfast._estimation.paper.many_samples import steps_of


def test_the_degree_is_the_spectral_norm():
    fit = drifting_fit()
    expected = [np.linalg.norm(np.linalg.inv(np.eye(3) - A.sum(axis=0)) - np.eye(3), 2) for A in fit.coefs]
    result = fit.efficiency()
    assert_allclose(result, expected)
    assert result.degree.index.equals(fit.params.index)
    assert list(result.to_frame().columns) == ["date", "degree"]
    with pytest.raises(ValueError, match="no band"):
        _ = result.inefficient


def test_the_degree_of_one_series():
    fit = drifting_fit(var_sample()[["a"]], 3)
    total = fit.params[["L1.a", "L2.a", "L3.a"]].sum(axis=1)
    assert_allclose(fit.efficiency(), (total / (1 - total)).abs())


@pytest.mark.parametrize("k", [1, 2])
def test_a_unit_root_is_infinitely_inefficient(k):
    assert_allclose(efficiency_degree(np.array([[np.eye(k)], [np.eye(k) / 2]])), [np.inf, 1.0])


@pytest.mark.parametrize("options", [{"method": "ols"}, {"method": "fgls-fitted", "steps": 1, "P0": 0.1}])
@pytest.mark.parametrize("resample", ["iid", "wild"])
def test_a_draw_is_the_users_own_fit_of_a_null_series(options, resample):
    data = var_sample(60)
    data.iloc[20, 0] = np.nan

    def fit(y):
        return tvpfast.TVVAR(y, 1, exog=data["c"].to_numpy(), intercept="constant").fit(**options)

    first = fit(data[["a", "b"]])
    refit = NullRefit(first._fitted, resample)
    series = refit.series(np.random.default_rng(0))[0]
    assert_array_equal(np.isnan(series), data[["a", "b"]].isna())
    assert_allclose(refit(1, np.random.default_rng(0))[0], fit(series).efficiency())
    assert_allclose(refit.mean[:, 1], np.polyval(np.polyfit(data["c"], data["b"], 1), data["c"]))


@pytest.mark.filterwarnings("ignore::tvpfast.DegenerateFitWarning")
@pytest.mark.parametrize(("lags", "intercept", "level"), [(1, "varying", 0), (3, "none", 0), (1, "varying", 200)])
@pytest.mark.parametrize("options", [{"method": "ols"}, {}])
def test_samples_fitted_together_are_fitted_as_if_alone(lags, intercept, level, options):
    """At a level of 200 the batch cannot hold its accuracy, and hands each sample back."""
    rng = np.random.default_rng(1)
    data, exog = level + rng.standard_normal(90), rng.standard_normal((90, 1)) if lags == 3 else None
    fit = tvpfast.TVAR(data, lags, exog=exog, intercept=intercept).fit(**options)
    assert steps_of(*fit._estimator, fit.model._sample.data) is not None
    refit = NullRefit(fit._fitted, "iid")
    degrees, samples = refit(21, np.random.default_rng(0)), refit.series(np.random.default_rng(0), 21)
    for degree, sample in zip(degrees, samples, strict=True):
        alone = tvpfast.TVAR(sample, lags, exog=exog, intercept=intercept).fit(**options)
        assert_allclose(degree, alone.efficiency().values, rtol=1e-7, atol=1e-10)


def test_the_band_is_crossed_as_often_as_it_says_on_white_noise():
    rng, crossed = np.random.default_rng(0), []
    for _ in range(150):
        fit = tvpfast.TVAR(0.5 + rng.normal(size=80)).fit(method="gls", H=1.0, Q=0.05)
        crossed.append(fit.efficiency(19, seed=rng).inefficient.mean())
    assert np.mean(crossed) == pytest.approx(0.05, abs=0.02)


def test_a_predictable_stretch_is_found():
    y = np.random.default_rng(1).normal(size=600)
    for t in range(300, 600):
        y[t] += 0.6 * y[t - 1]
    result = (
        tvpfast.TVAR(y, intercept="constant").fit(method="gls", H=1.0, Q=5e-4, P0="diffuse").efficiency(199, seed=0)
    )
    assert result.inefficient.loc[350:].all() and result.inefficient.loc[:200].mean() < 0.2
    assert_array_equal(result.inefficient, result.pvalue <= 0.05)
    assert result.pvalue.min() == 1 / 200


def test_a_seed_gives_one_band_for_any_number_of_workers():
    fit = tvpfast.TVAR(var_sample(60)["a"]).fit(method="ols")
    alone, shared = fit.efficiency(60, seed=4), fit.efficiency(60, seed=4, n_jobs=2)
    pd.testing.assert_frame_equal(alone.to_frame(), pickle.loads(pickle.dumps(shared)).to_frame(), check_exact=True)
    assert not fit.efficiency(60, seed=5).upper.equals(alone.upper)


def test_progress_is_shown_on_request(capsys):
    drifting_fit(var_sample(40)).efficiency(20, progress=True)
    assert "20/20" in capsys.readouterr().err


def test_requests_that_make_no_sense_are_refused():
    with pytest.raises(ValueError, match="unit roots in levels"):
        vec_pair(1)[1].efficiency()
    for options, message in [({"draws": 10}, "at least 19"), ({"draws": -1}, "draws"), ({"resample": 1}, "resample")]:
        with pytest.raises(ValueError, match=message):
            drifting_fit().efficiency(**options)
