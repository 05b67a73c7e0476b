"""Every method, with options that keep it quick, for tests of what all of them must do."""

import numpy as np

import tvpfast

MACRO = tvpfast.datasets.us_macro().iloc[60:135]
PAIR = MACRO[["infl", "unemp"]]
_SHORT_RUN = {"draws": 12, "burn": 5, "chains": 2, "seed": 1}
METHODS = {
    "fgls": {"method": "fgls", "steps": 1},
    "ols": {"method": "ols"},
    "gls": {"method": "gls", "H": np.array([[4.0, 0.1], [0.1, 0.2]]), "Q": 1e-3, "P0": "diffuse"},
    "ml": {"method": "ml"},
    "ml_reweighted": {"method": "ml", "volatility": True, "breaks": True},
    "bayes": {"method": "bayes", **_SHORT_RUN},
    "bayes_volatility": {"method": "bayes", "volatility": True, **_SHORT_RUN},
    "adaptive": {"method": "adaptive"},
    "forgetting": {"method": "forgetting"},
}
