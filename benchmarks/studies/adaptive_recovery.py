"""How closely the adaptive estimator recovers a known path, and what its 95% bands cover.

python benchmarks/studies/adaptive_recovery.py [TABLE ..] [--write-docs]
"""

import numpy as np
from adaptive_common import PARTS, main

import tvpfast
from tvpfast.simulate import paper_designs

REPLICATIONS, SEED = 60, 2026  # no choice in the method was made on this seed
SAMPLES = 20  # for the other designs, whose errors are averaged over all the coefficients
LAGS = 2


def recovered(samples, method="adaptive", **options):
    """Each coefficient's mean absolute error over (data, path) samples, and the bands' coverage."""
    errors, covered = [], []
    for data, path in samples:
        fit = tvpfast.TVVAR(data, LAGS).fit(method=method, **options)
        lower, upper = np.hsplit(fit.conf_int().to_numpy(), 2)
        errors.append(np.abs(fit.params.to_numpy() - path).mean(axis=0))
        covered.append(np.mean((lower <= path) & (path <= upper)))
    return np.mean(errors, axis=0), np.mean(covered)


def simulated(path, errors):
    """The series of a VAR with coefficients (T, 1 + k lags, k), from zeros."""
    y = np.zeros((LAGS + len(errors), errors.shape[1]))
    for t, (B, error) in enumerate(zip(path, errors, strict=True)):
        y[t + LAGS] = B[0] + y[t : t + LAGS][::-1].ravel() @ B[1:] + error
    return y


def paper():
    excess = []
    for design in (*paper_designs(1), *paper_designs(2)):
        draws = design.draw(REPLICATIONS, seed=SEED)
        samples = [(draw.data, draw.beta) for draw in draws]
        told = [np.abs(tvpfast.smooth(d.y, d.regressors, d.H, d.Q).beta - d.beta).mean(axis=0) for d in draws]
        truth, row = np.median(np.mean(told, axis=0)), {"T": design.T, "Errors' sd": f"{design.obs_sd:g}"}
        ours, scalar = recovered(samples), recovered(samples, "ml", q="scalar")
        for name, (errors, coverage) in ("Adaptive", ours), ('"ml", q="scalar"', scalar):
            row[name] = f"{np.median(errors):.3f} ({coverage:.1%})"
        excess.append(np.median(ours[0]) / truth - 1)
        yield row | {"Told the truth": f"{truth:.3f}", "Adaptive, above that": f"{excess[-1]:.1%}"}
    yield {"T": "Mean", "Adaptive, above that": f"{np.mean(excess):.1%}"}


def sparse_sample(rng, T=200, k=5):
    """Few coefficients are not zero and fewer move, while the errors' volatilities and common correlation do."""
    while True:
        path = np.zeros((T, 1 + k * LAGS, k))
        first = np.where(rng.random((k, k)) < 0.15, rng.normal(0, 0.2, (k, k)), 0.0)
        np.fill_diagonal(first, rng.uniform(0.2, 0.7, k))
        path[:, 1 : k + 1] = first
        moving = rng.choice(k, 2, replace=False)
        path[:, 1 + moving, moving] += rng.normal(0, 0.015, (T, 2)).cumsum(axis=0)
        path[:, 0] = (rng.random(k) < 0.5) * rng.normal(0, 0.03, (T, k)).cumsum(axis=0)
        correlation = 0.4 + 0.35 * np.sin(2 * np.pi * np.arange(T) / T + rng.uniform(0, 6))
        errors = correlated(rng, correlation, k) * np.exp(rng.normal(0, 0.07, (T, k)).cumsum(axis=0))
        data = simulated(path, errors)
        if np.abs(data).max() < 60:
            return data, path.reshape(T, -1)


def correlated(rng, correlation, k):
    """Standard normals (T, k), every pair of which has that date's correlation."""
    share = correlation[:, None]
    return np.sqrt(share) * rng.normal(size=(len(share), 1)) + np.sqrt(1 - share) * rng.normal(size=(len(share), k))


def sparse():
    rng = np.random.default_rng(SEED)
    samples = [sparse_sample(rng) for _ in range(SAMPLES)]
    fits = {"Adaptive": {}} | {f"No {part.replace('_', ' ')}": {part: False} for part in PARTS[:4]}
    for name, options in (fits | {'"ml"': {"method": "ml"}}).items():
        errors, coverage = recovered(samples, **options)
        yield {"Fit": name, "Mean error": f"{errors.mean():.3f}", "Coverage": f"{coverage:.1%}"}


def constant_sample(rng, T, k, spread):
    """A stable VAR: own first lags of 0.2 to 0.7, and noise of that `spread` on every lag's coefficient."""
    while True:
        B = np.vstack([rng.normal(0, 0.5, k), rng.normal(0, spread, (k * LAGS, k))])
        B[1 : k + 1] += np.diag(rng.uniform(0.2, 0.7, k))
        if np.abs(np.linalg.eigvals(np.vstack([B[1:].T, np.eye(k * (LAGS - 1), k * LAGS)]))).max() < 0.95:
            burn = 50
            return simulated([B] * (T + burn), rng.normal(size=(T + burn, k)))[burn:], B.ravel()


def constant():
    rng = np.random.default_rng(SEED)
    for T, k, spread in (200, 3, 0), (200, 3, 0.1), (200, 3, 0.25), (1000, 3, 0), (1000, 3, 0.15), (300, 7, 0.07):
        samples, theirs = [constant_sample(rng, T, k, spread) for _ in range(SAMPLES)], []
        for data, truth in samples:
            x = np.column_stack([np.ones(T), *(data[LAGS - lag : -lag] for lag in range(1, LAGS + 1))])
            theirs.append(np.abs(np.linalg.lstsq(x, data[LAGS:], rcond=None)[0].ravel() - truth).mean())
        errors, coverage = recovered(samples)
        row = {"T, k": f"{T:,}, {k}", "Spread of the coefficients": spread}
        yield row | {
            "Error over least squares'": f"{errors.mean() / np.mean(theirs):.3f}",
            "Coverage": f"{coverage:.1%}",
        }


def jump():
    rng = np.random.default_rng(SEED)
    samples = [correlated(rng, np.repeat([0.0, 0.75], 500), 4) for _ in range(SAMPLES)]
    for name, options in ("Adaptive", {}), ("No correlations", {"correlations": False}):
        fits = (tvpfast.TVVAR(data, 1).fit(method="adaptive", **options) for data in samples)
        totals = np.array([fit.connectedness().total for fit in fits])
        parts = {"Dates 1-450": totals[:, :450], "Dates 551-1,000": totals[:, 549:]}
        yield {"Fit": name} | {h: f"{x.mean():.1f} ({x.min():.1f}-{x.max():.1f})" for h, x in parts.items()}


if __name__ == "__main__":
    main(__doc__, {"paper": paper, "sparse": sparse, "constant": constant, "jump": jump})
