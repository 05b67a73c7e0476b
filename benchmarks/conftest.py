"""Fixtures that time a call and record a row of a table.

    python -m pytest benchmarks                  # print every table
    python -m pytest benchmarks -k k3-p2-T250    # only some rows
    python -m pytest benchmarks --write-docs     # also replace, in docs/benchmarks.md, each table that ran

A benchmark fails when answers disagree. A missed target is marked in the terminal and fails nothing.

CHOLMOD uses the system's BLAS. Install an optimised one first (Debian: libopenblas0-pthread): on the
reference BLAS it is several times slower, which flatters tvpfast. The machine table says which was used.
It also names OpenBLAS's kernels: unset OPENBLAS_CORETYPE if that holds the peers to older ones than the processor's.
"""

import platform
import sys
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import pytest
from tables import at_least, duration, figure, markdown, write_docs
from threadpoolctl import threadpool_info
from timing import CORES, Call, alternate, best_time, on_one_core, rounds_for, time_once

TABLES = pytest.StashKey[dict]()


def pytest_addoption(parser):
    parser.addoption("--write-docs", action="store_true", help="write the tables that ran into docs/")


def pytest_configure(config):
    config.stash[TABLES] = {}


@pytest.fixture
def record(request):
    """``record(table, {heading: cell})`` adds a row to the table between the markers named ``table``."""
    return lambda table, row: request.config.stash[TABLES].setdefault(table, []).append(row)


@pytest.fixture
def one_core():
    with on_one_core():
        yield


@pytest.fixture
def measure(benchmark, one_core):
    """``measure(function)`` gives the best warm time on one core, and the result. Once per test."""

    def run(function):
        function()
        seconds, result = time_once(function)
        benchmark.pedantic(function, rounds=rounds_for(seconds) if seconds < 5 else 1)
        return (min(seconds, benchmark.stats["min"]) if benchmark.enabled else seconds), result

    return run


@pytest.fixture
def compare(one_core, record):
    """Time tvpfast and each peer in turns on one core, and record the ratio to the fastest beside its target.

        compare("analyses", "Responses at 200 dates", ours, {"statsmodels": theirs}, target=10, check=agree)

    ``ours`` and each peer take no arguments. A peer that compiles must be warmed first. A peer may also be
    a number of seconds that was measured in some other way. ``check(our_result, peer_result)`` asserts
    that two answers agree. Returns the ratio.
    """

    def run(table, case, ours, peers, *, target=None, check=None):
        ours()
        times, beside = {}, {}
        for name, peer in peers.items():
            if callable(peer):
                (beside[name], result), (times[name], theirs) = alternate(Call(ours), Call(peer))
                if check:
                    check(result, theirs)
            else:
                beside[name], times[name] = best_time(ours)[0], peer
        fastest = min(times, key=times.get)
        seconds = beside[fastest]
        ratio = times[fastest] / seconds
        row = {"Case": case, "tvpfast": duration(seconds), "Peer": fastest}
        row |= {"Peer's time": duration(times[fastest]), "Ratio": f"{figure(ratio)}x"}
        record(table, row | {"Target": at_least(ratio, target)})
        return ratio

    return run


def pytest_terminal_summary(terminalreporter, config):
    tables = config.stash[TABLES]
    if not tables:
        return
    tables = {"machine": describe_machine(), **tables}
    for name, rows in tables.items():
        terminalreporter.section(name)
        terminalreporter.line(markdown(rows))
    if config.getoption("--write-docs"):
        write_docs(tables)


def describe_machine():
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor()
    software = [f"Python {platform.python_version()}"]
    for package in ("numpy", "scipy", "numba", "statsmodels", "scikit-sparse", "dynamax", "jax"):
        try:
            software.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            continue
    maps = Path("/proc/self/maps")
    if "sksparse" in sys.modules and maps.exists():  # CHOLMOD is only as fast as the system's BLAS
        paths = {Path(line.split()[-1]) for line in maps.read_text().splitlines() if "/libblas.so" in line}
        names = {"the reference BLAS" if path.parent.name == "blas" else path.parent.name for path in paths}
        software += [f"CHOLMOD on {name}" for name in names]
    return [
        {
            "Processor": f"{processor} ({platform.machine()}), {len(CORES)} cores",
            "BLAS kernels": ", ".join(sorted({each.get("architecture") for each in threadpool_info()} - {None})),
            "Software": ", ".join(software),
        }
    ]
