import numpy as np
import pytest
from numpy.testing import assert_allclose
from var_samples import cointegrated_sample, constant_pair, drifting_fit, var_sample

import tvpfast
from tvpfast._analysis import granger


@pytest.mark.parametrize("intercept", ["varying", "constant", "none"])
@pytest.mark.parametrize(("causing", "caused"), [([0], [2]), ([1, 2], [0]), ([1], [0, 2])])
def test_constant_coefficients_give_statsmodels_wald_test(causing, caused, intercept):
    data = var_sample()
    theirs, ours = constant_pair(data, 2, np.random.default_rng(1).normal(size=(120, 1)), intercept)
    theirs = theirs.test_causality(caused, causing, kind="wald")
    ours = ours.granger(data.columns[causing], data.columns[caused])
    assert (ours.df, ours.covariance) == (theirs.df, "exact")
    assert_allclose(ours.statistic, theirs.test_statistic, rtol=1e-7)
    assert_allclose(ours.to_frame()["pvalue"], theirs.pvalue, rtol=1e-6)


@pytest.mark.parametrize(("causing", "df"), [(["b"], 2), (["b", "c"], 3)])
def test_under_error_correction_the_loadings_are_tested_too(causing, df):
    import statsmodels.api as sm

    data = cointegrated_sample()
    model, change = tvpfast.TVVEC(data, 1, 1), data.diff()
    x = change.shift().assign(ec=data.shift() @ model._sample.vectors[:, 0], const=1.0)
    theirs = sm.OLS(change["a"], x, missing="drop").fit()
    ours = model.fit(method="gls", H=theirs.scale, Q=0.0, P0="diffuse").granger(causing, "a")
    wald = theirs.wald_test(", ".join(f"{name} = 0" for name in ["ec", *causing]), use_f=False, scalar=True)
    assert ours.df == df
    assert_allclose(ours, wald.statistic, rtol=1e-7)


def test_with_two_relations_one_series_makes_one_restriction_on_the_loadings():
    model = tvpfast.TVVEC(cointegrated_sample(), 0, 2)
    columns, R = granger.restrictions(model._sample.data, [2], [0])
    assert list(columns) == [3, 6] and R.shape == (1, 2)
    assert_allclose(R[0] / R[0, 0], model._sample.vectors[2] / model._sample.vectors[2, 0])


@pytest.mark.filterwarnings("ignore::tvpfast.DegenerateFitWarning")
def test_one_restriction_is_the_squared_ratio_to_the_standard_error():
    fit = tvpfast.TVVAR(var_sample(60), 1).fit(method="ols")
    assert_allclose(fit.granger("b", "c"), (fit.params / fit.bse)["c:L1.b"] ** 2, rtol=1e-7)


@pytest.mark.parametrize("case", ["whole", "kronecker", "rotated", "gaps"])
def test_the_covariance_of_some_coefficients_is_a_part_of_the_whole(case):
    from tvpfast._solvers.inputs.problem import make_problem
    from tvpfast._solvers.smoothing import covariance_of

    rng, n = np.random.default_rng(0), 27 if case in ("rotated", "gaps") else 3
    y, x, H = rng.normal(size=(90, 3)), rng.normal(size=(90, n)), np.eye(3) + 0.4
    Q = tvpfast.Kronecker(0.01 * np.eye(n), np.diag([1.0, 2.0, 3.0]) if case == "rotated" else H)
    if case == "gaps":
        y[[5, 89], [1, 2]] = np.nan
    arguments = y, x, H, rng.uniform(0, 0.01, 9) if case == "whole" else Q
    options, columns = {"P0": "diffuse", "intercept": True}, np.array([7, 0, 4, 5])
    whole = tvpfast.smooth(*arguments, **options, mse="full", solver="woodbury").cov
    ours = covariance_of(make_problem(*arguments, **options), columns)
    assert_allclose(ours, whole[:, columns[:, None], columns], rtol=1e-6, atol=1e-10)


def test_draws_stand_in_for_the_exact_covariance(monkeypatch):
    fit = drifting_fit(var_sample(40), Q=1e-3)
    exact = fit.granger("a")
    assert list(exact.caused) == ["b", "c"] and exact.df == 4
    monkeypatch.setattr(granger, "_exact_covariance", lambda *_: None)
    drawn = fit.granger("a", draws=4000, seed=0)
    assert drawn.covariance == "draws"
    assert_allclose(drawn, exact, rtol=0.08)
    assert_allclose(fit.granger("a", draws=4000, seed=0, dates="1995Q1"), drawn.statistic["1995Q1"])
    with pytest.raises(ValueError, match="at least 50"):
        fit.granger("a", draws=20)


def test_the_statistic_does_not_depend_on_units():
    data, units = var_sample(), np.array([1e-6, 1.0, 1e6])
    H = data.cov().to_numpy()
    plain, scaled = drifting_fit(data, 2, H, 0.0), drifting_fit(data * units, 2, H * np.outer(units, units), 0.0)
    assert_allclose(scaled.granger("b"), plain.granger("b"), rtol=1e-6)


def test_what_cannot_be_tested_is_named():
    fit = drifting_fit()
    for arguments, message in [
        (("z", "a"), "causing: 'z' is not among"),
        (("a", ["a", "b"]), "both have a"),
        ((["a", "b", "c"],), "leaves none"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.granger(*arguments)
    with pytest.raises(ValueError, match='singular at 1990Q2.*P0="diffuse"'):
        tvpfast.TVVAR(var_sample(), 1).fit(method="gls", H=1.0, Q=0.0, b0=np.zeros(12)).granger("a")
