import pickle
import statistics

import joblib
import numpy as np
import pandas as pd
import pytest

import tvpfast
from tvpfast.simulate import Design, paper_estimates, replicate, study

SMALL = Design(T=12, k=2, lags=1)


def test_statistics_follow_the_papers_formulas():
    seen = []

    def estimator(draw):
        path = np.sin(7 * draw.beta) + draw.y[:, :1]
        seen.append((path.T.tolist(), draw.beta.T.tolist(), draw.redrawn))
        return path

    result = study(Design(T=12, k=2, lags=1, limit=2.5), estimator, replications=57)
    formulas = {
        "m": lambda path, truth: statistics.fmean(path),
        "s": lambda path, truth: statistics.stdev(path),
        "dist": lambda path, truth: statistics.fmean(abs(a - b) for a, b in zip(path, truth, strict=True)),
        "rat": lambda path, truth: statistics.stdev(path) / statistics.stdev(truth),
    }
    assert len(seen) == 57
    assert result.redrawn == sum(redrawn for *_, redrawn in seen) > 0
    assert list(result.table.index) == list(formulas)
    for name, formula in formulas.items():
        means = [statistics.fmean(formula(path[i], truth[i]) for path, truth, _ in seen) for i in range(6)]
        np.testing.assert_allclose(result.by_coefficient.loc[name, "estimate"], means, rtol=1e-11)
        assert result.table.loc[name, "estimate"] == pytest.approx(statistics.median(means), rel=1e-11)


def test_several_paths_and_single_numbers():
    def estimator(draw):
        return {"doubled": 2 * draw.beta, "shifted": pd.DataFrame(draw.beta + 0.5), "flag": True}

    result = pickle.loads(pickle.dumps(study(SMALL, estimator, replications=7)))
    assert list(result.table) == ["true", "doubled", "shifted"]
    np.testing.assert_allclose(result.table.loc["rat"], [1, 2, 1])
    assert result.table.loc["dist", "shifted"] == pytest.approx(0.5)
    assert result.extras.to_dict() == {"flag": 1.0}
    assert "doubled" in repr(result)


def test_a_smaller_study_sees_the_first_draws_of_a_larger_one():
    def draws(replications, seed=3):
        seen = []
        study(SMALL, lambda draw: seen.append(draw.data) or draw.beta, replications=replications, seed=seed)
        return np.array(seen)

    many = draws(120)
    assert len(np.unique(many[:, 0, 0])) == 120
    np.testing.assert_array_equal(draws(55), many[:55])
    assert not np.array_equal(draws(55, seed=4), many[:55])


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_do_not_change_the_result(backend):
    expected = study(Design(T=40), replications=110, seed=1)
    with joblib.parallel_config(backend=backend):
        got = study(Design(T=40), replications=110, seed=1, n_jobs=2)
    pd.testing.assert_frame_equal(got.by_coefficient, expected.by_coefficient, check_exact=True)


@pytest.mark.filterwarnings("ignore::tvpfast.DegenerateFitWarning")
@pytest.mark.parametrize("design", [Design(), Design(T=250, obs_sd=0.2, state_errors="mixture")])
def test_the_shared_steps_give_what_the_model_gives(design):
    (draw,) = design.draw(seed=0)
    model = tvpfast.TVVAR(draw.data, lags=2)
    fits = {
        "OLS": model.fit(method="ols"),
        "1FGLS": model.fit(method="fgls", steps=1),
        "2FGLS": model.fit(method="fgls"),
        "2FGLS-fitted": model.fit(method="fgls-fitted"),
    }
    paths = paper_estimates(draw)
    assert paths.keys() == fits.keys()
    for name, fit in fits.items():
        np.testing.assert_allclose(paths[name], fit.params, rtol=0, atol=1e-9)


def test_the_smoother_told_the_truth_has_honest_bands():
    def oracle(draw):
        s = tvpfast.smooth(draw.y, draw.regressors, draw.H, draw.Q)
        return {"coverage": np.mean(np.abs(s.beta - draw.beta) < 1.959964 * np.sqrt(s.var))}

    design = Design(T=50, state_errors="mixture", volatility="rw")
    assert study(design, oracle, replications=200).extras["coverage"] == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (lambda draw: draw.beta.T, r"shape \(6, 11\) for 'estimate'"),
        (lambda draw: None, "a NoneType"),
        (lambda draw: {"fit": object()}, "for 'fit'"),
        (lambda draw: {"ml": draw.beta * np.nan}, "NaN or an infinity in 'ml'"),
        (lambda draw: {"true": draw.beta}, "kept for the true path"),
        (lambda draw: {str(draw.data[0, 0]): 1.0}, "same names"),
        ("ml", "estimator must be a function"),
    ],
)
def test_a_bad_estimator_is_explained(estimator, message):
    with pytest.raises(ValueError, match=message):
        study(SMALL, estimator, replications=3)


def test_an_estimators_own_error_says_which_draw_caused_it():
    with pytest.raises(ZeroDivisionError, match=r"on a draw of Design\(T=12.*largest \|y\| is"):
        study(SMALL, lambda draw: 1 / 0, replications=1)


def test_a_count_past_the_limit_is_refused_at_once():
    for call in lambda n: study(Design(), replications=n), lambda n: replicate(1, replications=n), Design().draw:
        with pytest.raises(ValueError, match="TVPFAST_MAX_DRAWS"):
            call(10**9)
