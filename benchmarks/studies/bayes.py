"""Primiceri's model beside R's bvarsv, its mixing on real data, and its simulation-based calibration.

python benchmarks/studies/bayes.py {bvarsv,mixing,calibration} [--replications N]

The first two need the folder that TVPFAST_REFERENCE_DATA names.
"""

import argparse
import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import tvpfast
from tvpfast._estimation.bayes.prior import InverseWishart, error_prior, training_prior
from tvpfast._estimation.common.regression import Regression

sys.path += [str(Path(__file__).parents[1]), str(Path(__file__).parents[2] / "tests")]
import real_sets
from calibration import rank_p_values
from tables import at_most, markdown


def default_fit(name):
    return tvpfast.TVVAR(*real_sets.load(name)).fit("bayes", volatility=True, seed=0)


def published(name):
    return pd.read_csv(Path(os.environ["TVPFAST_REFERENCE_DATA"], "r_results", f"primiceri_{name}.csv"))


def by_date(name, columns, value="mean"):
    return published(name).pivot(index="date", columns="name", values=value)[columns].to_numpy()


def bvarsv(_):
    fit = default_fit("primiceri")
    series, later = list(fit.volatility), slice(fit.training, None)
    sds = 100 * np.abs(fit.volatility[later].to_numpy() / by_date("resid_sd", series) - 1)
    pairs = ["une:inf", "tbi:inf", "tbi:une"]
    correlations = np.abs(fit.correlations[later, [1, 2, 2], [0, 0, 1]] - by_date("resid_corr", pairs))

    names = list(published("coef")["name"].unique())
    ours = [name.replace("~", ":") for name in names]
    ours = [name if name.endswith("const") else f"{name[:4]}L{name[-1]}.{name[4:7]}" for name in ours]
    coefficients = np.abs(fit.params[ours][later].to_numpy() - by_date("coef", names)) / by_date("coef", names, "sd")

    points, limits = [], []
    table = published("irf").query("shock == 'one_sd_at_date' and sd > 0")
    for date, rows in table.groupby("date"):
        irf = fit.irf(20, "orthogonal", dates=date, draws=4000, alpha=0.32, seed=0)
        cells, half = (0, rows["h"], rows["response"].map(series.index), -1), (rows["q84"] - rows["q16"]) / 2
        points += list(np.abs(irf.values[cells] - rows["mean"]) / half)
        limits += [*np.abs(irf.lower[cells] - rows["q16"]) / half, *np.abs(irf.upper[cells] - rows["q84"]) / half]

    gaps = [
        ("Standard deviations, %", sds, f"mean {at_most(sds.mean(), 6, '')}; {at_most(sds.max(), 15, '')}"),
        ("Correlations", correlations, at_most(correlations.max(), 0.08, "")),
        ("Coefficients, in its posterior standard deviations", coefficients, "-"),
        ("Responses to the interest rate, in half-widths of its 68% bands", points, at_most(max(points), 1, "")),
        ("The limits of those bands, likewise", limits, at_most(max(limits), 1, "")),
    ]
    return [
        {"Gap from bvarsv": name, "Mean": f"{np.mean(gap):.2g}", "Largest": f"{np.max(gap):.2g}", "Target": target}
        for name, gap, target in gaps
    ]


def mixing(_):
    rows = []
    for name in ("primiceri", "us_macro", "koop"):
        table = default_fit(name).diagnostics
        least = table["ess"].groupby(table.index.str.split("[").str[0]).min()
        sizes = {kind: f"{least[kind]:.0f}" for kind in ("volatility", "correlation", "W", "S", "Q")}
        sizes["coefficients"] = f"{least[['middle', 'last']].min():.0f}"
        rows.append({"Data": name, "Largest R-hat": f"{table['rhat'].max():.3f}", **sizes})
    return rows


def calibration(options):
    """Three series on two regressors. The fast prior's steps are large enough for the data to say much about them."""
    rng = np.random.default_rng(0)
    y = rng.standard_normal((41, 3)) @ np.array([[1.0, 0.5, 0.2], [0.0, 1.0, -0.4], [0.0, 0.0, 1.0]])
    training = Regression(y, np.column_stack([np.ones(41), rng.standard_normal(41)]))
    slow, fast = (training_prior(training, 40, drift, volatility=True)[0] for drift in (0.01, 0.3))
    steps = [InverseWishart(0.1 * (np.eye(size) + 1), size + 4) for size in (1, 2, 3)]
    cases = {
        "Primiceri's, 100 dates": ((slow, error_prior(slow)), 100, False),
        "Fast, 50 dates with gaps": ((fast, error_prior(fast)._replace(steps=steps)), 50, True),
    }
    rows = []
    for name, (priors, T, missing) in cases.items():
        p = rank_p_values(priors, priors, T, missing, options.replications, burn=100, thin=15)
        row = {"Prior": name, "Quantities": len(p), "Least p": f"{min(p.values()):.2g}"}
        rows.append(row | {"Median p": f"{np.median(list(p.values())):.2g}", "Least for": min(p, key=p.get)})
    return rows


def main():
    parts = {part.__name__: part for part in (bvarsv, mixing, calibration)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--replications", type=int, default=500)
    options = parser.parse_args()
    warnings.simplefilter("ignore", tvpfast.DegenerateFitWarning)
    print(markdown(parts[options.part](options)))


if __name__ == "__main__":
    main()
