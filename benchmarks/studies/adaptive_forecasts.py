"""The adaptive estimator's forecasts of real data, against a constant VAR that is refitted at every date.

python benchmarks/studies/adaptive_forecasts.py [TABLE ..] [--write-docs]
"""

from functools import cache
from itertools import pairwise

import numpy as np
from adaptive_common import PARTS, main, real_sets

import tvpfast

REFITS = 4
HORIZONS = (4, 12)
FRESH, FRESH_SEED = 12, 2026  # random sets of each kind, drawn once the method was fixed


def cuts(data, lags):
    """The rows at which the fits end: the second half of the dates, in equal parts."""
    dates = len(data) - lags
    return lags + np.linspace(dates // 2, dates, REFITS + 1).astype(int)


def constant_var(data, lags, steps=1):
    """Least squares from each origin: its forecasts (origins, steps, k), and its normal log scores one step ahead."""
    values = data.to_numpy()
    x = np.column_stack([np.ones(len(values) - lags), *(values[lags - lag : -lag] for lag in range(1, lags + 1))])
    both, n, forecasts, scores = np.hstack([x, values[lags:]]), x.shape[1], [], []
    first = cuts(data, lags)[0] - lags
    R = np.linalg.qr(both[:first], mode="r")
    for t in range(first, len(x)):
        B, row, path = np.linalg.solve(R[:n, :n], R[:n, n:]), x[t], []
        for _ in range(steps):
            path.append(row @ B)
            row = np.concatenate([[1.0], path[-1], row[1 : n - values.shape[1]]])
        leverage = np.sum(np.linalg.solve(R[:n, :n].T, x[t]) ** 2)
        root = R[n:, n:].T * np.sqrt((1 + leverage) / (t - n))
        white = np.linalg.solve(root, both[t, n:] - path[0])
        scores.append(-0.5 * (white @ white) - np.log(np.sqrt(2 * np.pi) * np.abs(root.diagonal())).sum())
        forecasts.append(path)
        R = np.linalg.qr(np.vstack([R, both[t]]), mode="r")
    return np.array(forecasts), np.array(scores)


def rmse_ratio(actual, ours, theirs):
    """The geometric mean over the series."""
    return np.exp(0.5 * np.log(((actual - ours) ** 2).mean(axis=0) / ((actual - theirs) ** 2).mean(axis=0)).mean())


def one_step(data, lags, rival, **options):
    """The RMSE ratio, and the gain in log score per series and date."""
    means, scores = [], []
    for start, stop in pairwise(cuts(data, lags)):
        fit = tvpfast.TVVAR(data.iloc[:start], lags).fit(method="adaptive", **options)
        one = fit.append(data.iloc[start:stop]).one_step()
        means.append(one.mean.to_numpy()[start - stop :])
        scores.append(one.logscore.to_numpy()[start - stop :])
    ratio = rmse_ratio(data.to_numpy()[-len(rival[1]) :], np.vstack(means), rival[0][:, 0])
    return ratio, (np.concatenate(scores) - rival[1]).mean() / data.shape[1]


@cache
def named(name, off=None):
    return one_step(*real_sets.load(name), named_rival(name), **({off: False} if off else {}))


@cache
def named_rival(name):
    return constant_var(*real_sets.load(name))


def cell(*results):
    """The ratios' geometric mean and the gains' mean."""
    ratios, gains = np.transpose(results)
    return f"{np.exp(np.log(ratios).mean()):.3f}, {gains.mean():+.3f}"


def seven():
    columns = {"Adaptive": None} | {f"No {part.replace('_', ' ')}": part for part in PARTS}
    for name in real_sets.NAMES:
        data, lags = real_sets.load(name)
        row = {"Set": name, "k, lags, rows": f"{data.shape[1]}, {lags}, {len(data):,}"}
        yield row | {heading: cell(named(name, off)) for heading, off in columns.items()}
    yield {"Set": "All"} | {h: cell(*(named(name, off) for name in real_sets.NAMES)) for h, off in columns.items()}


def further():
    for name in real_sets.FURTHER:
        yield {"Set": name, "Adaptive": cell(named(name)), "No drift": cell(named(name, "drift"))}


def fresh():
    rng = np.random.default_rng(FRESH_SEED)
    for kind, table in real_sets.fred_md_kinds().items():
        results = []
        for _ in range(FRESH):
            data, lags = table[rng.choice(table.columns, rng.integers(3, 9), replace=False)], int(rng.integers(1, 5))
            results.append(one_step(data, lags, constant_var(data, lags)))
        ratios = [ratio for ratio, _ in results]
        yield {"Series": kind, "Adaptive": cell(*results), "Ratios": f"{min(ratios):.3f}-{max(ratios):.3f}"}


def horizons():
    steps = max(HORIZONS)
    for name in (*real_sets.MACRO, "md7_levels", "md_rates"):
        data, lags = real_sets.load(name)
        ours, theirs = [], constant_var(data, lags, steps)[0]
        for start, stop in pairwise(cuts(data, lags)):
            fit = tvpfast.TVVAR(data.iloc[:start], lags).fit(method="adaptive")
            for t in range(start, stop):
                ours.append(fit.forecast(steps, draws=40, seed=0).mean.to_numpy())
                fit = fit.append(data.iloc[t : t + 1])
        actual, ours = data.to_numpy()[-len(ours) :], np.array(ours)
        ratios = {h: rmse_ratio(actual[h - 1 :], ours[: 1 - h, h - 1], theirs[: 1 - h, h - 1]) for h in HORIZONS}
        yield {"Set": name} | {f"{h} steps": f"{ratio:.3f}" for h, ratio in ratios.items()}


if __name__ == "__main__":
    main(__doc__, {"seven": seven, "further": further, "fresh": fresh, "horizons": horizons})
