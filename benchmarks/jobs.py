"""What the thread and scale benchmarks run in a new process: ``python jobs.py FUNCTION JSON_ARGUMENTS``."""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
from problems import Shape, dense_covariance, make_problem, series
from timing import best_time, time_once

import tvpfast


def warm_time(function):
    function()
    return min(best_time(function)[0] for _ in range(2))


def solves(shapes, mse):
    """The time of one solve of each shape."""
    problems = (make_problem(Shape(*shape)) for shape in shapes)
    return [warm_time(lambda problem=problem: tvpfast.smooth(*problem, mse=mse)) for problem in problems]


def fit_many(shape, seeds):
    return [tvpfast.TVVAR(series(shape, seed), shape.p).fit().bse.iloc[-1, -1] for seed in seeds]


def many_fits(shape, count, backend, workers):
    """The time of ``count`` independent two-step FGLS fits with standard errors, on workers that are warm."""
    from joblib import Parallel, delayed

    batches = [batch.tolist() for batch in np.array_split(np.arange(count), 8)]
    with Parallel(workers, backend=backend) as parallel:
        return warm_time(lambda: parallel(delayed(fit_many)(Shape(*shape), seeds) for seeds in batches))


def peak_memory():
    """The most memory that this process has held, in bytes."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the parent's peak too
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def large_fit(shape, warm_up, kronecker):
    """One fit with standard errors, after a small one of shape ``warm_up`` that loads the kernels."""

    def prepare(shape):
        data, options = series(shape), {}
        if kronecker:
            H = dense_covariance(shape.k, 1)
            Q = tvpfast.Kronecker(dense_covariance(shape.n, 2) * 0.01 / shape.n, H)
            options = {"method": "gls", "H": H, "Q": Q}

        def run():
            result = tvpfast.TVVAR(data, shape.p).fit(**options)
            return result.params, result.bse

        return run

    prepare(Shape(*warm_up))()
    before, shape = peak_memory(), Shape(*shape)
    seconds, (params, bse) = time_once(prepare(shape))
    peak = peak_memory()
    assert params.shape == bse.shape == (shape.T, shape.m)
    assert np.isfinite(params.to_numpy()).all() and (bse.to_numpy() > 0).all()
    return {"seconds": seconds, "peak": peak, "growth": peak - before}


if __name__ == "__main__":
    warnings.simplefilter("ignore", tvpfast.DegenerateFitWarning)
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
