import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.vector_ar.util import comp_matrix
from var_samples import constant_pair, drifting_fit, var_sample, vec_pair

import tvpfast
from tvpfast._analysis import bands, dynamics, tails
from tvpfast._estimation.common.gaussian import Gaussian


def at_every_date(ours, theirs):
    assert_allclose(ours, np.broadcast_to(theirs, np.shape(ours)), rtol=1e-8, atol=1e-10)


def moving_average(coefs, horizon):
    """Powers of the companion matrix."""
    p, k, _ = coefs.shape
    companion = np.vstack([np.hstack(list(coefs)), np.eye((p - 1) * k, p * k)])
    return np.array([np.linalg.matrix_power(companion, h)[:k, :k] for h in range(horizon + 1)])


@pytest.mark.parametrize("intercept", ["varying", "constant", "none"])
@pytest.mark.parametrize(("lags", "q"), [(1, 0), (2, 2), (4, 0)])
def test_constant_coefficients_give_statsmodels_var(lags, q, intercept):
    exog = np.random.default_rng(1).normal(size=(120, q)) if q else None
    theirs, ours = constant_pair(var_sample(), lags, exog, intercept)
    irf = theirs.irf(8)
    at_every_date(ours.irf(8, "unit"), irf.irfs)
    at_every_date(ours.irf(8), irf.orth_irfs)
    at_every_date(ours.irf(8, "unit", cumulative=True), irf.cum_effects)
    at_every_date(ours.irf(8, cumulative=True), irf.orth_cum_effects)
    at_every_date(ours.fevd(8), theirs.fevd(8).decomp.swapaxes(0, 1))
    at_every_date(ours.connectedness(8, "orthogonal"), 100 * theirs.fevd(8).decomp[:, -1])
    at_every_date(ours.max_root(), 1 / np.abs(theirs.roots).min())


@pytest.mark.parametrize("lags", [0, 2])
def test_error_correction_responses_are_in_levels(lags):
    theirs, ours = vec_pair(lags)
    at_every_date(ours.irf(12), theirs.orth_ma_rep(12))
    at_every_date(ours.max_root(), 1.0)
    assert ours.max_root().explosive.empty


def test_a_generalized_shock_is_the_orthogonal_one_ordered_first():
    data = var_sample()
    ours = constant_pair(data, 2)[1].irf(6, "generalized")
    for j in range(3):
        order = np.roll(range(3), -j)
        at_every_date(ours[:, :, order, j], constant_pair(data.iloc[:, order], 2)[0].orth_ma_rep(6)[:, :, 0])


def test_each_date_uses_its_own_coefficients_and_H_across_chunks(monkeypatch):
    monkeypatch.setattr(dynamics, "_CHUNK", 500)
    data = var_sample()
    data.iloc[40, 1] = np.nan
    H = np.array([data.iloc[max(t - 15, 0) : t + 15].dropna().cov() for t in range(117)])
    fit = drifting_fit(data, 3, H)
    irf, fevd, connectedness, roots = fit.irf(5), fit.fevd(6, "generalized"), fit.connectedness(6), fit.max_root()
    for t in range(117):
        phi = moving_average(fit.coefs[t], 5)
        assert_allclose(irf[t], phi @ np.linalg.cholesky(H[t]), atol=1e-12)
        theta = ((phi @ H[t]) ** 2).sum(axis=0) / np.diag(H[t]) / np.diag(sum(f @ H[t] @ f.T for f in phi))[:, None]
        assert_allclose(fevd[t, -1], theta / theta.sum(axis=1, keepdims=True))
        assert roots.iloc[t] == pytest.approx(np.abs(np.linalg.eigvals(comp_matrix(fit.coefs[t]))).max())
    assert_allclose(connectedness, 100 * fevd[:, -1])
    assert_array_equal(fit.irf(5, dates=["2001Q3", "1995Q1"]), irf[[43, 17]])


def test_ols_shocks_are_scaled_by_the_residual_variance():
    fit = tvpfast.TVVAR(var_sample(), 1).fit(method="ols")
    at_every_date(fit.irf(0), np.sqrt(fit.scale) * np.eye(3))


def test_shares_do_not_depend_on_units():
    data, units = var_sample(), np.array([1e-9, 1.0, 1e9])
    H = data.cov().to_numpy()
    plain, scaled = drifting_fit(data, 2, H, 0.0), drifting_fit(data * units, 2, H * np.outer(units, units), 0.0)
    assert_allclose(scaled.connectedness(), plain.connectedness(), rtol=1e-7)
    assert_allclose(scaled.max_root(), plain.max_root(), rtol=1e-7)


