"""How often each rule flags the fits that it is for, and how often any flags a sound one.

python benchmarks/studies/warning_rules.py [--replications N] [--seed S] [--only TEXT] [--methods ml adaptive]

The rules were chosen on seed 0, and docs/accuracy.md reports the default seed.
"""

import argparse
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np

sys.path[:0] = [str(Path(__file__).parents[1]), str(Path(__file__).parents[2] / "tests")]

import misleading_fits as fits  # noqa: E402
from tables import markdown  # noqa: E402

import tvpfast  # noqa: E402
from tvpfast._estimation.checks.moving import hidden_correlations  # noqa: E402
from tvpfast.simulate import Design  # noqa: E402

UNLIKELY, START, PERSISTS = "constant model", "taken as known", "an error that persists"
CORRELATIONS, VOLATILITY, GAPS = "correlations clearly change", "may be volatility", "dropna()"
FGLS, OLS, FITTED, ML = ({"method": method} for method in ("fgls", "ols", "fgls-fitted", "ml"))
ADAPTIVE = {"method": "adaptive"}


def paper(rng, **design):
    draw = Design(**design).draw(seed=rng)[0]
    return tvpfast.TVVAR(draw.data, draw.lags)


def var(**options):
    return partial(fits.constant_var, **options)


def correlated(T, before, after, **options):
    return var(T=T, correlation=fits.halves(T, before, after), **options)


def volatile(T, **options):
    return var(T=T, sd=fits.halves(T, 2.0, 1.0), **options)


FAULTY = [
    (UNLIKELY, "Rising beta, T = 1500", fits.market_beta, [FGLS, OLS, FITTED]),
    (UNLIKELY, "Constant AR, T = 200", var(k=1), [FGLS, OLS, FITTED]),
    (UNLIKELY, "Constant VAR, k = 3, T = 200", var(), [FGLS, OLS, FITTED]),
    (START, "Q = 0", fits.regression, [{"method": "gls", "H": 1, "Q": 0}]),
    (START, "Q = 1e-5 H", fits.regression, [{"method": "gls", "H": 1, "Q": 1e-5}]),
    (START, "Dummy for two dates", partial(fits.regression, dummy=2), [FGLS]),
    (PERSISTS, "Hedge, spread 0.9, T = 1000", fits.hedge, [ML, ADAPTIVE]),
    (PERSISTS, "The same with an intercept", partial(fits.hedge, intercept="varying"), [ML, ADAPTIVE]),
    (PERSISTS, "Spread 0.7, T = 500", partial(fits.hedge, persistence=0.7, T=500), [ML, ADAPTIVE]),
    (PERSISTS, "Spread 0.9, T = 500", partial(fits.hedge, T=500), [ML, ADAPTIVE]),
    (PERSISTS, "Spread 0.95, T = 1000", partial(fits.hedge, persistence=0.95), [ML, ADAPTIVE]),
    (PERSISTS, "Spread 0.9, T = 250", partial(fits.hedge, T=250), [ML, ADAPTIVE]),
    (CORRELATIONS, "0 to 0.7, k = 2, T = 200", correlated(200, 0.0, 0.7, k=2), [ML, FGLS]),
    (CORRELATIONS, "0.2 to 0.6, k = 4, T = 500", correlated(500, 0.2, 0.6, k=4), [ML, FGLS]),
    (
        CORRELATIONS,
        "0 to 0.8 by degrees, t errors, T = 500",
        var(T=500, dof=5, correlation=np.linspace(0, 0.8, 500)),
        [ML],
    ),
    (VOLATILITY, "Halved, k = 3, T = 200", volatile(200), [ML, FGLS]),
    (VOLATILITY, "Halved, t errors, k = 1, T = 400", volatile(400, k=1, dof=5), [ML]),
    (GAPS, "Blank weekends, 1 lag", partial(fits.with_gaps, lags=1), [ML]),
    (GAPS, "2% missing, 4 lags", partial(fits.with_gaps, lags=4, share=0.02), [ML]),
]

SOUND = {
    "Constant VAR, k = 3, T = 200": var(),
    "Own lag 0.95, 2 lags": var(own=0.95, lags=2),
    "t errors, T = 400": var(T=400, dof=5),
    "k = 10, T = 300": var(k=10, T=300),
    "Rising beta, T = 1500": fits.market_beta,
    "Drifting slope, T = 200": partial(fits.regression, drift=0.1),
    "The same on a persistent regressor": partial(fits.regression, drift=0.1, persistence=0.95),
    "Dummy for two dates": partial(fits.regression, dummy=2),
    "Local level, Q = 0.09 H": fits.local_level,
    "Local level, Q = H": partial(fits.local_level, drift=1.0),
    "Hedge with a drifting ratio, white spread": partial(fits.hedge, persistence=0.0, drift=0.002),
    "The same with an intercept": partial(fits.hedge, persistence=0.0, drift=0.002, intercept="varying"),
    "Hedge with lags, spread 0.9": fits.hedge_with_lags,
    "Paper, T = 100, sd 1": paper,
    "Paper, T = 250, sd 1": partial(paper, T=250),
    "Paper, T = 250, sd 0.02": partial(paper, T=250, obs_sd=0.02),
}


def told(model, options, everything):
    """The fit's warning, and with `everything` what connectedness and the summary say."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = model.fit(**options)
    said = " ".join(str(w.message) for w in caught if w.category is not tvpfast.AccuracyWarning)
    if not everything:
        return said, ""
    return said, f"{hidden_correlations(fit._estimate)} {' '.join(fit.summary(0).split())}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="run the rows whose rule or name has this text; 'sound' for those")
    parser.add_argument("--methods", nargs="*", help="run only these")
    options = parser.parse_args()

    def samples(make, fit, everything):
        seeds = ([options.seed, i] for i in range(options.replications))
        return [told(make(np.random.default_rng(seed)), fit, everything) for seed in seeds]

    def chosen(methods):
        return [fit for fit in methods if not options.methods or fit["method"] in options.methods]

    rows = []
    for phrase, name, make, methods in FAULTY:
        if options.only in f"{phrase} {name}" and chosen(methods):
            later = phrase in (CORRELATIONS, VOLATILITY)
            rates = {
                f["method"]: np.mean([phrase in t[later] for t in samples(make, f, later)]) for f in chosen(methods)
            }
            flagged = ", ".join(f'`"{method}"` {100 * rate:.4g}%' for method, rate in rates.items())
            rows.append({"The user reads": f'"{phrase}"', "Samples": name, "Flagged": flagged})
    print(markdown(rows), end="\n\n", flush=True)

    rows = []
    for name, make in SOUND.items():
        if options.only in f"sound {name}":
            rows.append({"Sound samples": name})
            for fit in chosen([ML, ADAPTIVE]):
                scalar = fit is ML and name.startswith(
                    "Paper"
                )  # their own form of Q; with the default, H often collapses
                texts = samples(make, fit | {"q": "scalar"} if scalar else fit, fit is ML)
                rates = {f'`"{fit["method"]}"` warns': [bool(said) for said, _ in texts]}
                if fit is ML:
                    rates["Correlations"] = [CORRELATIONS in later for _, later in texts]
                    rates["Volatility"] = [VOLATILITY in later for _, later in texts]
                rows[-1] |= {heading: f"{100 * np.mean(flags):.4g}%" for heading, flags in rates.items()}
    print(markdown(rows))


if __name__ == "__main__":
    main()
