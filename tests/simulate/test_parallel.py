import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from tvpfast._system.parallel import map_batches, ordered_map


def run(seed=7, **options):
    def products(size, rng):
        x = rng.standard_normal((size, 40, 40))
        return (x @ x)[:, 0]

    return np.concatenate(list(map_batches(products, 103, batch_size=3, seed=seed, **options)))


def test_batches_follow_numpys_spawned_streams():
    got = list(map_batches(lambda size, rng: rng.random(size), 10, batch_size=4, seed=3))
    streams = np.random.default_rng(3).spawn(3)
    for batch, rng, size in zip(got, streams, [4, 4, 2], strict=True):
        np.testing.assert_array_equal(batch, rng.random(size))


@pytest.mark.parametrize(("backend", "n_jobs"), [("loky", 2), ("threading", 3), ("threading", -1)])
def test_a_seed_gives_the_same_bits_on_any_workers(backend, n_jobs):
    expected = run()
    with joblib.parallel_config(backend=backend):
        np.testing.assert_array_equal(run(n_jobs=n_jobs), expected)


def test_a_sequence_repeats_and_a_generator_advances():
    sequence, rng = np.random.SeedSequence(7), np.random.default_rng(7)
    np.testing.assert_array_equal(run(sequence), run(sequence))
    first = run(rng)
    assert not np.array_equal(first, run(rng))
    np.testing.assert_array_equal(first, run(np.random.default_rng(7)))


@pytest.mark.parametrize(("n_jobs", "most"), [(1, 1), (2, 16)])
def test_work_does_not_run_far_ahead_of_the_reader(n_jobs, most):
    started = []
    with joblib.parallel_config(backend="threading"):
        next(ordered_map(started.append, ((i,) for i in range(1000)), n_jobs=n_jobs))
    assert 1 <= len(started) <= most


def test_blas_has_one_thread_inside_a_task_and_is_restored_after_a_failure():
    def threads(*_):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    run()
    with threadpool_limits(2), joblib.parallel_config(backend="threading"):
        before = threads()
        assert all(inside <= {1} for inside in map_batches(threads, 8, batch_size=1, n_jobs=3))
        with pytest.raises(ZeroDivisionError):
            list(map_batches(lambda size, rng: size / 0, 1, batch_size=1))
        assert threads() == before


def test_the_bar_shows_off_a_terminal_only_when_asked(capsys):
    run()
    assert capsys.readouterr().err == ""
    run(progress=True, label="Bootstrap")
    shown = capsys.readouterr().err
    assert "Bootstrap" in shown
    assert "103/103" in shown


@pytest.mark.parametrize("bad", [{"n_jobs": 0}, {"n_jobs": 1.5}, {"seed": -1}, {"seed": "a"}, {"batch_size": 0}])
def test_bad_arguments_are_named_before_any_work(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        map_batches(print, 5, **{"batch_size": 2, **bad})
