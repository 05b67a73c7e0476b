"""How often the efficiency band is crossed with no predictability, and the constancy test's size and power.

    python benchmarks/studies/analyses.py [--replications 500] [--draws 19] [--n-jobs -1]

A band is the order statistic that a further draw would exceed with probability 5%, whatever the number of
draws, so 19 are enough to measure its crossing rate. ± is a standard error.
"""

import argparse
import warnings
from functools import partial

import numpy as np

import tvpfast
from tvpfast._system.parallel import map_batches

T = 240


def white_noise(rng, k=1):
    return 0.5 + rng.standard_normal((T, k))


def garch(rng):
    """Unpredictable, with GARCH(1, 1) volatility of parameters 0.15 and 0.8."""
    y, variance = rng.standard_normal(T + 100), 1.0
    for t in range(len(y)):
        y[t] *= np.sqrt(variance)
        variance = 0.05 + 0.15 * y[t] ** 2 + 0.8 * variance
    return 0.5 + y[100:]


BANDS = [
    ("White noise", white_noise, "ols", "iid"),
    ("White noise", white_noise, "fgls", "iid"),
    ("White noise", white_noise, "ml", "iid"),
    ("White noise, 3 series", partial(white_noise, k=3), "ols", "iid"),
    ("GARCH", garch, "ml", "iid"),
    ("GARCH", garch, "ml", "wild"),
]


def crossing(sample, method, resample, draws, rng):
    fit = tvpfast.TVVAR(sample(rng), 1).fit(method=method)
    return fit.efficiency(draws, resample=resample, seed=rng, progress=False).inefficient.mean()


def autoregression(rng, k=1, lags=1, root=0.5, drift=0.0, jump=0.0, errors=None):
    """Each series is an AR(1) whose coefficient takes steps of size ``drift`` and jumps at half time."""
    y = rng.standard_normal((T, k)) if errors is None else errors(rng)[:, None] - 0.5
    a = root + drift * rng.standard_normal((T, k)).cumsum(axis=0) + jump * (np.arange(T)[:, None] >= T // 2)
    for t in range(1, T):
        y[t] += np.clip(a[t], -0.98, 0.98) * y[t - 1]
    return tvpfast.TVVAR(y, lags)


TESTS = {
    "AR(1), constant": autoregression,
    "AR(1), constant at 0.95": partial(autoregression, root=0.95),
    "AR(1), constant, GARCH errors": partial(autoregression, errors=garch),
    "VAR(2) of 3 series, constant": partial(autoregression, k=3, lags=2),
    "VAR(1) of 10 series, constant": partial(autoregression, k=10),
    "AR(1), steps of 0.01": partial(autoregression, drift=0.01),
    "AR(1), steps of 0.03": partial(autoregression, drift=0.03),
    "AR(1), a jump of -0.4": partial(autoregression, jump=-0.4),
    "VAR(2) of 3 series, steps of 0.03": partial(autoregression, k=3, lags=2, drift=0.03),
    "VAR(1) of 10 series, steps of 0.03": partial(autoregression, k=10, drift=0.03),
}


def rejections(build, rng):
    fit = build(rng).fit(method="ols")
    return [fit.constancy_test(robust=robust).pvalue < 0.05 for robust in (True, False)]


def batch(replicate, size, rng):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tvpfast.DegenerateFitWarning)
        warnings.filterwarnings("ignore", ".*seldom rejects")
        return np.array([replicate(rng) for _ in range(size)], dtype=float).reshape(size, -1)


def rates(replicate, options):
    task = partial(batch, replicate)
    values = np.vstack(list(map_batches(task, options.replications, batch_size=50, seed=0, n_jobs=options.n_jobs)))
    errors = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    return " | ".join(f"{100 * a:.1f} ± {100 * b:.1f}" for a, b in zip(values.mean(axis=0), errors, strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--draws", type=int, default=19)
    parser.add_argument("--n-jobs", type=int)
    options = parser.parse_args()

    print("| Data | `method` | `resample` | Dates above the 95% band, % |\n|---|---|---|---|")
    for name, sample, method, resample in BANDS:
        rate = rates(partial(crossing, sample, method, resample, options.draws), options)
        print(f'| {name} | `"{method}"` | `"{resample}"` | {rate} |', flush=True)
    print("\n| Model and truth | Rejections at 5%, % | With `robust=False` |\n|---|---|---|")
    for name, build in TESTS.items():
        print(f"| {name} | {rates(partial(rejections, build), options)} |", flush=True)


if __name__ == "__main__":
    main()
