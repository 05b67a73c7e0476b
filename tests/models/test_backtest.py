"""Backtests."""

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import statsmodels.api as sm
from method_cases import MACRO, METHODS, PAIR
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import tvpfast
from tvpfast._analysis.scores import diebold_mariano, log_density

pytestmark = pytest.mark.filterwarnings("ignore::tvpfast.DegenerateFitWarning")


@pytest.fixture(scope="module")
def backtest():
    return tvpfast.TVVAR(PAIR).backtest("ml", start="1988", horizon=3, refit=8, seed=0)


def test_forecasts_are_those_that_a_user_would_have_made(backtest):
    assert list(backtest.refits) == list(PAIR.loc["1988":].index[::8])
    origin = PAIR.index.get_loc(backtest.refits[1])
    ahead = tvpfast.TVVAR(PAIR.iloc[:origin]).fit("ml").append(PAIR.iloc[origin : origin + 2]).forecast(3).mean
    for h, date in enumerate(ahead.index, 1):
        assert_allclose(backtest.mean[h].loc[date], ahead.loc[date], rtol=1e-7)
        assert_allclose(backtest.errors[h].loc[date], PAIR.loc[date] - ahead.loc[date], rtol=1e-6)
    assert backtest.errors[3].isna().sum().tolist() == [2, 2]


def test_the_rivals_and_the_summary(backtest):
    values, first = PAIR.to_numpy(), len(PAIR) - len(backtest)
    fits = [sm.tsa.VAR(values[:t]).fit(1) for t in range(first, len(PAIR) - 1)]
    errors = values[first + 1 :] - [fit.forecast(fit.endog[-1:], 2)[1] for fit in fits]
    sd = np.sqrt([fit.mse(2)[1].diagonal() * (1 + 3 / fit.nobs) for fit in fits])
    table, own = backtest.summary().loc[2], backtest.errors[2].iloc[1:]
    rmse = np.sqrt((own**2).mean())
    assert_allclose(table["model", "rmse"], rmse)
    assert_allclose(table["constant", "ratio"], rmse / np.sqrt((errors**2).mean(axis=0)))
    assert_allclose(
        table["constant", "gain"], backtest.logscore[2].mean() - stats.norm.logpdf(errors, 0, sd).mean(axis=0)
    )
    assert_allclose(table["random walk", "ratio"], rmse / np.sqrt((PAIR.diff(2).iloc[first + 1 :] ** 2).mean()))
    assert_array_equal(backtest.to_xarray().sel(horizon=2), backtest.errors[2])
    assert len(backtest.to_frame()) == np.asarray(backtest).size and "random walk" in repr(backtest)


def test_simulated_densities_match_the_local_level_models():
    y = np.random.default_rng(0).normal(size=40)
    backtest = tvpfast.TVRegression(y).backtest("gls", H=1.0, Q=0.2, P0="diffuse", start=30, horizon=3, seed=0)
    level = tvpfast.reference.kalman(y[:30], np.ones(30), 1.0, 0.2, P0="diffuse")
    for h, tolerance in (1, 1e-9), (3, 0.08):
        expected = stats.norm.logpdf(y[29 + h], level.beta[-1, 0], np.sqrt(level.var[-1, 0] + 0.2 * h + 1))
        assert backtest.logscore[h].loc[29 + h, "y"] == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("name", [*METHODS, "chosen"])
def test_no_look_ahead(name):
    options = {**METHODS.get(name, METHODS["ml"]), "start": -6, "horizon": 2, "refit": 4, "seed": 0}
    build = (lambda data: tvpfast.TVVEC(data, "aic", maxlags=3)) if name == "chosen" else tvpfast.TVVAR
    shocked = PAIR.copy()
    shocked.iloc[-3:] *= [-3, 2]
    calm, wild = (build(data).backtest(**options) for data in (PAIR, shocked))
    assert_allclose(wild.mean.iloc[:-2], calm.mean.iloc[:-2], rtol=1e-9)
    assert_allclose(wild.logscore.iloc[:-3], calm.logscore.iloc[:-3], rtol=1e-9)
    assert np.isfinite(calm.logscore.iloc[1:]).all(axis=None) and not np.allclose(
        wild.mean.iloc[-1], calm.mean.iloc[-1]
    )


def test_workers_do_not_change_the_result(backtest):
    with joblib.parallel_config("threading"):
        shared = tvpfast.TVVAR(PAIR).backtest("ml", start="1988", horizon=3, refit=8, seed=0, n_jobs=2)
    assert_array_equal(shared.logscore, backtest.logscore)


def test_gaps_and_regressors():
    data = PAIR.copy()
    data.iloc[-5, 0] = np.nan
    backtest = tvpfast.TVVAR(data, exog=MACRO.tbilrate).backtest("ml", start=-10, horizon=2, seed=0)
    assert backtest.summary()["model", "dates"].tolist() == [8, 9, 8, 9]
    assert np.isfinite(backtest.summary()).all(axis=None) and "taken as known" in backtest.note


def test_a_model_that_least_squares_cannot_fit_has_one_rival():
    backtest = tvpfast.TVVAR(MACRO.iloc[:30], 10).backtest("adaptive", start=-4)
    assert backtest.summary()["constant"].isna().all(axis=None) and "no forecast of 4 dates" in backtest.note
    assert np.isfinite(backtest.summary()["random walk"]).all(axis=None)


def test_degenerate_refits_are_counted_once():
    with pytest.warns(tvpfast.DegenerateFitWarning, match="of the backtest's 2 fits are degenerate") as caught:
        backtest = tvpfast.TVVAR(MACRO, 2).backtest("fgls", start=-4, refit=2)
    assert len(caught) == 1 and len(backtest.degenerate)


@pytest.mark.parametrize("horizon", [1, 8])
def test_diebold_mariano_is_a_corrected_newey_west_test(horizon):
    gains = 0.2 + np.convolve(np.random.default_rng(0).normal(size=102), np.ones(3), "valid")
    fit = sm.OLS(gains, np.ones(100)).fit(cov_type="HAC", cov_kwds={"maxlags": max(horizon - 1, 5)})
    statistic = fit.tvalues[0] * np.sqrt((101 - 2 * horizon + horizon * (horizon - 1) / 100) / 100)
    assert diebold_mariano(gains, horizon) == pytest.approx(2 * stats.t.sf(abs(statistic), 99))
    assert np.isnan(diebold_mariano(np.zeros(100), horizon))


def test_students_density():
    assert log_density(3.0, 2.0, np.array(5.0)) == pytest.approx(stats.t.logpdf(3, 5, scale=2 * np.sqrt(3 / 5)))


def test_the_plot_ends_at_the_summary(backtest):
    figure = backtest.plot(horizon=2, names="infl")
    ratio = backtest.summary().loc[(2, "infl"), ("constant", "ratio")]
    assert figure.axes[0].lines[0].get_ydata()[-1] == pytest.approx(100 * (1 - ratio**2))
    assert len(backtest.plot("logscore").axes) == 2
    plt.close("all")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2050"}, "start"),
        ({"start": 1}, "start must leave"),
        ({"start": 4}, "fit to the rows before 1975-04-01: too few rows"),
        ({"horizon": 10**9}, "only 37 dates"),
        ({"refit": 0}, "refit must be"),
        ({"steps": 2}, "not an option"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        tvpfast.TVVAR(PAIR).backtest("ml", **options)
