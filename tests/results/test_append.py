"""New dates at the same hyperparameters, and one-step log scores."""

import pickle

import numpy as np
import pandas as pd
import pytest
from method_cases import MACRO, METHODS, PAIR
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_index_equal
from scipy.stats import multivariate_normal

import tvpfast

pytestmark = pytest.mark.filterwarnings("ignore::tvpfast.DegenerateFitWarning")
OLD, NEW = PAIR.iloc[:-5], PAIR.iloc[-5:]
KNOWN = METHODS["gls"]


@pytest.mark.parametrize("name", METHODS)
def test_no_later_row_changes_an_earlier_forecast_or_score(name):
    fit = tvpfast.TVVAR(OLD).fit(**METHODS[name])
    before, params = fit.one_step(), fit.params
    shocked = NEW.copy()
    shocked.iloc[2:] += 9.0
    shocked.iloc[3, 0] = np.nan
    calm, wild = fit.append(NEW).one_step(), fit.append(shocked).one_step()
    for part in "mean", "se", "logscore":
        assert_allclose(getattr(calm, part)[:-5], getattr(before, part), rtol=1e-7)
        same = -3 if part == "logscore" else -2
        assert_allclose(getattr(wild, part)[:same], getattr(calm, part)[:same], rtol=1e-7)
    assert np.isfinite(calm.logscore[-5:]).all() and wild.logscore.iloc[-3] < calm.logscore.iloc[-3]
    assert_frame_equal(fit.params, params)


@pytest.mark.parametrize("name", METHODS)
def test_rows_one_at_a_time_equal_rows_at_once(name):
    fit = daily = tvpfast.TVVAR(OLD).fit(**METHODS[name])
    for date in NEW.index:
        daily = daily.append(NEW.loc[date])
    together = fit.append(NEW)
    assert_allclose(daily.forecast(2).mean, together.forecast(2).mean, rtol=1e-7)
    assert_frame_equal(daily.bse, together.bse, rtol=1e-7)
    assert_index_equal(daily.params.index, PAIR.index[1:])
    assert daily.irf(2).shape == (len(PAIR) - 1, 3, 2, 2) and daily.summary().count("later dates are appended") == 1


@pytest.mark.filterwarnings("ignore:The filter discarded")
def test_two_appends_to_one_fit_keep_their_own_rows_until_they_are_read():
    fit = tvpfast.TVVAR(OLD).fit("forgetting").append(NEW.iloc[:2])
    calm, wild = fit.append(NEW.iloc[2:]), fit.append(NEW.iloc[2:] + 9.0)
    assert not np.allclose(wild.H[-1], calm.H[-1]) and len(fit.params) == len(OLD) + 1
    whole = tvpfast.TVVAR(OLD).fit("forgetting").append(NEW)
    for longer in pickle.loads(pickle.dumps(calm._estimate)), calm._estimate:
        assert_allclose(longer.beta, whole.params, rtol=1e-9)
        assert not hasattr(longer, "gamma")


@pytest.mark.parametrize("model", [tvpfast.TVVAR, lambda *a, **k: tvpfast.TVVEC(*a, coint=[1, -1], **k)])
@pytest.mark.parametrize("options", [{}, {"intercept": "constant"}, {"intercept": "none", "constant": "tbilrate"}])
def test_appending_at_known_covariances_is_fitting_all_dates(model, options):
    data, exog = PAIR.copy(), MACRO.tbilrate
    data.iloc[-4, 0] = np.nan
    whole = model(data, exog=exog, **options).fit(**KNOWN)
    grown = model(data.iloc[:-5], exog=exog.iloc[:-5], **options).fit(**KNOWN).append(data.iloc[-5:], exog.iloc[-5:])
    ahead, expected = (fit.forecast(2, [5.0, 5.0], draws=200, seed=0) for fit in (grown, whole))
    assert_allclose(ahead.mean, expected.mean, rtol=1e-9)
    assert_allclose(ahead.upper, expected.upper, rtol=1e-6)
    assert "smoothed" not in vars(grown._estimate)  # the path waits until it is read
    assert_frame_equal(grown.params, whole.params, rtol=1e-9)
    assert grown.llf == pytest.approx(whole.llf, rel=1e-10)


def test_an_ill_conditioned_fit_is_solved_again():
    rng = np.random.default_rng(0)
    x = 1e4 + rng.normal(size=70)
    y = 0.5 * x + rng.normal(size=70)
    options = {"method": "gls", "H": 1.0, "Q": [1e-4, 0.0], "P0": "diffuse"}
    grown = tvpfast.TVRegression(y[:60], x[:60]).fit(**options).append(y[60:], X=x[60:])
    expected = tvpfast.TVRegression(y, x).fit(**options).forecast(1, [0.0]).mean
    assert_allclose(grown.forecast(1, [0.0]).mean, expected, rtol=1e-9)


