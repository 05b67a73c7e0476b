import os

import joblib
import numpy as np
import pandas as pd
import pytest

from tvpfast import TVVAR, datasets
from tvpfast._system.parallel import map_batches
from tvpfast.simulate import Design, study

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def test_batches_run_on_the_cluster_and_give_the_same_bits(client):
    def draw(size, rng):
        return os.getpid(), rng.standard_normal(size)

    _, expected = zip(*map_batches(draw, 101, batch_size=2, seed=1), strict=True)
    with joblib.parallel_config(backend="dask"):
        pids, got = zip(*map_batches(draw, 101, batch_size=2, seed=1), strict=True)
    assert set(pids) == set(client.run(os.getpid).values()) != {os.getpid()}
    np.testing.assert_array_equal(np.concatenate(got), np.concatenate(expected))


def test_a_study_on_the_cluster_equals_the_local_one(client):
    expected = study(Design(T=40), replications=110, seed=2)
    with joblib.parallel_config(backend="dask"):
        got = study(Design(T=40), replications=110, seed=2, n_jobs=-1)
    pd.testing.assert_frame_equal(got.by_coefficient, expected.by_coefficient, check_exact=True)


def test_a_backtest_on_the_cluster_equals_the_local_one(client):
    model, options = TVVAR(datasets.us_macro().iloc[:80]), {"start": -9, "horizon": 2, "refit": 3, "seed": 0}
    expected = model.backtest("adaptive", **options)
    with distributed.get_task_stream() as stream, joblib.parallel_config(backend="dask"):
        got = model.backtest("adaptive", n_jobs=-1, **options)
    assert len(stream.data) >= len(got.refits)
    pd.testing.assert_frame_equal(got.to_frame(), expected.to_frame(), check_exact=True)
