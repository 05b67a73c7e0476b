"""A request that cannot fit is refused before the work starts."""

import tracemalloc

import numpy as np
import pytest

from tvpfast import DatedDiagonal, Kronecker, LowRank, filtered, smooth
from tvpfast._solvers.engines.woodbury import engine as woodbury
from tvpfast._system import memory

T, K, N = 200, 20, 100
Y, X = np.random.default_rng(0).standard_normal((T, K)), np.random.default_rng(1).standard_normal((T, N))


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 3e8)


@pytest.mark.parametrize("solver", ["ldl", "cholmod"])
@pytest.mark.parametrize("Q", [1.0, Kronecker(np.eye(N), np.eye(K)), DatedDiagonal(np.ones((T, K * N)))])
def test_the_normal_equations_are_refused_before_q_is_written_out(solver, Q):
    tracemalloc.start()
    try:
        with pytest.raises(MemoryError, match="2000 moving coefficients needs .*auto"):
            smooth(Y, X, 1.0, Q, solver=solver)
        assert tracemalloc.get_traced_memory()[1] < 8 * (K * N) ** 2
    finally:
        tracemalloc.stop()


def test_only_the_moving_coefficients_count():
    Q = LowRank(np.eye(K * N, 2))
    assert np.allclose(smooth(Y, X, 1.0, Q, solver="ldl", mse=None).beta, smooth(Y, X, 1.0, Q, mse=None).beta)


@pytest.mark.parametrize("function", [smooth, filtered])
def test_a_diffuse_start_is_refused_before_the_factorisation(function, monkeypatch):
    monkeypatch.setattr(woodbury.Woodbury, "__init__", lambda *_, **__: pytest.fail("it was factorised"))
    with pytest.raises(MemoryError, match="2000 uncertain coefficients"):
        function(Y, X, 1.0, np.arange(1.0, K * N + 1), P0="diffuse")


@pytest.mark.parametrize("options", [{"mse": None}, {}, {"P0": "diffuse"}, {"P0": "diffuse", "intercept": True}])
@pytest.mark.parametrize("gap", [0.0, np.nan])
@pytest.mark.parametrize("Q", [0.01, np.tile(np.linspace(0.01, 0.02, 6), 20)], ids=["shared", "rotated"])
def test_single_equations_are_refused_near_their_peak(Q, gap, options, monkeypatch):
    rng = np.random.default_rng(0)
    y, x = rng.standard_normal((2000, 6)), rng.standard_normal((2000, 20))
    y[5, 0] = gap
    smooth(y[:90], x[:90], 1.0, Q, **options)  # loads the kernels
    tracemalloc.start()
    try:
        smooth(y, x, 1.0, Q, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "available", lambda: 0.85 * peak)
    with pytest.raises(MemoryError):
        smooth(y, x, 1.0, Q, **options)
    monkeypatch.setattr(memory, "available", lambda: 2 * peak)
    smooth(y, x, 1.0, Q, **options)


def test_near_misses_get_a_plain_message():
    with pytest.raises(ValueError, match='use P0="diffuse"'):
        smooth(Y, X, 1.0, 1.0, P0=np.inf)
    with pytest.raises(ValueError, match="Q must be .*not None"):
        smooth(Y, X, 1.0, None)