def test_tidy_frames_label_every_number():
    fit = drifting_fit()
    date = pd.Period("2001Q2")
    t = fit.model.index.get_loc(date)
    for result, h in ((fit.irf(4), 3), (fit.fevd(4), 2)):
        frame = result.to_frame().set_index(["date", "horizon", "response", "shock"])
        assert frame["value"][date, 3, "c", "a"] == result[t, h, 2, 0] == result.at(date).loc[3, ("c", "a")]
        assert len(frame) == np.asarray(result).size
        assert_array_equal(pickle.loads(pickle.dumps(result)), result)
    result = fit.connectedness()
    assert result.to_frame().set_index(["date", "response", "shock"])["value"][date, "c", "a"] == result[t, 2, 0]


def test_explosive_dates_are_reported_and_kept():
    y = np.random.default_rng(0).normal(size=150)
    for t in range(1, 150):
        y[t] += (1.15 if 60 <= t < 90 else 0.3) * y[t - 1]
    fit = tvpfast.TVAR(y, intercept="none").fit(method="gls", H=1.0, Q=1e-2)
    a, roots = fit.params.iloc[:, 0], fit.max_root()
    assert isinstance(roots, pd.Series)
    assert_allclose(roots, a.abs())
    assert 80 in roots.explosive
    assert list(roots.explosive) == list(a.index[a > 1]) == list(fit.irf(3).explosive)
    assert list(pickle.loads(pickle.dumps(roots)).explosive) == list(roots.explosive)
    assert_allclose(fit.irf(30, "unit")[:, -1, 0, 0], a**30)
    with pytest.raises(ValueError, match="not finite at .*explosive"):
        fit.irf(8000)


@pytest.mark.parametrize("kind", [tails.Band, tails.SortedBand])
@pytest.mark.parametrize("draws", [39, 200, 777])
def test_streamed_limits_are_order_statistics(draws, kind):
    values = np.random.default_rng(draws).normal(size=(draws, 150, 2)).round(2)
    band = kind(tails.Simulation.of(draws, 0.05, 0, None, False), (150, 2))
    for batch in np.array_split(values, 7):
        band.add(batch)
    rank = (draws + 1) // 40
    assert_array_equal(band.limits(), np.sort(values, axis=0)[[rank - 1, -rank]])


@pytest.mark.parametrize("kind", [tails.Band, tails.SortedBand])
def test_a_draw_that_overflows_is_extreme_on_both_sides(kind):
    band = kind(tails.Simulation.of(79, 0.05, 0, None, False), (1,))
    band.add(np.insert(np.arange(78.0), 30, np.nan)[:, None])
    assert_array_equal(band.limits(), [[0], [77]])


@pytest.mark.parametrize(("k", "p", "shocks", "cumulative"), [(1, 3, 1, True), (3, 2, 3, False), (9, 1, 9, True)])
def test_the_kernel_gives_powers_of_the_companion_matrix(k, p, shocks, cumulative):
    rng = np.random.default_rng(k)
    coefs, start = rng.normal(size=(5, p, k, k)) / k, rng.normal(size=(5, k, shocks))
    for horizon in (0, 1, 6):
        expected = np.array([moving_average(A, horizon) @ S for A, S in zip(coefs, start, strict=True)])
        ours = dynamics.responses(coefs, start, horizon, cumulative, compiled=True)
        assert_allclose(ours, expected.cumsum(axis=1) if cumulative else expected, atol=1e-12)


