"""Input as users bring it, and bad input."""

import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tvpfast import DatedDiagonal, Kronecker, LowRank, filtered, sample, smooth

rng = np.random.default_rng(0)
GOOD = {
    "y": rng.integers(-9, 9, (12, 2)).astype(float),
    "design": rng.integers(-9, 9, (12, 2)).astype(float),
    "H": np.array([[2.0, 1.0], [1.0, 3.0]]),
    "Q": np.eye(4) + 1,
    "b0": np.arange(4.0),
}


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def changed(name, index, value):
    array = GOOD[name].copy()
    array[index] = value
    return {name: array}


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        read_only,
        np.ma.array,
        lambda a: a.astype(int),
        lambda a: a.astype(np.float32),
        lambda a: a.astype(">f8"),
        lambda a: np.repeat(a, 2, axis=0)[::2],
        lambda a: (pd.DataFrame if a.ndim == 2 else pd.Series)(a).astype("Int64"),
        lambda a: pl.DataFrame(a, orient="row") if a.ndim == 2 else pl.Series(a),
    ],
)
def test_any_container_gives_the_clean_result(form):
    result, expected = smooth(**{name: form(value) for name, value in GOOD.items()}), smooth(**GOOD)
    np.testing.assert_array_equal(result.beta, expected.beta)
    np.testing.assert_array_equal(result.var, expected.var)


@pytest.mark.parametrize(
    "form",
    [np.ma.masked_invalid, lambda y: pd.DataFrame(y).astype("Float64"), lambda y: pl.DataFrame(y, nan_to_null=True)],
)
def test_masked_and_null_entries_are_missing(form):
    y = changed("y", (3, 1), np.nan)["y"]
    np.testing.assert_array_equal(smooth(**{**GOOD, "y": form(y)}).beta, smooth(**{**GOOD, "y": y}).beta)


@pytest.mark.parametrize("solver", ["auto", "ldl"])
def test_the_callers_arrays_are_left_alone(solver):
    given = {name: value.copy() for name, value in GOOD.items()}
    smooth(**given, P0=given["Q"], solver=solver)
    sample(**given, solver=solver)
    filtered(**given)
    for name, value in given.items():
        assert value.flags.writeable
        np.testing.assert_array_equal(value, GOOD[name])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (changed("y", (3, 1), np.inf), r"y\[3, 1\] is infinite"),
        (changed("design", (4, 0), np.nan), r"design\[4, 0\] is nan"),
        (changed("design", (4, 0), -np.inf), r"design\[4, 0\] is -inf"),
        (changed("H", (0, 1), 0.5), "H is not symmetric"),
        (changed("H", (0, 0), 0.1), "H is not positive semidefinite"),
        (changed("H", (0, 0), 0.0), "H is not positive semidefinite"),
        (changed("Q", (2, 2), -1.0), r"Q\[2, 2\] is negative"),
        (changed("Q", (2, 2), np.nan), "Q must be finite"),
        (changed("b0", 1, np.nan), r"b0\[1\] is nan"),
        ({"H": 1e-20 * changed("H", (0, 1), 0.5)["H"]}, "H is not symmetric"),
        ({"H": 1e-20 * changed("H", (0, 0), 0.1)["H"]}, "H is not positive semidefinite"),
        ({"H": np.stack([GOOD["H"]] * 11 + [[[1, 2], [2, 1]]])}, r"H\[11\] is not positive semidefinite"),
        ({"y": [["a", "b"]] * 12}, "y must be an array of real numbers: it holds text"),
        ({"y": GOOD["y"] + 1j}, "y must be an array of real numbers"),
        ({"y": [[1, 2], [3]]}, "y must be an array of real numbers"),
        ({"y": np.empty((0, 2))}, "y must have shape"),
        ({"design": np.ones((11, 2))}, "design must have shape"),
        ({"design": np.ones((12, 3, 4))}, "design must have shape"),
        ({"H": None}, "H must be .*not None"),
        ({"H": np.eye(3)}, "H must be a scalar"),
        ({"Q": np.ones((12, 4))}, "DatedDiagonal"),
        ({"Q": DatedDiagonal(np.ones((11, 4)))}, "variances of Q must have shape"),
        ({"Q": LowRank(np.ones((3, 1)))}, "factor of Q must have shape"),
        ({"Q": Kronecker(np.eye(3), np.eye(2))}, "factors of Q must be square"),
        ({"Q": Kronecker(-np.eye(2), np.eye(2))}, "Q.left is not positive semidefinite"),
        ({"b0": np.zeros(3)}, "b0 must have shape"),
        ({"P0": "wide"}, "P0 must be None"),
        ({"P0": -1.0}, "P0 is not positive semidefinite"),
        ({"intercept": "constant"}, "intercept must be True or False"),
        ({"mse": True}, "mse must be"),
        ({"solver": "kalman"}, "solver must be one of"),
        ({"H": 0.0, "solver": "ldl"}, 'solver="ldl" needs H to be positive definite'),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(ValueError, match=message):
        smooth(**{**GOOD, **change})


