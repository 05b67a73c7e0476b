import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from var_samples import constant_pair, drifting_fit, var_sample

import tvpfast
from tvpfast._analysis import connectedness
from tvpfast._analysis.tails import Simulation


@pytest.mark.filterwarnings("ignore::tvpfast.DegenerateFitWarning")
def test_the_table_of_diebold_and_yilmaz(reference_data):
    data = pd.read_csv(reference_data / "dy2012.csv", index_col=0, parse_dates=True)
    published = pd.read_csv(reference_data / "dy2012_table.csv", index_col=0).rename_axis(None)
    result = constant_pair(data, 4)[1].connectedness()
    pd.testing.assert_frame_equal(result.table(), published, rtol=0, atol=0.005)
    pd.testing.assert_frame_equal(result.table("2005-03-01"), published, rtol=0, atol=0.005)
    assert_allclose(result.total, 12.592113, atol=5e-7)


def test_directional_measures_agree_with_the_table():
    result = drifting_fit().connectedness()
    table = result.table("2000Q1")
    assert_allclose(result.to.loc["2000Q1"], table.loc["TO"].iloc[:-1])
    assert_allclose(result.from_.loc["2000Q1"], table["FROM"].iloc[:-1])
    assert result.total["2000Q1"] == pytest.approx(100 - np.trace(table.iloc[:3, :3]) / 3)
    assert result.pairwise.loc["2000Q1", ("a", "c")] == pytest.approx(table.loc["c", "a"] - table.loc["a", "c"])
    assert_allclose(result.pairwise["b"].sum(axis=1), result.net["b"])
    assert_allclose(result.table(slice("2000Q1", "2000Q2")), (table + result.table("2000Q2")) / 2)


def test_the_corrected_total_and_the_pairwise_index():
    result = drifting_fit().connectedness()
    d = result.table("2000Q1")
    assert result.corrected_total["2000Q1"] == pytest.approx(d.loc["TO", "FROM"] / 2)
    pair = d.loc[["a", "c"], ["a", "c"]].to_numpy()
    assert result.pairwise_index.loc["2000Q1", ("c", "a")] == pytest.approx(200 * (1 - pair.trace() / pair.sum()))
    two = drifting_fit(var_sample(k=2)).connectedness()
    assert_allclose(two.pairwise_index["a", "b"], two.corrected_total)


@pytest.mark.filterwarnings("ignore::tvpfast.DegenerateFitWarning")
def test_frequency_connectedness_is_that_of_R(reference_data):
    data = pd.read_csv(reference_data / "dy2012.csv", index_col=0, parse_dates=True)
    theirs = pd.read_csv(reference_data / "r_results" / "dy2012_frequency_table.csv", index_col=[0, 1])
    ours = constant_pair(data, 4)[1].frequency_connectedness(dates=["1999-02-01", "2009-12-01"])
    assert list(ours.total.columns) == ["1-5", "5-20", "20-Inf"]
    assert_allclose(ours.total, [[2.937366, 1.855121, 11.299763]] * 2, rtol=0, atol=1e-6)
    assert_allclose(ours.within, [[7.498111, 11.655672, 25.161345]] * 2, rtol=0, atol=1e-6)
    theirs = theirs.drop("Total", level=0)
    assert_allclose(ours.table().loc[theirs.index, theirs.columns], theirs, rtol=0, atol=1e-6)


@pytest.mark.parametrize("horizon", [11, 12])
@pytest.mark.parametrize("kind", ["generalized", "orthogonal"])
def test_bands_of_frequencies_follow_the_definition(kind, horizon, monkeypatch):
    if kind == "orthogonal":  # by the FFT, as for long horizons
        monkeypatch.setattr(connectedness, "_BY_PRODUCT", 0)
    fit, n = drifting_fit(), horizon + 1
    ours, theta = fit.frequency_connectedness((2, 3.5), horizon, kind), fit.irf(horizon, kind)[30]
    expected = np.zeros((3, 3, 3))
    for s in range(n):  # both horizons have the ordinates 0..6, and 3 is on the first cut
        band = [2, 2, 1, 0, 0, 0, 0][min(s, n - s)]
        expected[band] += np.abs(sum(theta[h] * np.exp(-2j * np.pi * s * h / n) for h in range(n))) ** 2
    assert_allclose(ours[30], 100 * expected / expected.sum(axis=(0, 2))[:, None])
    whole = fit.connectedness(n, kind)
    assert_allclose(ours.total.sum(axis=1), whole.total)
    for name in ("to", "from_", "net", "pairwise"):
        assert_allclose(sum(getattr(ours, name)[band] for band in ours.bands), getattr(whole, name), atol=1e-10)
        pd.testing.assert_frame_equal(getattr(ours, name)["2-3.5"], getattr(ours.band("2-3.5"), name))
    inside = ours.band("1-2", within=True)
    assert_allclose(inside.total, ours.within["1-2"])
    assert_allclose(inside[30], 300 * ours[30, 0] / ours[30, 0].sum())


