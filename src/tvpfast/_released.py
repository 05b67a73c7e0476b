"""The private names that pickles from commit 58305e4 refer to, and the conversion of what they hold.

Each old module is entered in ``sys.modules``, where ``pickle.load`` looks for it, so no new module may take one of
these names. Records are read into stand-ins; a model or a fit then turns itself into today's. The one old name that
is still alive is ``_estimation.bayes.fit_bayes``. This file loads with the package, so it imports only when it is used.
"""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any, Self


class _Tuple(tuple[Any, ...]):
    """A named tuple."""

    def __new__(cls, *fields: Any) -> Self:
        return super().__new__(cls, fields)


class _Record:
    """An object with attributes, or a function that is never called."""


class _Mixture:
    """A fit held it only through these two bound methods."""

    sample = interval = property(lambda self: self)


class _Convertible:
    kind: str

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_model_state(state | {"kind": self.kind}))
        self.__class__ = getattr(import_module("._models", __package__), self.kind)


class _Results:
    def __setstate__(self, state: dict[str, Any]) -> None:
        from ._estimation.methods import Estimator

        model = state["model"]
        if not hasattr(model, "_sample"):  # of a user's own subclass
            model.__dict__ = _model_state(vars(model))
        estimator = Estimator(state["method"], dict(state["_estimator"].keywords))
        self.__class__ = model._results
        vars(self).update(state, **vars(model._results(model, _estimate(state["_estimate"], model), estimator)))


def _model_state(old: dict[str, Any]) -> dict[str, Any]:
    import pandas as pd

    from ._labels.tables import Table
    from ._results.sample import Sample

    endog, held, lags = Table(*old["_endog"]), old["_held"], old.get("lags", 0)
    kind = "TVVEC" if "rank" in old else "TVRegression" if not lags else old.get("kind", "TVVAR")
    sample = Sample(
        kind=kind,
        endog=endog,
        exog=Table(old["_exog"], pd.Index(old["exog_names"]), endog.index),
        intercept=old["intercept"],
        lags=lags,
        vectors=old.get("_vectors"),
        constant=() if held is None else tuple(old["param_names"][j] for j in held.nonzero()[0]),
        chosen=old.get("_chosen", ()),
    )
    return {name: value for name, value in old.items() if name not in _MODEL_FIELDS} | {"_sample": sample}


def _estimate(old: Any, model: Any) -> Any:
    import numpy as np

    from ._estimation.common.estimate import Step
    from ._estimation.common.gaussian import Gaussian

    kept = "label", "H", "Q", "b0", "P0", "solver", "scale", "details", "facts", "notes", "degenerate"
    fields = {name: getattr(old, name) for name in kept}
    fields |= {"data": model._sample.data, "solved": old.smoothed, "history": tuple(Step(*s) for s in old.history)}
    if old.sampler is None:
        return Gaussian(**fields)

    from ._estimation.bayes.estimate import BayesEstimate

    mean, cov, *_ = old.sampler.gibbs.prior
    H, Q = (np.array(roots) for roots in zip(*old.sampler.kept, strict=True))
    fields["chains"] = int(dict(old.facts)["Draws"].split()[0])
    return BayesEstimate(**fields, skipped=old.sampler.skipped, prior_mean=mean, prior_cov=cov, H_roots=H, Q_roots=Q)


def _model(kind: str) -> type:
    return type(kind, (_Convertible,), {"kind": kind})


_MODEL_FIELDS = {
    "kind",
    "intercept",
    "lags",
    "rank",
    "index",
    "_endog",
    "_exog",
    "_held",
    "_data",
    "_chosen",
    "_vectors",
}
_MODEL_FIELDS |= {"endog_names", "exog_names", "regressor_names", "param_names"}

# By old module: each name's stand-in, or the module that has it today.
_NAMES: dict[str, dict[str, type | str]] = {
    "_models.results": {"Results": _Results},
    "_models.var": {"TVVAR": _model("TVVAR"), "TVAR": _model("TVAR")},
    "_models.vec": {"TVVEC": _model("TVVEC"), "VECResults": _Results},
    "_models.regression": {"TVRegression": _model("TVRegression")},
    "_models.inputs": {"Table": _Tuple},
    "_models.summary": {"Summary": "._results.summary"},
    "_estimation.estimate": {"Estimate": _Record, "Regression": _Tuple, "Step": _Tuple},
    "_estimation.fgls": dict.fromkeys(["fit_fgls", "fit_fgls_fitted", "fit_ols", "fit_gls"], _Record),
    "_estimation.reweighting": {"fit_reweighted": _Record},
    "_estimation.mixture": {"Mixture": _Mixture},
    "_estimation.gibbs": {"Gibbs": _Record},
    "_estimation.prior": {"Prior": _Tuple, "InverseWishart": _Tuple},
    "_estimation.path_sampler": {"Roots": _Tuple},
    "_solvers.problem": {"_unpickled": _Tuple},
    "_solvers.covariance": dict.fromkeys(["Blocks", "Product", "Factored"], _Record),
    "_solvers.structured": dict.fromkeys(["Kronecker", "LowRank", "DatedDiagonal"], "._solvers.inputs.structured"),
}


def _find(module: str, name: str) -> Any:
    if name not in _NAMES[module]:
        raise AttributeError(f"module '{__package__}.{module}' has no attribute {name!r}")
    found = _NAMES[module][name]
    return getattr(import_module(found, __package__), name) if isinstance(found, str) else found


def register() -> None:
    """Make the old modules findable."""
    for name in _NAMES:
        module = sys.modules[f"{__package__}.{name}"] = ModuleType(f"{__package__}.{name}")
        vars(module)["__getattr__"] = partial(_find, name)
