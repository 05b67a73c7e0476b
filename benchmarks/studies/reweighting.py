"""What ``volatility=True`` and ``breaks=True`` do to dist, the mean absolute error of the path.

    python benchmarks/studies/reweighting.py [--replications 100] [--q kron] [--n-jobs -1]

Both models have 200 dates and coefficients that drift as random walks. With "volatility", each error's standard
deviation falls smoothly to a fifth, at a date of its own. With "jump", one coefficient jumps once, at a random date in
the middle half. Each cell is the change in dist from the plain ML fit; ± is its standard error.
"""

import argparse
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

import tvpfast
from tvpfast._system.parallel import map_batches

T = 200
OPTIONS = {
    "volatility": {"volatility": True},
    "breaks": {"breaks": True},
    "both": {"volatility": True, "breaks": True},
}
FEATURES = ["neither", "volatility", "jump", "both"]


class Truth(NamedTuple):
    beta: np.ndarray
    sd: np.ndarray  # of the errors, (T, k)
    variances: np.ndarray  # of the steps, (T, m)
    date: int | None


def draw_truth(start, k, drift, coefficient, size, feature, rng):
    steps = drift * rng.standard_normal((T, len(start)))
    variances, sd, date = np.full(steps.shape, drift**2), np.ones((T, k)), None
    if feature in ("volatility", "both"):
        sd = 5.0 ** (0.5 - 1 / (1 + np.exp((rng.uniform(0.35, 0.65, k) * T - np.arange(T)[:, None]) / 8)))
    if feature in ("jump", "both"):
        date = int(rng.integers(T // 4, 3 * T // 4))
        steps[date, coefficient] += size
        variances[date, coefficient] += size**2
    return Truth(start + steps.cumsum(axis=0), sd, variances, date)


def regression(feature, rng):
    """An intercept and two standard normal regressors. A slope jumps by 3."""
    truth = draw_truth(np.array([0.0, 1.0, -1.0]), 1, 0.02, 1, 3.0, feature, rng)
    X = rng.standard_normal((T, 2))
    y = truth.beta[:, 0] + (X * truth.beta[:, 1:]).sum(axis=1) + truth.sd[:, 0] * rng.standard_normal(T)
    return tvpfast.TVRegression(y, X), truth


def var(feature, rng):
    """A VAR(1) in two series, whose errors have correlation 0.3. An own lag jumps from -0.6 to 0.6."""
    while True:
        truth = draw_truth(np.array([0.0, 0.0, -0.6, 0.1, 0.1, 0.4]), 2, 0.01, 2, 1.2, feature, rng)
        if np.abs(np.linalg.eigvals(truth.beta[:, 2:].reshape(T, 2, 2))).max() < 1:
            break
    errors = truth.sd * (rng.standard_normal((T, 2)) @ np.linalg.cholesky(CORRELATION).T)
    y = np.zeros((T + 1, 2))
    for t in range(T):
        y[t + 1] = truth.beta[t, :2] + y[t] @ truth.beta[t, 2:].reshape(2, 2) + errors[t]
    return tvpfast.TVVAR(y, lags=1), truth


CORRELATION = np.array([[1.0, 0.3], [0.3, 1.0]])
MODELS = {"regression": regression, "VAR": var}


def replicate(simulate, feature, q, size, rng):
    """For each replication: dist of the plain fit, each option and the truth's smoother; then what was found."""
    rows = []
    for _ in range(size):
        model, truth = simulate(feature, rng)
        k = truth.sd.shape[1]
        H = truth.sd[:, :, None] * CORRELATION[:k, :k] * truth.sd[:, None]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tvpfast.DegenerateFitWarning)  # such fits count like any other
            fits = [model.fit("ml", q=q, **options) for options in ({}, *OPTIONS.values())]
        fits.append(model.fit("gls", H=H, Q=tvpfast.DatedDiagonal(truth.variances), P0="diffuse"))
        found = fits[3].breaks
        first, last = (model.index.get_indexer(found[name]) for name in ("earliest", "latest"))
        dated = truth.date is not None and ((first <= truth.date) & (truth.date <= last)).any()
        dists = [np.abs(fit.params.to_numpy() - truth.beta).mean() for fit in fits]
        rows.append([*dists, len(found) > 0, dated, fits[3].degenerate])
    return np.array(rows)


def change(dists, plain):
    ratio = dists.mean() / plain.mean()
    return f"{ratio - 1:+.1%} ± {(dists - ratio * plain).std() / np.sqrt(len(plain)) / plain.mean():.1%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--q", default="kron", choices=["kron", "scalar", "diagonal"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int)
    args = parser.parse_args()
    headings = ["Model", "Feature", "ML dist", *OPTIONS, "True H and Q", "Break reported", "Date in window", "Warned"]
    print("| " + " | ".join(headings) + " |\n" + "| --- " * len(headings) + "|")
    for name, simulate in MODELS.items():
        for feature in FEATURES:
            task = partial(replicate, simulate, feature, args.q)
            batches = map_batches(task, args.replications, batch_size=10, seed=args.seed, n_jobs=args.n_jobs)
            plain, *others, reported, dated, warned = np.vstack(list(batches)).T
            cells = [name, feature, f"{plain.mean():.3f}", *(change(dists, plain) for dists in others)]
            cells += [f"{reported.mean():.0%}", f"{dated.mean():.0%}" if feature in ("jump", "both") else ""]
            print("| " + " | ".join([*cells, f"{warned.mean():.0%}"]) + " |", flush=True)


if __name__ == "__main__":
    main()