def test_dated_covariances_carry_their_last_date_forward():
    H = np.linspace(1, 2, len(OLD) - 1)[:, None, None] * np.eye(2)
    grown = tvpfast.TVVAR(OLD).fit("gls", H=H, Q=1e-3).append(NEW)
    assert_array_equal(grown.H, np.concatenate([H, [H[-1]] * 5]))
    assert tvpfast.TVVAR(OLD).fit("ml", volatility=True).append(NEW).volatility.shape == (len(PAIR) - 1, 2)


@pytest.mark.parametrize("method", ["gls", "ols"])
def test_the_log_score_is_the_oracles_predictive_density(method):
    data = PAIR.iloc[:30].copy()
    data.iloc[20, 1] = np.nan
    fit = tvpfast.TVVAR(data).fit(
        method, b0=np.zeros(6), P0=2.0, **({"H": KNOWN["H"], "Q": 1e-3} if method == "gls" else {})
    )
    y, x, s = fit.model._sample.data.y, fit.model._sample.data.design, fit.scale
    totals = [tvpfast.reference.kalman(y[:t], x[:t], s * fit.H, s * fit.Q, P0=2.0 * s).loglike for t in range(1, 30)]
    expected = np.where(np.isnan(y).all(axis=1), np.nan, np.diff(totals, prepend=0.0))
    assert_allclose(fit.one_step().logscore, expected, rtol=1e-8)


def test_there_is_no_log_score_until_a_diffuse_start_is_identified():
    one = tvpfast.TVAR(PAIR.infl).fit("gls", H=4.0, Q=1e-3).one_step()
    assert one.logscore.isna().tolist()[:4] == [True, True, False, False]
    assert one.logscore.iloc[-1] == pytest.approx(
        multivariate_normal.logpdf(one.errors.iloc[-1, 0], 0, one.se.iloc[-1, 0] ** 2)
    )


@pytest.mark.parametrize(
    "rows",
    [NEW[["unemp", "infl"]], NEW.to_numpy(), NEW.to_numpy().tolist(), NEW.reset_index(), NEW.reset_index(drop=True)],
    ids=["reordered", "array", "lists", "date column", "no dates"],
)
def test_rows_in_any_form(rows):
    assert_frame_equal(tvpfast.TVVAR(OLD).fit(**KNOWN).append(rows).resid, tvpfast.TVVAR(PAIR).fit(**KNOWN).resid)


def test_one_row_in_any_form():
    fit, row = tvpfast.TVVAR(OLD).fit(**KNOWN), NEW.iloc[0]
    for form in row, row.tolist(), row.to_dict(), row[::-1]:
        assert_frame_equal(fit.append(form).resid, fit.append(NEW.iloc[:1]).resid)
    single = tvpfast.TVAR(np.arange(9.0) % 4).fit("gls", H=1.0, Q=0.1)
    assert single.append(2.0).model.index[-1] == 9 and single.append([2.0, 3.0]).model.index[-1] == 10


@pytest.mark.parametrize(
    ("rows", "exog", "message"),
    [
        (PAIR.iloc[-6:], None, "must follow the sample, which ends at 1991-07-01"),
        (NEW.iloc[::-1], None, "not sorted"),
        (NEW.rename(columns={"infl": "gdp"}), None, "must have the columns"),
        (MACRO.iloc[-5:], None, "and no others"),
        (np.ones((2, 3)), None, "the 2 columns"),
        (NEW.to_period("Q"), None, "dated by periods"),
        (NEW.tz_localize("UTC"), None, "time zone"),
        (NEW.iloc[:0], None, "empty"),
        (NEW * np.inf, None, "infinite"),
        (NEW, np.ones(5), "no such regressors"),
    ],
)
def test_bad_rows(rows, exog, message):
    with pytest.raises(ValueError, match=message):
        tvpfast.TVVAR(OLD).fit(**KNOWN).append(rows, exog)


def test_rows_that_need_more():
    fit = tvpfast.TVRegression(OLD.infl, OLD.unemp).fit("gls", H=1.0, Q=0.1)
    with pytest.raises(ValueError, match="need X"):
        fit.append(NEW.infl)
    with pytest.raises(ValueError, match="different dates"):
        fit.append(NEW.infl, X=NEW.unemp.shift(1, "D"))
    with pytest.raises(ValueError, match="rows needs dates"):
        tvpfast.TVVAR(OLD.drop(OLD.index[5])).fit(**KNOWN).append([1.0, 2.0])
    numbered = PAIR.reset_index(drop=True)
    with pytest.raises(ValueError, match="must follow the sample"):
        tvpfast.TVVAR(numbered.iloc[:50]).fit(**KNOWN).append(numbered)


def test_a_trading_calendar_is_kept():
    days = pd.bdate_range("2024-01-01", periods=len(PAIR) + 1, freq="C", holidays=["2024-02-05", "2024-04-16"])
    grown = (
        tvpfast.TVVAR(OLD.set_axis(days[:-6])).fit(**KNOWN).append(NEW.set_axis(pd.DatetimeIndex(list(days[-6:-1]))))
    )
    assert grown.forecast().mean.index[0] == days[-1]
