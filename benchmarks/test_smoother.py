"""``tvpfast.smooth`` beside its peers on one core: end to end, warm, with dense H and Q."""

from functools import cache

import numpy as np
import pytest
from chart import draw_scaling
from peers import PEERS, WHITENED_BAND
from problems import SHAPES, make_problem, target
from tables import DOCS, at_least, duration, figure
from timing import dgemm_rate

import tvpfast
from tvpfast._solvers.engines.woodbury.engine import flop_count

LDL_TARGET, LDL_FROM = 2, 21
ROWS = [
    pytest.param(shape, variances, solver, id=f"{shape.id}-{'errors' if variances else 'means'}-{solver}")
    for shape in SHAPES
    for variances in (False, True)
    for solver in ("auto", "ldl")
    if solver == "auto" or shape.m >= LDL_FROM
]


def assert_agree(ours, beta, var, tolerance, name):
    np.testing.assert_allclose(beta, ours.beta, rtol=0, atol=tolerance * np.abs(ours.beta).max(), err_msg=name)
    if ours.var is not None:
        np.testing.assert_allclose(var, ours.var, rtol=tolerance, err_msg=name)


@cache
def run_peers(shape, variances):
    """Each peer's time, means and variances. Both solvers' rows use the one measurement."""
    problem = make_problem(shape)
    return {
        name: peer.measure(problem, variances)
        for name, peer in PEERS.items()
        if peer.applies(shape.T, shape.m) and (peer.gives_variances or not variances)
    }


@pytest.fixture(scope="module")
def curves(request):
    """Times by (variances, name, shape), for the chart, which is redrawn only when every shape has run."""
    times = {}
    yield times
    complete = all((variances, "tvpfast", shape) in times for shape in SHAPES for variances in (False, True))
    if complete and request.config.getoption("--write-docs"):
        draw_scaling(times, DOCS / "images" / "scaling.png")


@pytest.mark.parametrize(("shape", "variances", "solver"), ROWS)
def test_smooth(shape, variances, solver, measure, record, curves):
    problem, mse = make_problem(shape), "diag" if variances else None
    seconds, ours = measure(lambda: tvpfast.smooth(*problem, mse=mse, solver=solver))
    times = {}
    for name, (time, beta, var) in run_peers(shape, variances).items():
        times[name] = time
        assert_agree(ours, beta, var, PEERS[name].tolerance, name)
    fastest = min(times, key=times.get)
    ratio = times[fastest] / seconds

    row = {"k, p, T": str(shape), "m": shape.m}
    if solver == "ldl":
        row |= {"Output": "with standard errors" if variances else "means", "ldl": duration(seconds)}
        row |= {"Fastest peer": f"{fastest}, {duration(times[fastest])}", "Ratio": f"{figure(ratio)}x"}
        row |= {"Target": at_least(ratio, LDL_TARGET)}
        curves[variances, 'tvpfast, solver="ldl"', shape] = seconds
        record("ldl", row)
        return

    share = flop_count(shape.T, shape.k, shape.n, variances) / seconds / dgemm_rate()
    row |= {"tvpfast": duration(seconds)}
    row |= {name: duration(times.get(name)) for name in PEERS if PEERS[name].gives_variances or not variances}
    row |= {"Ratio": f"{figure(ratio)}x", "Target": at_least(ratio, target(shape, variances))}
    row |= {"Share of dgemm rate": f"{share:.0%}"}
    if not variances:
        whitened, beta, _ = WHITENED_BAND.measure(problem, False)
        assert_agree(ours, beta, None, WHITENED_BAND.tolerance, "whitened band")
        row |= {"banded, whitened first": duration(whitened)}
    curves.update({(variances, name, shape): time for name, time in {"tvpfast": seconds, **times}.items()})
    record("errors" if variances else "means", row)
