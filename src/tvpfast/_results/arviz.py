"""Bayesian draws in the form that ArviZ reads."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._arguments import check_flag
from .._system.memory import require
from .._system.parallel import root_seed
from .._system.progress import working
from .._types import Seed
from .base import Fit

if TYPE_CHECKING:
    import xarray


class ArvizMethods(Fit):
    """The part of `Results` that exports a sampler's draws."""

    def to_arviz(self, *, paths: bool = True, seed: Seed = None) -> "xarray.Dataset":
        """For ``method="bayes"``: the kept draws, which ArviZ's functions take as a posterior. It needs xarray.

        Parameters
        ----------
        paths : bool
            Whether to include what has a value at each date. The coefficients are drawn afresh given each kept draw.
        seed : int, numpy.random.Generator or None
            For those.

        Returns
        -------
        xarray.Dataset
            Each variable's first dimensions are ``chain`` and ``draw``. It has ``Q``, and ``H`` or, with volatility,
            ``S`` and ``W``. `paths` adds ``params`` and a constant ``intercept``, and with volatility a dated ``H``
            and ``volatility``.
        """
        from .._estimation.bayes.sampled import Sampled

        check_flag(paths, "paths")
        estimate, sample, rng = self._estimate, self._sample, np.random.default_rng(root_seed(seed))
        if not isinstance(estimate, Sampled):
            raise ValueError(
                f'to_arviz needs a fit by method="bayes", not {self.method!r}; sample() draws from any fit'
            )
        try:
            import xarray
        except ImportError:
            raise ImportError('to_arviz needs xarray: pip install "tvpfast[xarray]"') from None

        axes = {"H": "series", "S": "pair", "W": "series", "Q": "coefficient"}
        found = {name: estimate.details.get(f"{name}_draws", np.empty(0)) for name in axes}
        variables = {name: ((axis, f"{axis}_2"), found[name].copy()) for name, axis in axes.items() if found[name].size}
        (T, k), kept = sample.data.y.shape, len(estimate.Q_roots)
        dated: dict[str, Any] = {}
        if paths:
            require(16 * kept * T * (sample.data.m + k * k + k), "the draws of the paths", "pass paths=False")
            with working("Drawing paths"):
                drawn = estimate.kept_draws(rng)
            dated["params"] = ("date", "coefficient"), drawn.paths
            if drawn.intercepts is not None:
                dated["intercept"] = ("series",), drawn.intercepts
            if drawn.H is not None and "H" not in variables:
                H = drawn.H if drawn.H.shape[1] == T else drawn.H.repeat(T, axis=1)
                dated["H"] = ("date", "series", "series_2"), H
                dated["volatility"] = ("date", "series"), np.sqrt(H.diagonal(axis1=2, axis2=3))

        shape = estimate.chains, kept // estimate.chains
        posterior = xarray.Dataset(
            {
                name: (("chain", "draw", *dims), values.reshape(*shape, *values.shape[1:]))
                for name, (dims, values) in (variables | dated).items()
            }
        )
        names = sample.endog.names
        labels = {
            "chain": np.arange(shape[0]),
            "draw": np.arange(shape[1]),
            "date": sample.index.to_timestamp() if isinstance(sample.index, pd.PeriodIndex) else sample.index,
            "series": names,
            "coefficient": sample.param_names,
            "pair": [f"{names[i]}:{names[j]}" for i in range(k) for j in range(i)],
        }
        return posterior.assign_coords({dim: np.asarray(labels[str(dim).removesuffix("_2")]) for dim in posterior.dims})
