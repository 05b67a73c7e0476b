"""The two oracles against each other, statsmodels, least squares and a published figure."""

import numpy as np
import pytest
from random_problems import DEFINITE_FORMS, H_FORMS, Q_FORMS, STARTS, assert_same, random_problem
from scipy.linalg import block_diag
from statsmodels.datasets import nile
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import SMOOTHER_STATE, SMOOTHER_STATE_COV, KalmanSmoother

from tvpfast.reference import dense, kalman

both = pytest.mark.parametrize("oracle", [dense, kalman])


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("form", [{"Q": q} for q in Q_FORMS] + [{"H": h} for h in H_FORMS], ids=str)
def test_oracles_agree(form, start):
    problem = random_problem(list(f"{form}{start}".encode()), start=start, **form)
    assert_same(dense(**problem, mse="full"), kalman(**problem, mse="full"), 1e-10)


def run_statsmodels(y, Z, H, Q, initialization):
    """Dated H and Q; statsmodels' Q_t moves the state from t to t + 1."""
    model = KalmanSmoother(k_endog=y.shape[1], k_states=Z.shape[2], tolerance=0)
    model.bind(y.copy())
    model["design"], model["obs_cov"] = np.moveaxis(Z, 0, -1), np.moveaxis(H, 0, -1)
    model["state_cov"] = np.moveaxis(np.roll(Q, -1, axis=0), 0, -1)
    model["transition"] = model["selection"] = np.eye(Z.shape[2])
    model.initialize(initialization)
    return model.smooth(smoother_output=SMOOTHER_STATE | SMOOTHER_STATE_COV)


@both
@pytest.mark.parametrize("start", ["matrix", "diffuse", "some-diffuse"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore:The univariate filtering approach")
def test_statsmodels(oracle, start, seed):
    p = random_problem(seed, design="general", H="dated", Q="dated", start=start, gaps="entries", intercept=False)
    m = p["design"].shape[2]
    p["b0"] = np.linspace(-1, 1, m)
    if start == "matrix":
        first = Initialization(m, "known", constant=p["b0"], stationary_cov=p["P0"] + p["Q"][0])
    else:
        variances = np.full(m, np.inf) if start == "diffuse" else p["P0"]
        p["Q"][0] = 0.0
        first = Initialization(m)
        for j, variance in enumerate(variances):
            if np.isinf(variance):
                first.set(j, "diffuse")
            else:
                first.set(j, "known", constant=[p["b0"][j]], stationary_cov=[[variance]])
    theirs = run_statsmodels(p["y"], p["design"], p["H"], p["Q"], first)
    ours = oracle(**p, mse="full")
    np.testing.assert_allclose(ours.beta, theirs.smoothed_state.T, atol=1e-9)
    assert ours.loglike == pytest.approx(theirs.llf_obs.sum(), abs=1e-9)
    after = theirs.nobs_diffuse
    np.testing.assert_allclose(ours.cov[after:], theirs.smoothed_state_cov.T[after:], atol=1e-9)
    np.testing.assert_allclose(ours.state_resid[1:], np.diff(theirs.smoothed_state).T, atol=1e-9)


@both
def test_nile_likelihood(oracle):
    flow = nile.load_pandas().data["volume"].to_numpy()
    result = oracle(flow, np.ones((len(flow), 1)), 15099, 1469.1, P0="diffuse")
    assert result.loglike == pytest.approx(-633.4646, abs=5e-5)


@both
@pytest.mark.parametrize("P0", [None, "diffuse"])
def test_stacked_regression_with_an_intercept(oracle, P0):
    """Propositions 1 to 4: GLS on the observation and state equations, solved for (v, beta) together."""
    p = random_problem(5, T=12, k=2, n=2, design="general", H="dated", Q="dated", gaps="none", intercept=True)
    T, k, m = p["design"].shape
    skip = m if P0 else 0  # a diffuse start has no equation for the first step
    steps = np.kron(np.eye(T) - np.eye(T, k=-1), np.eye(m))[skip:]
    X = np.block([[np.tile(np.eye(k), (T, 1)), block_diag(*p["design"])], [np.zeros((len(steps), k)), steps]])
    b0 = np.arange(m) / m
    Y = np.concatenate([p["y"].ravel(), np.append(b0, np.zeros((T - 1) * m))[skip:]])
    weights = np.linalg.inv(block_diag(*p["H"], *p["Q"][skip // m :]))
    normal = X.T @ weights @ X
    covariance = np.linalg.inv(normal)
    estimate = covariance @ X.T @ weights @ Y

    result = oracle(**{**p, "b0": b0, "P0": P0})
    np.testing.assert_allclose(np.append(result.intercept, result.beta), estimate, atol=1e-10)
    np.testing.assert_allclose(result.intercept_cov, covariance[:k, :k], atol=1e-10)
    np.testing.assert_allclose(result.var.ravel(), covariance.diagonal()[k:], rtol=1e-10)
    given = np.linalg.inv(normal[k:, k:]).diagonal()
    np.testing.assert_allclose(result.var_given_intercept.ravel(), given, rtol=1e-10)
    np.testing.assert_allclose(result.state_resid[0], 0 if P0 else result.beta[0] - b0, atol=1e-10)
    at_estimate = oracle(**{**p, "y": p["y"] - result.intercept, "b0": b0, "P0": P0, "intercept": False})
    assert result.loglike == pytest.approx(at_estimate.loglike, abs=1e-9)
    np.testing.assert_allclose(result.resid, at_estimate.resid, atol=1e-10)


@both
def test_constant_coefficients_with_a_diffuse_start_are_least_squares(oracle):
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((20, 3)), rng.standard_normal((20, 2))
    result = oracle(y, x, 2.0, 0.0, P0="diffuse", mse="full")
    np.testing.assert_allclose(result.beta, np.tile(np.linalg.lstsq(x, y, rcond=None)[0].ravel(), (20, 1)))
    np.testing.assert_allclose(result.cov[7], np.kron(2 * np.linalg.inv(x.T @ x), np.eye(2)), atol=1e-13)


@both
@pytest.mark.parametrize("Q", DEFINITE_FORMS)
def test_mse_chooses_the_fields(oracle, Q):
    problem = random_problem(1, Q=Q, intercept=True)
    none, diag = oracle(**problem, mse=None), oracle(**problem)
    assert none.var is None and none.cov is None and none.var_given_intercept is None
    assert diag.cov is None and diag.var.shape == diag.var_given_intercept.shape == diag.beta.shape


@both
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"P0": "wide"}, "P0"),
        ({"Q": np.eye(3)}, "Q has shape"),
        ({"mse": "all"}, "mse"),
        ({"design": np.ones((5, 2))}, "design"),
        ({"P0": "diffuse"}, "do not identify"),
    ],
)
def test_bad_input(oracle, change, message):
    with pytest.raises(ValueError, match=message):
        oracle(**{"y": np.arange(6.0), "design": np.ones((6, 2)), "H": 1.0, "Q": 1.0, **change})
