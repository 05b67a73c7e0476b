"""How closely maximum likelihood recovers the path on the designs of the paper's Tables 1 and 2.

python benchmarks/studies/likelihood.py [--replications N] [--jobs N]
"""

import argparse
import warnings
from statistics import NormalDist

import numpy as np

import tvpfast
from tvpfast.simulate import paper_designs, paper_estimates, study
from tvpfast.simulate._paper import published

FORMS = ["scalar", "kron", "diagonal"]
PAPER = ["OLS", "1FGLS", "2FGLS", "2FGLS-fitted"]
HALF_WIDTH = NormalDist().inv_cdf(0.975)


def coverage(draw, beta, errors):
    return np.mean(np.abs(beta - draw.beta) <= HALF_WIDTH * errors)


def estimates(draw):
    """Each estimator's path and, for the likelihood, what its bands cover and what piled up."""
    truth = tvpfast.smooth(draw.y, draw.regressors, draw.H, draw.Q)
    out = paper_estimates(draw) | {"truth": truth.beta, "truth covers": coverage(draw, truth.beta, truth.var**0.5)}
    model = tvpfast.TVVAR(draw.data, draw.lags)
    for q in FORMS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tvpfast.DegenerateFitWarning)  # counted below
            fit = model.fit(method="ml", q=q)
        out[q] = fit.params.to_numpy()
        out[f"{q} covers"] = coverage(draw, out[q], fit.bse.to_numpy())
        out[f"{q} Q"] = np.mean(fit.Q.diagonal() == 0)
        out[f"{q} H"] = any(not name.startswith("Q") for name in fit.piled_up)
        out[f"{q} failed"] = not fit.converged
    return out


def best_printed(design):
    rows = published().query("table <= 2 and statistic == 'dist' and T == @design.T and obs_sd == @design.obs_sd")
    return rows[["ols", "fgls1", "fgls2"]].to_numpy().min()


def show(headings, rows):
    for cells in (["T", "Error sd", *headings], ["---"] * (2 + len(headings)), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    distances, bands, piles, failed = [], [], [], 0.0
    for design in (*paper_designs(1), *paper_designs(2)):
        result = study(design, estimates, replications=options.replications, n_jobs=options.jobs)
        dist, extras, row = result.table.loc["dist"], result.extras, [design.T, design.obs_sd]
        figures = [best_printed(design), dist[PAPER].min(), *dist[[*FORMS, "truth"]]]
        distances.append(row + [f"{figure:.3f}" for figure in figures])
        bands.append(row + [f"{extras[f'{name} covers']:.1%}" for name in (*FORMS, "truth")])
        piles.append(row + [f"{extras[f'{q} {matrix}']:.1%}" for matrix in "QH" for q in FORMS])
        failed += options.replications * sum(extras[f"{q} failed"] for q in FORMS)
    forms = [f'`"{q}"`' for q in FORMS]
    show(["Paper's best, printed", "Paper's best, these draws", *forms, "Told the truth"], distances)
    show([*forms, "Told the truth"], bands)
    show([f"{matrix}, {form}" for matrix in "QH" for form in forms], piles)
    print(f"{options.replications} replications; {failed:.0f} searches did not converge")


if __name__ == "__main__":
    main()