@pytest.mark.parametrize("name", ["connectedness", "frequency_connectedness"])
def test_correlations_that_the_fit_hides_are_reported_once(name, recwarn):
    y, rho = np.random.default_rng(0).normal(size=(400, 2)), np.repeat([0.0, 0.8], 200)
    y[:, 1] = rho * y[:, 0] + np.sqrt(1 - rho**2) * y[:, 1]
    getattr(drifting_fit(y, 1, np.eye(2) + rho[1:, None, None] * (1 - np.eye(2)), 0.0), name)()
    assert not recwarn
    getattr(drifting_fit(y, 1, np.cov(y.T), 0.0), name)()
    assert [(w.category, w.filename) for w in recwarn] == [(tvpfast.DegenerateFitWarning, __file__)]


def test_each_measure_has_its_own_order_statistics():
    fit = drifting_fit(var_sample(40), 1)
    ours = fit.connectedness(2, draws=79, seed=3)
    paths = Simulation.of(79, 0.05, 3, None, False).run(lambda *a: list(fit._estimate.draws(*a)), 39 * 12, "")
    A = np.vstack([drawn.paths for batch in paths for drawn in batch])[..., 3:].reshape(79, 39, 3, 3).swapaxes(2, 3)
    H = np.asarray(fit.H)
    d = (H**2 + (A @ H) ** 2) / H.diagonal()
    d *= 100 / d.sum(axis=3, keepdims=True)
    net, total = d.sum(axis=2) - 100, 100 - np.trace(d, axis1=2, axis2=3) / 3
    for limits, rank in ((ours.lower, 1), (ours.upper, -2)):
        assert_allclose(limits, np.sort(d, axis=0)[rank])
        assert_allclose(limits.net, np.sort(net, axis=0)[rank])
        assert_allclose(limits.corrected_total, 1.5 * np.sort(total, axis=0)[rank])
        assert_allclose(limits.pairwise["a", "b"], np.sort(d[..., 1, 0] - d[..., 0, 1], axis=0)[rank])
    assert (ours.lower < ours.upper).all()
    assert_array_equal(ours.to_frame()["upper"], np.ravel(ours.upper))
    assert_array_equal(pickle.loads(pickle.dumps(ours)).lower.total, ours.lower.total)


def test_the_band_of_an_estimated_H_is_fishers_for_a_correlation():
    """On impact, two series with correlation r have the total 100 r² / (1 + r²)."""
    fit = tvpfast.TVVAR(var_sample(200, 2), 1).fit(method="ml")
    ours, H = fit.connectedness(1, draws=2000, alpha=0.2, seed=0, dates="2000Q1"), np.asarray(fit.H)
    r = np.tanh(np.arctanh(H[0, 1] / np.sqrt(H[0, 0] * H[1, 1])) + np.array([-1.2816, 1.2816]) / np.sqrt(199))
    assert_allclose([*ours.lower.total, *ours.upper.total], 100 * r**2 / (1 + r**2), rtol=0.06)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bands": (20, 5)}, "bands must be rising"),
        ({"bands": (1, 5)}, "bands must be rising cuts above 1"),
        ({"bands": ()}, "bands must be rising"),
        ({"bands": (5, np.inf)}, "bands must be rising"),
        ({"bands": "weekly"}, "bands must be an array"),
        ({"horizon": 4}, "5-20 has none of the frequencies that horizon=4"),
        ({"horizon": 10**9}, "horizon is above the limit"),
        ({"kind": "unit"}, "kind must be one of"),
    ],
)
def test_bad_bands_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        drifting_fit().frequency_connectedness(**options)
