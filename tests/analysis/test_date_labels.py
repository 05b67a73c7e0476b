"""Choosing dates by label."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import tvpfast

pytestmark = pytest.mark.filterwarnings("error")


def fit_on(index):
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((len(index), 2)), index, ["a", "b"])
    return tvpfast.TVVAR(data).fit(method="gls", H=1.0, Q=0.01)


@pytest.mark.parametrize("freq", ["QS", "QS-OCT", "QE", "QE-MAR", "BQS", "3MS"])
@pytest.mark.parametrize("quarter", [1, 2, 3, 4])
def test_a_quarter_is_the_calendar_s_whatever_the_frequency(freq, quarter):
    fit = fit_on(pd.date_range("1990-01-01", periods=40, freq=freq))
    dates, label = fit.params.index, f"1996Q{quarter}"
    (row,) = np.flatnonzero((dates.year == 1996) & (dates.quarter == quarter))
    assert fit.irf(2, dates=label).dates[0] == dates[row]
    assert fit.fevd(2, dates=slice(label, None)).dates.equals(dates[row:])
    assert_array_equal(fit.irf(2).at(label).to_numpy().ravel(), fit.irf(2)[row].ravel())
    assert_array_equal(fit.connectedness().table(label).iloc[:2, :2], fit.connectedness()[row])
    assert fit.fevd(2, dates=slice("1q1995", label)).dates.equals(dates[row - quarter - 3 : row + 1])


def test_forecast_dates_do_not_gain_a_fiscal_year():
    fit = fit_on(pd.DatetimeIndex(pd.date_range("1990-01-01", periods=40, freq="QS"), freq=None))
    dates = fit.forecast(8).mean.index
    assert dates.freq is None and dates.equals(pd.date_range("2000-01-01", periods=8, freq="QS"))


def test_a_mask_chooses_dates():
    fit = fit_on(pd.date_range("1990-01-01", periods=40, freq="QS"))
    dates, high = fit.params.index, fit.max_root() > fit.max_root().median()
    assert fit.irf(2, dates=dates.year > 1997).dates.equals(dates[-8:])
    assert_array_equal(fit.connectedness().table(high).iloc[:2, :2], fit.connectedness()[high].mean(axis=0))
    for bad in high[1:], high[::-1], high.to_numpy()[1:]:
        with pytest.raises(ValueError, match="an entry for each"):
            fit.irf(2, dates=bad)
    with pytest.raises(ValueError, match="selects none"):
        fit.irf(2, dates=dates.year > 2050)
