"""From the flags of ``tvpfast fit`` to the library's arguments. A flag that was not given leaves the default alone."""

from argparse import Namespace
from typing import Any

from .._estimation.methods import options_of

METHOD_OPTIONS = (
    *("steps", "H", "Q", "P0", "solver"),
    *("q", "volatility", "breaks"),
    *("draws", "burn", "chains", "training", "drift"),
    *("shrinkage", "correlations", "heavy_tails"),
    *("kappa1", "kappa2", "prior", "gamma"),
)


def given(options: Namespace, *names: str, **renamed: str) -> dict[str, Any]:
    """The values of those flags that were given, under their own `names` or under the keys of `renamed`."""
    flags = {name: name for name in names} | renamed
    return {name: value for name, flag in flags.items() if (value := getattr(options, flag)) is not None}


def estimator_options(options: Namespace) -> dict[str, Any]:
    """The method's own flags, with the seed and the workers if it takes them."""
    shared = given(options, "seed", n_jobs="jobs")
    return given(options, *METHOD_OPTIONS) | {key: shared[key] for key in shared if key in options_of(options.method)}
