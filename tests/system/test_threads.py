import os
from types import SimpleNamespace

import pytest

from tvpfast._system import threads
from tvpfast._system.parallel import ordered_map


@pytest.fixture(autouse=True)
def apple_silicon(monkeypatch):
    """Several cores, and a BLAS that threadpoolctl does not list."""
    monkeypatch.setattr(threads, "_blas", lambda: SimpleNamespace(info=list))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    for name in "TVPFAST_THREADS", "VECLIB_MAXIMUM_THREADS":
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("name", ["TVPFAST_THREADS", "VECLIB_MAXIMUM_THREADS"])
def test_a_setting_switches_the_second_thread_off(monkeypatch, name):
    assert threads.allowed(1e12)
    monkeypatch.setenv(name, "1")
    assert not threads.allowed(1e12)


def test_a_task_has_no_second_thread():
    assert list(ordered_map(threads.allowed, [(1e12,)])) == [False]
    assert threads.allowed(1e12)


def test_a_bad_setting_is_named(monkeypatch):
    monkeypatch.setenv("TVPFAST_THREADS", "many")
    with pytest.raises(ValueError, match="TVPFAST_THREADS"):
        threads.allowed(1e12)
