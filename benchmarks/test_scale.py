"""Large fits with standard errors, on one core: their time, and the peak memory of the whole process."""

from functools import cache

import pytest
from problems import Shape
from processes import job
from tables import at_most, duration, figure

LONG_AR, LONG_VAR = Shape(1, 1, 10_000_000), Shape(3, 2, 1_000_000)
# shape: Kronecker Q or two FGLS steps; a small shape that takes the same route; limits in GB and in seconds
CASES = {
    LONG_AR: (False, Shape(1, 1, 1000), 2, None),
    LONG_VAR: (False, Shape(3, 2, 1000), 2, None),
    Shape(50, 2, 500): (False, Shape(10, 2, 100), 4, 120),
    Shape(100, 4, 1000): (True, Shape(10, 4, 100), 2, None),
}


@cache
def fit(shape, T):
    kronecker, warm_up, _, _ = CASES[shape]
    runs = [job("large_fit", shape._replace(T=T), warm_up, kronecker) for _ in range(3 if shape.m < 100 else 1)]
    return min(runs, key=lambda run: run["seconds"])


@pytest.mark.parametrize("shape", CASES, ids=lambda shape: shape.id)
def test_large_fit(shape, record):
    kronecker, _, gigabytes, seconds = CASES[shape]
    used = fit(shape, shape.T)
    row = {
        "k, p, T": str(shape),
        "m": f"{shape.m:,}",
        "Fit": "Kronecker Q" if kronecker else "two FGLS steps",
    }
    row |= {"Time": duration(used["seconds"]), "Time target": at_most(used["seconds"], seconds, " s")}
    peak = used["peak"] / 1e9
    record("scale", row | {"Peak memory": f"{figure(peak)} GB", "Memory target": at_most(peak, gigabytes, " GB")})


@pytest.mark.parametrize("shape", [LONG_AR, LONG_VAR], ids=lambda shape: shape.id)
def test_ten_times_the_dates(shape, record):
    """Memory is counted above what the process held before, which would otherwise flatter the ratio."""
    short, long = fit(shape, shape.T // 10), fit(shape, shape.T)
    time, memory = long["seconds"] / short["seconds"], long["growth"] / short["growth"]
    row = {"k, p": f"{shape.k}, {shape.p}", "T": f"{shape.T // 10:,} to {shape.T:,}"}
    row |= {"Time": f"{figure(time)}x", "Time target": at_most(time, 12)}
    row |= {"Time outside the operating system": f"{figure(long['user'] / short['user'])}x"}
    record("growth", row | {"Memory": f"{figure(memory)}x", "Memory target": at_most(memory, 12)})
