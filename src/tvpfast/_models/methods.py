"""The estimators that ``fit(method=...)`` can name."""

import copy
import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from .._estimation.bayes.fit import fit_bayes
from .._estimation.common.estimate import Estimate
from .._estimation.likelihood.fit import fit_reweighted
from .._estimation.paper.fgls import fit_fgls, fit_fgls_fitted, fit_gls, fit_ols

# A method's options are its function's keyword-only parameters, but for ``mse``.
METHODS: dict[str, Callable[..., Estimate]] = {
    "fgls": fit_fgls,
    "fgls-fitted": fit_fgls_fitted,
    "ols": fit_ols,
    "gls": fit_gls,
    "ml": fit_reweighted,
    "bayes": fit_bayes,
}


def bind(method: str, options: dict[str, Any]) -> Callable[..., Estimate]:
    """The method's function with its own copy of the options: call it as ``f(data, mse=...)``."""
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(map(repr, METHODS))}, not {method!r}")
    known = _options(method)
    for name in options:
        if name not in known:
            owners = " or ".join(f"method={other!r}" for other in METHODS if name in _options(other))
            raise ValueError(
                f"{name} is not an option of method={method!r}, which takes {', '.join(known)}"
                + (f"; it belongs to {owners}" if owners else "")
            )
    lacking = [name for name, p in known.items() if p.default is p.empty and options.get(name) is None]
    if lacking:
        raise ValueError(f"method={method!r} needs {' and '.join(lacking)}")
    kept = {name: value if name == "seed" else copy.deepcopy(value) for name, value in options.items()}
    return partial(METHODS[method], **kept)


def _options(method: str) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(METHODS[method]).parameters
    return {name: p for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY and name != "mse"}