def test_compiled_bands_are_the_plain_ones(monkeypatch):
    fit = drifting_fit(var_sample(40))
    plain = fit.irf(4, draws=80, seed=1), fit.connectedness(draws=80, seed=1)
    monkeypatch.setattr(bands, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(bands, "_PIECE", 5000)
    for ours, theirs in zip((fit.irf(4, draws=80, seed=1), fit.connectedness(draws=80, seed=1)), plain, strict=True):
        assert_allclose([ours.lower, ours.upper], [theirs.lower, theirs.upper], atol=1e-11)


@pytest.mark.parametrize("dated", [False, True])
def test_bands_use_the_H_of_each_draw(dated, monkeypatch):
    fit, plain = drifting_fit(var_sample(40), 1), Gaussian.draws
    H = np.diag([1.0, 4.0, 9.0]) * (np.arange(1.0, 40.0) if dated else np.ones(1))[:, None, None]

    def draws(self, size, rng):
        for drawn in plain(self, size, rng):
            yield drawn._replace(H=H * rng.choice([1.0, 4.0], (len(drawn.paths), 1, 1, 1)))

    monkeypatch.setattr(Gaussian, "draws", draws)
    monkeypatch.setattr(bands, "_PIECE", 2000)
    dates = slice("1992Q1", None)
    irf, root = fit.irf(1, draws=79, seed=0, dates=dates), np.sqrt(H[7:] if dated else H)
    at_every_date(irf.lower[:, 0], root)
    at_every_date(irf.upper[:, 0], 2 * root)
    at_every_date(fit.connectedness(1, draws=79, seed=0, dates=dates).upper.total, 0.0)
    signed = fit.irf(0, "sign", signs={"up": {"c": 1}}, draws=200, alpha=0.01, seed=0, dates=dates)
    assert_allclose(signed.upper[:, 0, 2, 0] / root[:, 2, 2], 1.95, atol=0.05)


def test_xarray_has_the_labels_and_the_bands(monkeypatch):
    fit, date = drifting_fit(var_sample(40)), pd.Period("1995Q2")
    irf = fit.irf(3, draws=39, seed=0)
    for result in (irf, fit.fevd(3), fit.connectedness(draws=39, seed=0), fit.frequency_connectedness()):
        array, frame = result.to_xarray(), result.to_frame()
        assert array.shape == result.shape and not np.shares_memory(array.values, result.values)
        assert_array_equal(array.to_dataframe().reset_index()[frame.columns], frame)
    one = irf.to_xarray().sel(date=date, horizon=2, response="c", shock="a")
    assert (one, one.lower) == (irf.at(date).loc[2, ("c", "a")], irf.lower[irf.dates.get_loc(date), 2, 2, 0])
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match="pip install xarray"):
        irf.to_xarray()


@pytest.mark.parametrize("method", ["gls", "ols"])
def test_the_first_band_is_the_coefficients_own(method):
    options = {"H": 1.0, "Q": 1e-3} if method == "gls" else {}
    fit = tvpfast.TVAR(var_sample(40)["a"], intercept="constant").fit(method=method, **options)
    irf, bands = fit.irf(1, "unit", draws=2000, alpha=0.2, seed=0), fit.conf_int(0.2)
    for ours, theirs in ((irf.lower, bands["lower"]), (irf.upper, bands["upper"])):
        assert np.abs((ours[:, 1, 0] - theirs) / fit.bse).max().max() < 0.15


def test_bands_do_not_depend_on_workers_blocks_or_dates(monkeypatch):
    from joblib import parallel_config

    fit = drifting_fit(var_sample(40))
    whole = fit.irf(3, draws=40, seed=5)
    assert list(whole.to_frame().columns[-3:]) == ["value", "lower", "upper"]
    assert_array_equal(fit.irf(3, draws=40, seed=5, dates="1992Q3").upper, whole.upper[[8]])
    assert not np.array_equal(fit.irf(3, draws=40, seed=6).upper, whole.upper)
    monkeypatch.setattr(bands, "_BLOCK", 30_000)
    with parallel_config("threading"):
        assert_array_equal(fit.irf(3, draws=40, seed=5, n_jobs=2).lower, whole.lower)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.irf(-1), "horizon"),
        (lambda r: r.fevd(0), "horizon"),
        (lambda r: r.irf(2.5), "horizon"),
        (lambda r: r.irf(2, "cholesky"), "kind must be one of"),
        (lambda r: r.connectedness(kind="unit"), "kind must be one of"),
        (lambda r: r.irf(2, dates="1950Q1"), "dates: '1950Q1' is not among 1990Q3"),
        (lambda r: r.irf(2, dates=[]), "selects none"),
        (lambda r: r.irf(2).at("2000"), "must pick one"),
        (lambda r: r.irf(2, draws=20), "at least 39"),
        (lambda r: r.irf(2, draws=100, alpha=95), "alpha"),
        (lambda r: r.irf(10**8), "GB of memory"),
        (lambda r: r.connectedness(10**9), "horizon is above the limit .* TVPFAST_MAX_STEPS"),
        (lambda r: r.irf(draws=10**9), "draws is above the limit .* TVPFAST_MAX_DRAWS"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(drifting_fit())


def test_models_without_responses_say_so():
    data = var_sample()
    regression = tvpfast.TVRegression(data["a"], data["b"]).fit(method="gls", H=1.0, Q=0.01)
    for name in ("irf", "fevd", "connectedness", "frequency_connectedness", "efficiency", "max_root", "long_run_mean"):
        with pytest.raises(ValueError, match="a regression has no lags"):
            getattr(regression, name)()
    with pytest.raises(ValueError, match="at least two series"):
        drifting_fit(data[["a"]]).connectedness()
    singular = drifting_fit(H=np.diag([1.0, 0.0, 1.0]))
    with pytest.raises(ValueError, match="positive definite H"):
        singular.irf()
    with pytest.raises(ValueError, match="positive variance"):
        singular.connectedness()
