from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from var_samples import drifting_fit, var_sample

PLOTS = {
    "forecast": lambda r, **k: r.forecast(4, draws=50, seed=0).plot(**k),
    "one step": lambda r, **k: r.one_step().plot(**k),
    "irf by horizon": lambda r, **k: r.irf(4, draws=40, seed=0).plot(**k),
    "irf over time": lambda r, **k: r.irf(4).plot(horizons=[1, 4], **k),
    "fevd": lambda r, **k: r.fevd(4).plot(**k),
    "efficiency": lambda r, **k: r.efficiency(20, seed=0).plot(**k),
    "roots": lambda r, **k: r.max_root().plot(**k),
    "constancy": lambda r, **k: r.constancy_test().plot(**k),
    "signs": lambda r, **k: r.irf(2, "sign", signs={"$\\bad{$": {"_b": "+"}}, draws=39, seed=0).plot(**k),
    "granger": lambda r, **k: r.granger("_b").plot(**k),
    "long run": lambda r, **k: r.long_run_mean(draws=60, seed=0).plot(**k),
    "banded net": lambda r, **k: r.connectedness(draws=39, seed=0).plot("net", **k),
    "stacked bands": lambda r, **k: r.frequency_connectedness().plot(**k),
    "net by band": lambda r, **k: r.frequency_connectedness().plot("net", **k),
} | {
    what: lambda r, what=what, **k: r.connectedness().plot(what, **k)
    for what in ("total", "to", "from", "net", "pairwise", "pairwise_index", "table", "network")
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@cache
def small():
    return drifting_fit(var_sample(40, 2).set_axis(["$\\bad{$", "_b"], axis=1), 1)


@pytest.mark.parametrize("name", PLOTS)
def test_every_plot_draws_on_its_own_figure_or_on_the_users(name):
    settings = dict(plt.rcParams)
    assert isinstance(PLOTS[name](small()), Figure)
    figure, (ax, other) = plt.subplots(2)
    assert PLOTS[name](small(), ax=ax) is figure
    assert ax.has_data() and not other.has_data() and not figure.legends
    figure.draw_without_rendering()  # names that look like mathematics must not be parsed
    assert dict(plt.rcParams) == settings


def test_responses_are_drawn_where_their_titles_say():
    irf = drifting_fit().irf(5)
    _, axes = plt.subplots(3, 3)
    irf.plot(dates=["2000Q1", "2010Q1"], ax=axes)
    assert axes[2, 0].get_title() == "a → c"
    assert_allclose(axes[2, 0].lines[1].get_ydata(), irf.at("2010Q1")["c", "a"])
    (ax,) = irf.plot(horizons=2, response="a", shock="b").axes
    assert_allclose(ax.lines[0].get_ydata(), irf[:, 2, 0, 1])


def test_the_networks_arrows_are_the_largest_flows_from_giver_to_taker():
    result = drifting_fit(var_sample(60, 5), 1).connectedness()
    (ax,) = result.plot("network", date="2000Q1", arrows=3).axes
    names = {node.center.tobytes(): name for node, name in zip(ax.patches, result.names, strict=False)}
    drawn = [(names[arrow.patchA.center.tobytes()], names[arrow.patchB.center.tobytes()]) for arrow in ax.patches[5:]]
    assert drawn[::-1] == list(result.pairwise.loc["2000Q1"].nlargest(3).index)
    assert np.argmax([node.radius for node in ax.patches[:5]]) == result.net.loc["2000Q1"].abs().argmax()


def test_twenty_variables_get_twenty_panels_and_a_short_legend():
    fit = drifting_fit(var_sample(60, 20), 1, H=1.0, Q=1e-5)
    assert len(fit.irf(2).plot().axes) == 20
    (ax,) = fit.fevd(3).plot(response="c").axes
    labels = [entry.get_text() for entry in ax.get_legend().get_texts()]
    assert (len(labels), labels[0], labels[-1]) == (7, "own", "all others") and "c" not in labels
    assert ax.collections[-1].get_paths()[0].vertices[:, 1].max() == pytest.approx(100)


def test_a_bad_choice_is_named_and_leaves_no_figure():
    for call, message in [
        (lambda r: r.irf(2).plot(shock="z"), "shock: 'z'"),
        (lambda r: r.irf(2).plot(horizons=3), "horizons: 3"),
        (lambda r: r.irf(2).plot(horizons=1, dates="1995Q1"), "not both"),
        (lambda r: r.connectedness().plot("gross"), "what must be"),
        (lambda r: r.fevd(2).plot(horizon=0), "horizon: 0"),
    ]:
        with pytest.raises(ValueError, match=message):
            call(small())
    assert not plt.get_fignums()


def test_undated_forecasts_are_drawn_by_step():
    fit = drifting_fit(var_sample(40, 1).reset_index(drop=True), 1)
    (ax,) = fit.forecast(3, draws=50, seed=0).plot(history=5).axes
    assert_allclose(ax.lines[1].get_xdata(), np.arange(-4, 4))
