"""The tests of the errors, and what is said of variances and correlations that move."""

import misleading_fits as fits
import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.stats.stattools import jarque_bera

import tvpfast
from tvpfast._estimation.checks.moving import hidden_correlations
from tvpfast._results import residuals

pytestmark = pytest.mark.filterwarnings("ignore::tvpfast.DegenerateFitWarning")


def var(seed=0, **options):
    return fits.constant_var(np.random.default_rng(seed), **options)


def said(fit):
    return " ".join(fit.summary().split())


@pytest.mark.filterwarnings("ignore:acorr_lm currently")
@pytest.mark.parametrize("method", ["ml", "ols", "adaptive", "forgetting"])
@pytest.mark.parametrize("lags", [None, 3])
def test_residual_tests_equal_statsmodels(method, lags):
    data = tvpfast.datasets.us_macro()
    data.iloc[50, 0] = np.nan
    fit = tvpfast.TVVAR(data.diff()[1:], 1).fit(method)
    steps, table = fit.one_step(), fit.residual_tests(lags)
    for name, z in (steps.errors / steps.se).items():
        z, used = z.dropna().to_numpy(), lags or 10
        expected = [
            *acorr_ljungbox(z, [used]).iloc[0],
            *tuple(het_arch(z, used))[:2],
            *jarque_bera(z)[:2],
            len(z),
            used,
        ]
        assert_allclose(table.loc[name], expected, rtol=1e-8)


def test_too_few_errors():
    fit = var(T=12, k=1).fit("gls", H=1, Q=0.01, P0="diffuse")
    assert "Residual tests: none, as 'y' has 9 one-step errors" in said(fit)
    for lags, message in [(None, "the tests need 10"), (4, "lags=4 needs 10"), (0, "lags must be")]:
        with pytest.raises(ValueError, match=message):
            fit.residual_tests(lags)


def test_the_summary_has_a_line_on_them():
    assert "no sign of autocorrelation, ARCH or non-normality" in said(var().fit("ml"))
    assert "non-normality in y" in said(var(T=400, k=1, dof=3).fit("ml"))


def test_the_summary_of_a_large_fit_runs_no_filter(monkeypatch):
    fit = var(T=300, k=24, lags=2, sd=fits.halves(300, 2.0, 1.0)).fit("ols")
    monkeypatch.setattr(residuals, "_MOST_WORK", 1e6)
    monkeypatch.setattr(type(fit._estimate), "predictions", None)
    assert "left out for a fit this large" in said(fit) and "may be volatility" in said(fit)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_variances_that_change(unit):
    model = var(sd=unit * fits.halves(200, 2.0, 1.0))
    assert "may be volatility" in said(model.fit("ml")) and "may be volatility" in said(model.fit())
    assert "may be volatility" not in said(var(sd=unit).fit("ml"))
    for fit in model.fit("adaptive"), model.fit("ml", volatility=True):
        assert "may be volatility" not in said(fit) and "Volatility mean min max last" in said(fit)


def test_correlations_that_change():
    model = var(T=400, correlation=fits.halves(400, 0.0, 0.8))
    for fit in (
        model.fit("ml"),
        model.fit(),
        model.fit("ml", volatility=True),
        model.fit("adaptive", correlations=False),
    ):
        assert "correlations clearly change" in hidden_correlations(fit._estimate)
    for method in "adaptive", "forgetting":
        fit = model.fit(method)
        total = fit.connectedness().total
        assert hidden_correlations(fit._estimate) is None and total.iloc[-1] > total.iloc[150] + 20


def test_changing_variances_and_gaps_are_not_changing_correlations():
    y = fits.var_series(np.random.default_rng(0), 600, sd=fits.halves(600, 3.0, 1.0), correlation=0.6, dof=5)
    y[:300:9, 0] = y[400:450, 1] = np.nan
    assert hidden_correlations(tvpfast.TVVAR(y, 1).fit("ml")._estimate) is None
    assert hidden_correlations(var(T=30).fit("ml")._estimate) is None


@pytest.mark.parametrize(("k", "header"), [(2, "Hyperparameter y1 y2"), (6, "Hyperparameter min median max")])
def test_the_summary_lists_hyperparameters(k, header):
    fit = var(T=60, k=k).fit("adaptive")
    assert header in said(fit) and f"{fit.hyperparameters['dof'].max():.4f}" in said(fit)
