"""The analyses that every result offers. Each method checks its arguments and calls into `_analysis`."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._analysis import dynamics, efficiency, tails
from ..._analysis.bands import bands
from ..._arguments import as_count, check_choice
from ..._labels.dates import check_finite, locate
from ..._system.limits import within
from ..._system.memory import require
from ..._types import Array, Seed
from ..base import Fit
from .constancy import Constancy, constancy_test
from .decomposition import Connectedness, Decomposition
from .efficiency import Efficiency
from .responses import Responses
from .stability import Roots, roots


class AnalysisMethods(Fit):
    """The part of `Results` that is a function of each date's VAR."""

    def irf(
        self,
        horizon: int = 10,
        kind: str = "orthogonal",
        *,
        cumulative: bool = False,
        dates: Any = None,
        draws: int = 0,
        alpha: float = 0.05,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Responses:
        """Impulse responses of each date's VAR, held fixed over the horizon.

        Parameters
        ----------
        horizon : int
            The last horizon; the first is 0.
        kind : {"orthogonal", "generalized", "unit"}
            Shocks of one standard deviation, by Cholesky in the columns' order or by Pesaran and Shin's
            method, or a shock of one unit to one equation.
        cumulative : bool
            Sum the responses over the horizons.
        dates : label, list or slice, optional
            Only these dates; all by default.
        draws : int
            How many posterior draws of the path to take for bands. By default there are no bands.
        alpha, seed, n_jobs, progress
            As for `forecast`.

        Returns
        -------
        Responses
            As an array, (date, horizon + 1, response, shock).
        """
        horizon = _as_horizon(horizon, 0)
        check_choice(kind, "kind", dynamics.SHOCKS)
        simulation = tails.Simulation.of(draws, alpha, seed, n_jobs, progress)
        rows, coefs, start = self._shocks("impulse responses", kind, dates, horizon + 1, 3 if draws else 1)
        index, names = self._sample.index[rows], self._sample.endog.columns
        respond = partial(dynamics.responses, horizon=horizon, cumulative=cumulative)
        values, lower, upper = respond(coefs, start), None, None
        check_finite(values, index, "the responses")
        if draws:
            lower, upper = bands(respond, self._fitted, rows, start, values.shape, simulation)
            for limit in (lower, upper):
                check_finite(limit, index, "the responses' bands")
        return Responses(values, index, names, coefs, kind, bool(cumulative), alpha, lower, upper)

    def fevd(self, horizon: int = 10, kind: str = "orthogonal", *, dates: Any = None) -> Decomposition:
        """Each shock's share of each variable's forecast error variance, at every date.

        Parameters
        ----------
        horizon : int
            The last horizon. Horizon h takes the moving-average terms 0 to h - 1.
        kind : {"orthogonal", "generalized"}
            Generalized shares are scaled to sum to one.
        dates : label, list or slice, optional
            Only these dates; all by default.

        Returns
        -------
        Decomposition
            As an array of fractions, (date, horizon, response, shock).
        """
        horizon = _as_horizon(horizon, 1)
        check_choice(kind, "kind", dynamics.SHARES)
        rows, coefs, start = self._shocks("variance decompositions", kind, dates, horizon)
        values, index = dynamics.variance_shares(coefs, start, horizon), self._sample.index[rows]
        check_finite(values, index, "the variance shares")
        return Decomposition(values, index, self._sample.endog.columns, coefs, kind)

    def connectedness(self, horizon: int = 10, kind: str = "generalized", *, dates: Any = None) -> Connectedness:
        """Diebold and Yilmaz's connectedness at every date, in percent.

        Parameters
        ----------
        horizon, kind, dates
            As for `fevd`.

        Returns
        -------
        Connectedness
            ``total`` is a Series; ``to``, ``from_``, ``net``, ``pairwise`` and ``table()`` are DataFrames.
        """
        horizon = _as_horizon(horizon, 1)
        check_choice(kind, "kind", dynamics.SHARES)
        rows, coefs, start = self._shocks("connectedness measures", kind, dates, 1)
        names, index = self._sample.endog.columns, self._sample.index[rows]
        if len(names) < 2:
            raise ValueError("connectedness needs at least two series, and this model has one")
        values = dynamics.last_variance_shares(coefs, start, horizon)
        check_finite(values, index, "the variance shares")
        values *= 100
        return Connectedness(values, index, names, coefs, kind, horizon)

    def efficiency(
        self,
        draws: int = 0,
        *,
        alpha: float = 0.05,
        resample: str = "iid",
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Efficiency:
        """The degree of market efficiency of a model of returns: the norm of ``(I - A_1 - .. - A_p)^-1 - I``.

        Parameters
        ----------
        draws : int
            How many series without predictability to draw for the band, each refitted as this one was
            fitted. By default there is no band.
        resample : {"iid", "wild"}
            Draw residuals with replacement, or flip their signs, which keeps each date's volatility.
        alpha, seed, n_jobs, progress
            As for `forecast`.

        Returns
        -------
        Efficiency
            ``degree``, ``upper``, ``pvalue`` and ``inefficient`` are Series, (T,).
        """
        model, coefs = self.model, self._lags("efficiency measures")
        if self._sample.rank:
            raise ValueError(
                "an error correction model has unit roots in levels, so its degree of efficiency is infinite; "
                "fit a TVVAR to the returns"
            )
        check_choice(resample, "resample", efficiency.RESAMPLING)
        simulation = tails.Simulation.of(draws, alpha, seed, n_jobs, progress)
        degree, upper, pvalue = efficiency.efficiency_degree(coefs), None, None
        if draws:
            band = efficiency.bootstrap(degree, efficiency.NullRefit(self._fitted, resample), simulation)
            upper, pvalue = (
                pd.Series(band[0], model.index, name="upper"),
                pd.Series(band[1], model.index, name="pvalue"),
            )
        return Efficiency(degree, model.index, self._sample.endog.columns, coefs, alpha, draws, upper, pvalue)

    def max_root(self) -> Roots:
        """The largest modulus among the eigenvalues of each date's companion matrix; over one is explosive.

        Returns
        -------
        Series, (T,)
            Its ``explosive`` lists those dates, and its ``plot(ax=None)`` returns a figure.
        """
        return roots(self._lags("roots"), self._sample.index)

    def constancy_test(self, *, robust: bool = True) -> Constancy:
        """The Nyblom-Hansen test of constant coefficients, against those of the model that may vary.

        It uses the constant model alone, so it does not depend on the method of this fit.

        Parameters
        ----------
        robust : bool
            Hansen's form, which allows heteroskedasticity, or Nyblom's, which needs fewer dates.

        Returns
        -------
        Constancy
            ``statistic``, ``df`` and ``pvalue`` of the joint test, and tables by equation and coefficient.
        """
        return constancy_test(self._sample, bool(robust))

    def _lags(self, what: str, rows: Any = slice(None)) -> Array:
        """The lag matrices in levels, of a model that has any."""
        if not self._sample.order:
            raise ValueError(f"a regression has no lags, so it has no {what}; use TVAR or TVVAR")
        return self._fitted.lag_matrices(rows)

    def _shocks(self, what: str, kind: str, dates: Any, *copies: int) -> tuple[Any, Array, Array]:
        """The positions of ``dates``, and their lag matrices and impact responses, if the output will fit."""
        rows: Any = slice(None) if dates is None else locate(self._sample.index, dates, "dates")
        coefs, H = self._lags(what, rows), self._estimate.error_covariance(rows)
        require(8 * math.prod(copies) * coefs[:, 0].size, f"an array of {what}", "choose some with dates=")
        start = dynamics.impact(H if len(H) > 1 else H[0], kind)
        return np.arange(len(self._sample.index))[rows], coefs, start


def _as_horizon(horizon: int, least: int) -> int:
    horizon = as_count(horizon, "horizon", least)
    within("steps", horizon, "horizon")
    return horizon
