"""One timing rule for tvpfast and its peers alike, and the cores that they may use."""

import os
from collections.abc import Callable
from contextlib import contextmanager
from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm
from threadpoolctl import threadpool_limits

BUDGET = 0.5  # seconds of repeated calls
SLOW = 2.0  # a call that takes longer than this is not repeated
TURNS = 4  # that each side of a comparison gets, if its calls are quick enough
CAN_PIN = hasattr(os, "sched_setaffinity")
CORES = sorted(os.sched_getaffinity(0)) if CAN_PIN else list(range(os.cpu_count()))


def time_once(function):
    """The seconds that one call takes, and its result."""
    start = perf_counter()
    result = function()
    return perf_counter() - start, result


def rounds_for(seconds, budget=BUDGET):
    return int(np.clip(budget / seconds, 2, 2000))


def best_time(function, reset=None, budget=BUDGET):
    """The shortest time of repeated calls, and the last result. Whatever compiles must have been warmed.

    ``reset`` runs, untimed, before each call.
    """
    times = []
    while not times or (times[0] < SLOW * budget / BUDGET and len(times) <= rounds_for(min(times), budget)):
        result = None  # free the last round's arrays first
        if reset:
            reset()
        seconds, result = time_once(function)
        times.append(seconds)
    return min(times), result


class Call(NamedTuple):
    run: Callable  # timed
    read: Callable = lambda result: result  # untimed: takes what is wanted from the result
    reset: Callable | None = None  # untimed: restores what run overwrites


def alternate(*calls):
    """The shortest time and the result of each ``Call``, taken in turns so that a noisy minute falls on all.

    A turn is one call, or a burst of quick ones. Slow calls get fewer turns, and the first call, if it is quick,
    then has one more, so that it is timed on both sides of the others.
    """
    best, results, began = [np.inf] * len(calls), [None] * len(calls), perf_counter()

    def turn(i):
        call, spent = calls[i], 0.0
        while spent < BUDGET / TURNS / 2:
            result = None  # free the last call's arrays first
            if call.reset:
                call.reset()
            seconds, result = time_once(call.run)
            best[i], spent = min(best[i], seconds), spent + seconds
        results[i] = call.read(result)

    for _ in range(TURNS):
        for i in range(len(calls)):
            turn(i)
        if perf_counter() - began > SLOW:
            if best[0] < SLOW:
                turn(0)
            break
    return list(zip(best, results, strict=True))


@contextmanager
def on_one_core():
    """Limit BLAS to one thread and, on Linux, pin every thread of this process to one core."""
    with threadpool_limits(1):
        _pin(CORES[-1:])
        try:
            yield
        finally:
            _pin(CORES)


def _pin(cores):
    for thread in os.listdir("/proc/self/task") if CAN_PIN else ():
        try:
            os.sched_setaffinity(int(thread), cores)
        except ProcessLookupError:  # the thread has ended
            continue


def large_product(size=1000):
    """The floating-point operations in a matrix product that runs at dgemm's full rate, and its ``Call``."""
    a, b, c = (np.random.default_rng(seed).standard_normal((size, size)).T for seed in range(3))
    return 2 * size**3, Call(lambda: dgemm(1.0, a, b, c=c, overwrite_c=True))
