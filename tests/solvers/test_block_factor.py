"""``tvpfast.linalg.ldl`` against dense LAPACK."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tvpfast import AccuracyWarning
from tvpfast.linalg import BlockFactor, ldl


def assemble(diag, lower, upper=True):
    T, m, _ = diag.shape
    matrix = np.zeros((T, m, T, m))
    dates = np.arange(T)
    matrix[dates, :, dates] = diag
    matrix[dates[1:], :, dates[:-1]] = lower
    matrix[dates[:-1], :, dates[1:]] = upper * lower.transpose(0, 2, 1)
    return matrix.reshape(T * m, T * m)


def blocks(matrix, T):
    matrix, dates = matrix.reshape(T, len(matrix) // T, T, -1), np.arange(T)
    return matrix[dates, :, dates], matrix[dates[1:], :, dates[:-1]]


def random_blocks(T, m, seed=0):
    rng = np.random.default_rng([seed, T, m])
    root = assemble(rng.standard_normal((T, m, m)), rng.standard_normal((T - 1, m, m)), upper=False)
    return blocks(root @ root.T / m + np.eye(T * m), T)


@pytest.fixture(params=[False, True], ids=["one-chunk", "block-by-block"])
def chunking(request, monkeypatch):
    if request.param:
        monkeypatch.setattr("tvpfast._solvers.engines.ldl.block_factor._CHUNK_WORK", 1)
        monkeypatch.setattr("tvpfast._solvers.engines.ldl.block_factor._BATCH", 7)


@pytest.mark.parametrize("m", [1, 2, 3, 5, 6, 7, 8, 11, 12, 15, 21, 32, 33, 70])
@pytest.mark.parametrize("T", [1, 2, 7])
def test_agrees_with_dense(T, m, chunking):
    diag, lower = random_blocks(T, m)
    matrix, factor = assemble(diag, lower), ldl(diag, lower)
    assert factor.logdet() == pytest.approx(np.linalg.slogdet(matrix)[1], rel=1e-12)
    for shape in [(T, m), (T, m, 0), (T, m, 1), (T, m, 3), (T, m, 450)]:
        rhs = np.random.default_rng(1).standard_normal(shape)
        expected = np.linalg.solve(matrix, rhs.reshape(T * m, -1)).reshape(shape)
        assert_allclose(factor.solve(rhs), expected, rtol=0, atol=1e-12)
        assert factor.solve(rhs).shape == shape
    inverse = factor.selected_inverse()
    for ours, theirs in zip(inverse, blocks(np.linalg.inv(matrix), T), strict=True):
        assert_allclose(ours, theirs, rtol=0, atol=1e-13)
    assert_array_equal(inverse[0], inverse[0].transpose(0, 2, 1))


@pytest.mark.parametrize("m", [2, 13])
def test_units_do_not_matter(m):
    diag, lower = random_blocks(5, m)
    units = 10.0 ** np.random.default_rng(0).integers(-60, 60, (5, m))
    scaled = ldl(*blocks(assemble(diag, lower) * np.outer(units, units), 5))
    assert_allclose(scaled.solve(units) * units, ldl(diag, lower).solve(np.ones((5, m))), rtol=1e-10)


def test_a_long_random_walk():
    """Its precision has determinant 1, and its variance at date t is t."""
    T = 250_000
    diag = np.full((T, 1, 1), 2.0)
    diag[0] = 1.0  # time runs backward, so that every pivot is exactly 1
    factor = ldl(diag, np.full((T - 1, 1, 1), -1.0))
    assert factor.logdet() == 0
    assert_array_equal(factor.selected_inverse()[0].ravel(), np.arange(T, 0, -1))


def test_draws_have_the_inverse_as_covariance():
    diag, lower = random_blocks(4, 2)
    draws = ldl(diag, lower).sample(40_000, seed=0).reshape(-1, 8)
    white = draws @ np.linalg.cholesky(assemble(diag, lower))
    assert_allclose(white.mean(axis=0), 0, atol=0.02)
    assert_allclose(np.cov(white.T), np.eye(8), atol=0.025)


@pytest.mark.parametrize("m", [2, 20])
def test_draws_depend_on_the_seed_alone(m, chunking):
    diag, lower = random_blocks(4, m)
    factor, root = ldl(diag, lower), np.linalg.cholesky(assemble(diag, lower))
    expected = np.linalg.solve(root.T, np.random.default_rng(3).standard_normal((19, 4 * m)).T).T
    for size in (0, 1, 19):
        assert_allclose(factor.sample(size, 3), expected[:size].reshape(size, 4, m), atol=1e-12)
    assert_array_equal(factor.sample(2, np.random.default_rng(3)), factor.sample(2, 3))
    assert not np.array_equal(factor.sample(), factor.sample())


@pytest.mark.parametrize("m", [1, 3, 20])
@pytest.mark.parametrize("block", [0, 3, 5])
def test_a_failed_pivot_names_its_block(m, block, chunking):
    diag, lower = random_blocks(6, m)
    diag[block, -1, -1] = -1.0
    with pytest.raises(np.linalg.LinAlgError, match=f"block {block}$"):
        ldl(diag, lower)


@pytest.mark.parametrize("seed", range(20))
def test_a_singular_matrix_is_refused_whichever_way_it_rounds(seed):
    weight = np.random.default_rng(seed).uniform(0.1, 10)
    diag = weight * np.array([1.0, 2.0, 2.0, 1.0]).reshape(4, 1, 1)
    with pytest.raises(np.linalg.LinAlgError, match="block 3"):
        ldl(diag, np.full((3, 1, 1), -weight))


def test_a_nearly_singular_matrix_warns():
    with pytest.warns(AccuracyWarning, match="block 1 lost 12 of"):
        ldl([[[1.0]], [[1.0 + 1e-12]]], [[[-1.0]]])


def test_an_existing_cholesky_factor():
    diag, lower = random_blocks(5, 14)
    matrix = assemble(diag, lower)
    factor = BlockFactor._from_cholesky(*map(np.asfortranarray, blocks(np.linalg.cholesky(matrix), 5)))
    assert_allclose(factor.solve(np.ones((5, 14))).ravel(), np.linalg.solve(matrix, np.ones(70)), atol=1e-12)
    assert_allclose(factor.selected_inverse()[1], blocks(np.linalg.inv(matrix), 5)[1], atol=1e-13)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize("convert", [np.copy, np.ndarray.tolist, np.asfortranarray, read_only, np.float32, np.int64])
def test_input_forms_give_one_result_and_are_left_alone(convert):
    clean = [np.tile([[9.0, 1.0], [1.0, 8.0]], (3, 1, 1)), np.tile([[1.0, 2.0], [0.0, -1.0]], (2, 1, 1))]
    clean.append(np.arange(6.0).reshape(3, 2))
    given = [convert(array) for array in clean]
    assert_array_equal(ldl(*given[:2]).solve(given[2]), ldl(*clean[:2]).solve(clean[2]))
    for after, before in zip(given, clean, strict=True):
        assert_array_equal(after, before)


def test_one_block_takes_an_empty_list():
    assert ldl([[[4.0]]], []).solve([[2.0]]) == 0.5


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


DIAG, LOWER = random_blocks(4, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ldl(DIAG[0], LOWER), "diag must have shape"),
        (lambda: ldl(DIAG[:, :1], LOWER), "diag must have shape"),
        (lambda: ldl(DIAG[:0], LOWER[:0]), "diag must have shape"),
        (lambda: ldl(DIAG, DIAG), r"lower must have shape \(3, 2, 2\)"),
        (lambda: ldl(DIAG + 0j, LOWER), "diag must be an array of real"),
        (lambda: ldl(DIAG, "text"), "lower must be an array of real"),
        (lambda: ldl([[[1.0], [1.0, 2.0]]], []), "diag must be an array of real"),
        (lambda: ldl(changed(DIAG, (2, 0, 1), np.nan), LOWER), r"diag\[2, 0, 1\] is nan"),
        (lambda: ldl(DIAG, changed(LOWER, (1, 0, 1), np.inf)), r"lower\[1, 0, 1\] is inf"),
        (lambda: ldl(1e-30 * changed(DIAG, (3, 0, 1), 0.0), 1e-30 * LOWER), r"diag\[3\] is not symmetric"),
        (lambda: ldl(DIAG, LOWER).solve(np.ones(8)), "rhs must have shape"),
        (lambda: ldl(DIAG, LOWER).solve(np.ones((2, 4))), "rhs must have shape"),
        (lambda: ldl(DIAG, LOWER).solve(changed(np.ones((4, 2)), 1, np.nan)), r"rhs\[1, 0\]"),
        (lambda: ldl(DIAG, LOWER).sample(-1), "size"),
        (lambda: ldl(DIAG, LOWER).sample(2.5), "size"),
    ],
)
def test_bad_input(call, message, chunking):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: ldl(np.broadcast_to(1.0, (10**8, 999, 999)), np.broadcast_to(0.0, (10**8 - 1, 999, 999))),
        lambda: ldl(DIAG, LOWER).solve(np.broadcast_to(1.0, (4, 2, 10**13))),
        lambda: ldl(DIAG, LOWER).sample(10**13),
    ],
)
def test_what_cannot_fit_is_refused(call):
    with pytest.raises(ValueError, match="fewer") as caught:
        call()
    assert isinstance(caught.value, MemoryError)


def test_pickles_and_serves_many_threads():
    factor = ldl(*random_blocks(30, 9))
    copy = pickle.loads(pickle.dumps(factor))
    assert repr(copy) == "BlockFactor(T=30, m=9)"
    sides = np.random.default_rng(0).standard_normal((16, 30, 9, 5))
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(copy.solve, sides)), [factor.solve(rhs) for rhs in sides])