@pytest.mark.parametrize("row", [0, 57, 129])
def test_a_large_covariance_is_tested_to_its_last_pivot(row):
    root = np.random.default_rng(row).standard_normal((130, 129))
    Q = root @ root.T
    assert smooth(np.ones(3), np.ones((3, 130)), 1.0, Q, mse=None).beta.shape == (3, 130)
    Q[row, row] *= 0.999
    with pytest.raises(ValueError, match="Q is not positive semidefinite"):
        smooth(np.ones(3), np.ones((3, 130)), 1.0, Q)


@pytest.mark.parametrize("options", [{"Q": 0.1, "H": 1.0}, {}, {"solver": "ldl"}])
@pytest.mark.parametrize(
    ("second", "message"),
    [(0.0, "coefficient 2 .*enters no observed entry"), (0.3, "coefficient 2 .*collinear with that of coefficient 0")],
)
def test_an_unidentified_diffuse_start_names_the_coefficient(options, second, message):
    design = GOOD["design"][:, :1] * [1.0, second]
    with pytest.raises(ValueError, match=message):
        smooth(**{**GOOD, "design": design, "P0": "diffuse", **options})


def test_an_intercept_cannot_be_told_from_a_diffuse_constant():
    with pytest.raises(ValueError, match="collinear with that of the intercept"):
        smooth(GOOD["y"][:, 0], np.ones((12, 1)), 1.0, 1.0, P0="diffuse", intercept=True)


def test_a_failed_pivot_gives_its_block():
    with pytest.raises(np.linalg.LinAlgError, match="block 4"):
        smooth(np.ones(8), np.arange(8.0)[:, None] - 4, 0.0, 1.0)


@pytest.mark.parametrize("solver", ["auto", "ldl"])
@pytest.mark.parametrize("name", ["y", "design"])
def test_overflow_is_an_error(solver, name):
    with pytest.raises(np.linalg.LinAlgError, match="overflow"):
        smooth(**{**GOOD, name: GOOD[name] * 1e200}, solver=solver)


@pytest.mark.parametrize(
    ("options", "cheaper"),
    [({"mse": "full"}, 'mse="diag"'), ({"solver": "ldl"}, "auto"), ({"solver": "woodbury"}, "Kronecker")],
)
def test_a_request_that_cannot_fit_is_refused(options, cheaper):
    with pytest.raises(MemoryError, match=f"needs [0-9,.]+ GB.*{cheaper}"):
        smooth(np.ones((5, 1000)), np.ones((5, 2000)), 1.0, 1.0, **options)


def test_cholmod_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "sksparse", None)
    with pytest.raises(ImportError, match="scikit-sparse"):
        smooth(**GOOD, solver="cholmod")
