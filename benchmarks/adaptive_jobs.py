"""The adaptive estimator's large fits, each in a new process: ``python adaptive_jobs.py FUNCTION``."""

import json
import sys
import warnings

import numpy as np
import real_sets
from jobs import peak_memory
from timing import time_once

import tvpfast

LAGS, HELD_OUT = 12, 120  # for FRED-MD: ten years are forecast
LOOPED = 100  # the stocks on which the loop of single fits is timed


def _used(model):
    """The fit, with its time and the process's peak memory once the path and its errors have been read."""

    def run():
        fit = model.fit(method="adaptive")
        return fit, fit.params.to_numpy(), fit.bse.to_numpy()

    seconds, (fit, params, bse) = time_once(run)
    assert fit.converged and np.isfinite(params.sum()) and bse.min() > 0
    return fit, {"seconds": seconds, "peak": peak_memory(), "coefficients": params.shape[1], "passes": fit.passes}


def fred_md():
    data = real_sets.fred_md_complete()
    tvpfast.TVVAR(data.iloc[:60, :9], LAGS).fit(method="adaptive")  # loads the kernels
    return _used(tvpfast.TVVAR(data, LAGS))[1]


def fred_md_forecasts():
    """Each series' one-step RMSE over the last ten years, beside autoregressions refitted at every date."""
    data = real_sets.fred_md_complete()
    fit = tvpfast.TVVAR(data.iloc[:-HELD_OUT], LAGS).fit(method="adaptive")
    fit = fit.append(data.iloc[-HELD_OUT:])
    ours = np.sqrt(np.mean(fit.one_step().errors.to_numpy()[-HELD_OUT:] ** 2, axis=0))
    ratios = {}
    for lags in (4, LAGS):
        theirs = [_autoregression_rmse(data[name].to_numpy(), lags) for name in data]
        ratios[f"AR({lags})"] = (ours / theirs).tolist()
    return ratios


def _autoregression_rmse(series, lags):
    y = series[lags:]
    x = np.column_stack([np.ones(len(y)), *(series[lags - lag : -lag] for lag in range(1, lags + 1))])
    errors = [y[t] - x[t] @ np.linalg.lstsq(x[:t], y[:t], rcond=None)[0] for t in range(len(y) - HELD_OUT, len(y))]
    return np.sqrt(np.mean(np.square(errors)))


def _market(stocks, days=2500):
    """Returns (days, stocks), three factors, and the betas (days, 3, stocks). Half the stocks are listed late."""
    rng = np.random.default_rng(0)
    factors = rng.standard_t(5, (days, 3)) * [0.8, 0.4, 0.4]
    betas = rng.normal([[1.0], [0.0], [0.0]], 0.4, (3, stocks)) + rng.normal(0, 0.01, (days, 3, stocks)).cumsum(axis=0)
    sd = rng.uniform(1, 2, stocks) * np.exp(rng.normal(0, 0.01, (days, stocks)).cumsum(axis=0))
    returns = np.einsum("tj,tji->ti", factors, betas) + sd * rng.standard_t(5, (days, stocks))
    listed = rng.integers(0, days - 250, stocks) * (rng.random(stocks) < 0.5)
    returns[np.arange(days)[:, None] < listed] = np.nan
    return returns, factors, betas[:, :, :LOOPED].copy()


def stocks(count=2000):
    """Also the loop's time, scaled up from its first stocks, and both sides' mean error in those stocks' betas."""
    returns, factors, betas = _market(count)

    def single(i):
        listed = ~np.isnan(returns[:, i])
        fit = tvpfast.TVRegression(returns[listed, i], factors[listed]).fit(method="ml", q="diagonal")
        return np.abs(fit.params.to_numpy()[:, 1:] - betas[listed, :, i]).mean(), fit.bse

    tvpfast.TVRegression(returns[-200:, :2], factors[-200:]).fit(method="adaptive")  # loads the kernels
    fit, used = _used(tvpfast.TVRegression(returns, factors))
    missed = np.abs(fit.params.to_numpy().reshape(len(returns), 4, count)[:, 1:, :LOOPED] - betas).mean(axis=1)
    error = np.nanmean(np.where(np.isnan(returns[:, :LOOPED]), np.nan, missed), axis=0).mean()
    single(0)
    seconds, errors = time_once(lambda: [single(i)[0] for i in range(LOOPED)])
    return used | {"error": error, "loop": seconds * count / LOOPED, "loop error": np.mean(errors)}


if __name__ == "__main__":
    warnings.simplefilter("ignore", tvpfast.DegenerateFitWarning)
    print(json.dumps(globals()[sys.argv[1]]()))
