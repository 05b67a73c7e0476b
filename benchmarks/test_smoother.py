"""``tvpfast.smooth`` beside its peers on one core: end to end, warm, with dense H and Q.

tvpfast and each peer are timed in turns. On a large problem every peer first runs on the early dates. Those that are
near the fastest there then run on all of them. The others' times are scaled up from the early dates and marked ≈.
"""

import gc
from typing import NamedTuple

import numpy as np
import pytest
from chart import draw_scaling
from peers import PEERS, WHITENED_BAND
from problems import SHAPES, make_problem, target
from tables import DOCS, at_least, at_most, duration, figure
from timing import Call, alternate, large_product

import tvpfast
from tvpfast._solvers.engines.woodbury.sizes import flop_count

LDL_TARGET, LDL_FROM = 2, 21
NEAR = 1.3  # a peer within this factor of the fastest on the early dates may be the fastest on all
DIFFUSE_TARGET, DIFFUSE_FROM = 1.5, 21


class Race(NamedTuple):
    """The seconds that a peer took, and that each of our solvers took in turns with it."""

    peer: float
    ours: dict
    scaled: bool  # up from the early dates

    def __str__(self):
        return "≈ " * self.scaled + duration(self.peer)


def smoother(problem, variances, **options):
    """A warm ``Call`` of ours."""
    options["mse"] = "diag" if variances else None
    tvpfast.smooth(*problem.head(100 if len(problem.Q) < 100 else 3), **options)
    return Call(lambda: tvpfast.smooth(*problem, **options))


def race(peer, options, problem, dates, variances, solvers=("auto",)):
    """Time a peer and our solvers in turns on the first `dates`, and check that they agree."""
    scale, problem = len(problem.y) / dates, problem.head(dates)
    calls = [smoother(problem, variances, solver=solver) for solver in solvers]
    *ours, (seconds, (beta, var)) = alternate(*calls, peer.prepare(problem, variances, **options))
    gc.collect()  # a peer's gigabytes may be held in reference cycles
    for _, result in ours:
        np.testing.assert_allclose(beta, result.beta, rtol=0, atol=peer.tolerance * np.abs(result.beta).max())
        if variances:
            np.testing.assert_allclose(var, result.var, rtol=peer.tolerance)
    return Race(scale * seconds, {name: scale * time for name, (time, _) in zip(solvers, ours, strict=True)}, scale > 1)


def early_dates(shape):
    """As many as take a peer up to a second or so, or all if that is most of them."""
    dates = int(np.clip(1e9 / shape.m**3, 6, 100_000))
    return dates if 2 * dates < shape.T else shape.T


def race_all(shape, problem, variances):
    """Each peer's `Race`. The fastest has run on all dates, beside every solver that the shape is timed for."""
    solvers = ("auto", "ldl") if shape.m >= LDL_FROM else ("auto",)
    peers = {name: peer for name, peer in PEERS.items() if peer.gives_variances or not variances}
    peers = {name: peer for name, peer in peers.items() if peer.applies(shape.T, shape.m)}
    options = {name: peer.best_options(problem, variances) for name, peer in peers.items()}
    dates = early_dates(shape)
    first = solvers if dates == shape.T else ("auto",)
    races = {name: race(peer, options[name], problem, dates, variances, first) for name, peer in peers.items()}
    for name in sorted(races, key=lambda name: races[name].peer):
        whole = [each.peer for each in races.values() if not each.scaled]
        if races[name].scaled and races[name].peer < NEAR * min(whole, default=np.inf):
            races[name] = race(peers[name], options[name], problem, shape.T, variances, solvers)
    return races


def share_of_dgemm(shape, problem, variances):
    """Our rate of arithmetic over that of a large matrix product, timed in turns."""
    flops, product = large_product()
    (seconds, _), (reference, _) = alternate(smoother(problem, variances), product)
    return flop_count(shape.T, shape.k, shape.n, variances) / seconds / (flops / reference)


@pytest.fixture(scope="module")
def curves(request):
    """Times by (variances, name, shape), for the chart, which is redrawn only when every shape has run."""
    times = {}
    yield times
    complete = all((variances, "tvpfast", shape) in times for shape in SHAPES for variances in (False, True))
    if complete and request.config.getoption("--write-docs"):
        draw_scaling(times, DOCS / "images" / "scaling.png")


@pytest.mark.parametrize("variances", [False, True], ids=["means", "errors"])
@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape.id)
def test_smooth(shape, variances, one_core, record, curves):
    problem = make_problem(shape)
    races = race_all(shape, problem, variances)
    name = min((name for name in races if not races[name].scaled), key=lambda name: races[name].peer)
    fastest, label = races[name], {"k, p, T": str(shape), "m": shape.m}

    seconds = fastest.ours["auto"]
    ratio, share = fastest.peer / seconds, share_of_dgemm(shape, problem, variances)
    row = label | {"tvpfast": duration(seconds)}
    row |= {each: races.get(each, "-") for each in PEERS if PEERS[each].gives_variances or not variances}
    row |= {"Ratio": f"{figure(ratio)}x", "Target": at_least(ratio, target(shape, variances))}
    row |= {"Share of dgemm rate": f"{share:.0%}"}
    if not variances:
        options = WHITENED_BAND.best_options(problem, False)
        row["banded, whitened first"] = race(WHITENED_BAND, options, problem, early_dates(shape), False)
    record("errors" if variances else "means", row)
    curves[variances, "tvpfast", shape] = seconds
    curves.update({(variances, each, shape): races[each].peer for each in races})

    if "ldl" in fastest.ours:
        seconds = curves[variances, 'tvpfast, solver="ldl"', shape] = fastest.ours["ldl"]
        ratio = fastest.peer / seconds
        row = label | {"Output": "with standard errors" if variances else "means", "ldl": duration(seconds)}
        row |= {"Fastest peer": f"{name}, {fastest}", "Ratio": f"{figure(ratio)}x"}
        record("ldl", row | {"Target": at_least(ratio, LDL_TARGET)})


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape.m >= DIFFUSE_FROM], ids=lambda shape: shape.id)
def test_diffuse_start(shape, one_core, record):
    """With standard errors. The path must be that of a known start at its own first date's estimate."""
    problem = make_problem(shape)
    tvpfast.smooth(*problem, P0="diffuse")
    (known, _), (diffuse, result) = alternate(
        smoother(problem, True), Call(lambda: tvpfast.smooth(*problem, P0="diffuse"))
    )
    expected = tvpfast.smooth(*problem, b0=result.beta[0], mse=None).beta
    np.testing.assert_allclose(result.beta, expected, rtol=0, atol=1e-9 * np.abs(expected).max())
    row = {"k, p, T": str(shape), "m": shape.m, "Known start": duration(known), "Diffuse start": duration(diffuse)}
    record(
        "diffuse", row | {"Ratio": f"{figure(diffuse / known)}x", "Target": at_most(diffuse / known, DIFFUSE_TARGET)}
    )
