"""The analyses that every result offers. Each method checks its arguments and calls into `_analysis`."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._arguments import as_count
from .._system.memory import require
from .._types import Array, Seed

if TYPE_CHECKING:
    from .._analysis.constancy import Constancy
    from .._analysis.decomposition import Connectedness, Decomposition
    from .._analysis.efficiency import Efficiency
    from .._analysis.forecast import Forecast
    from .._analysis.one_step import OneStep
    from .._analysis.responses import Responses
    from .._analysis.stability import Roots
    from .._estimation.common.estimate import Estimate
    from .base import Model


class AnalysisMethods:
    """Methods of a fitted model that are functions of its coefficient path."""

    model: Model
    _estimate: Estimate
    _estimator: Any

    def forecast(
        self,
        steps: int = 1,
        exog: Any = None,
        *,
        X: Any = None,
        alpha: float = 0.05,
        draws: int = 10_000,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Forecast:
        """Forecast beyond the sample, with intervals that include the coefficients' uncertainty and drift.

        Parameters
        ----------
        steps : int
        exog, X : array_like or DataFrame, (steps, q)
            The future regressors, under either name, if the model has any.
        alpha : float
            The intervals cover ``1 - alpha``.
        draws : int
            How many futures to simulate for the intervals. The mean needs none.
        seed : int, numpy.random.Generator or None
            A seed gives the same result for any ``n_jobs``.
        n_jobs : int, optional
            joblib's number of workers; -1 is every core.
        progress : bool, optional
            Whether to show a progress bar. By default, only on a terminal.

        Returns
        -------
        Forecast
            ``mean``, ``lower`` and ``upper`` are DataFrames, (steps, k).
        """
        from .._analysis import forecast, labels, projection, tails

        model, data = self.model, self.model._endog
        if exog is not None and X is not None:
            raise ValueError("exog and X are two names for the future regressors: give only one")
        simulation = tails.Simulation.of(draws, alpha, seed, n_jobs, progress)
        tails.tail_rank(draws, alpha / 2)
        dates = labels.future_index(data.index, as_count(steps, "steps", 1))
        argument = "X" if X is not None or (exog is None and not model._order) else "exog"
        future = forecast.future_exog(model, exog if X is None else X, dates, argument)
        ahead = projection.Projection(model, self._estimate, future)
        mean = ahead.mean()
        forecast.check_overflow(mean, "the forecasts")
        observed = pd.DataFrame(data.values, data.index, data.columns, copy=False)
        limits = partial(ahead.limits, simulation)
        return forecast.Forecast(pd.DataFrame(mean, dates, data.columns), alpha, observed, limits)

    def one_step(self, alpha: float = 0.05) -> OneStep:
        """Forecast each date from the data before it, with no look-ahead in the coefficients.

        Parameters
        ----------
        alpha : float
            The intervals cover ``1 - alpha``.

        Returns
        -------
        OneStep
            ``mean``, ``se`` and ``errors`` are DataFrames, (T, k). ``note`` says what was estimated on the
            whole sample.
        """
        from .._analysis import labels, one_step

        labels.check_alpha(alpha)
        given = {name for name, value in self._estimator.keywords.items() if value is not None}
        return one_step.one_step(self.model, self._estimate, given, alpha)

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
        from .._analysis import dynamics, labels, responses, tails

        horizon = as_count(horizon, "horizon", 0)
        labels.check_choice(kind, "kind", responses.KINDS)
        simulation = tails.Simulation.of(draws, alpha, seed, n_jobs, progress)
        rows, coefs, start = self._shocks("impulse responses", kind, dates, horizon + 1, 3 if draws else 1)
        index, names = self.model.index[rows], self.model._endog.columns
        respond = partial(dynamics.responses, horizon=horizon, cumulative=cumulative)
        values, lower, upper = respond(coefs, start), None, None
        labels.check_finite(values, index, "the responses")
        if draws:
            lower, upper = responses.bands(respond, self.model, self._estimate, rows, start, values.shape, simulation)
            for limit in (lower, upper):
                labels.check_finite(limit, index, "the responses' bands")
        return responses.Responses(values, index, names, coefs, kind, bool(cumulative), alpha, lower, upper)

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
        from .._analysis import decomposition, dynamics, labels

        horizon = as_count(horizon, "horizon", 1)
        labels.check_choice(kind, "kind", decomposition.KINDS)
        rows, coefs, start = self._shocks("variance decompositions", kind, dates, horizon)
        values, index = dynamics.variance_shares(coefs, start, horizon), self.model.index[rows]
        labels.check_finite(values, index, "the variance shares")
        return decomposition.Decomposition(values, index, self.model._endog.columns, coefs, kind)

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
        from .._analysis import decomposition, dynamics, labels

        horizon = as_count(horizon, "horizon", 1)
        labels.check_choice(kind, "kind", decomposition.KINDS)
        rows, coefs, start = self._shocks("connectedness measures", kind, dates, 1)
        names, index = self.model._endog.columns, self.model.index[rows]
        if len(names) < 2:
            raise ValueError("connectedness needs at least two series, and this model has one")
        values = dynamics.last_variance_shares(coefs, start, horizon)
        labels.check_finite(values, index, "the variance shares")
        values *= 100
        return decomposition.Connectedness(values, index, names, coefs, kind, horizon)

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
        from .._analysis import dynamics, efficiency, labels, tails

        model, coefs = self.model, self._lags("efficiency measures")
        if model._order > model.lags:
            raise ValueError(
                "an error correction model has unit roots in levels, so its degree of efficiency is infinite; "
                "fit a TVVAR to the returns"
            )
        labels.check_choice(resample, "resample", efficiency.RESAMPLING)
        simulation = tails.Simulation.of(draws, alpha, seed, n_jobs, progress)
        degree, upper, pvalue = dynamics.efficiency_degree(coefs), None, None
        if draws:
            band = efficiency.bootstrap(degree, efficiency.NullRefit(model, self._estimator, resample), simulation)
            upper, pvalue = (
                pd.Series(band[0], model.index, name="upper"),
                pd.Series(band[1], model.index, name="pvalue"),
            )
        return efficiency.Efficiency(degree, model.index, model._endog.columns, coefs, alpha, draws, upper, pvalue)

    def max_root(self) -> Roots:
        """The largest modulus among the eigenvalues of each date's companion matrix; over one is explosive.

        Returns
        -------
        Series, (T,)
            Its ``explosive`` lists those dates, and its ``plot(ax=None)`` returns a figure.
        """
        from .._analysis.stability import roots

        return roots(self._lags("roots"), self.model.index)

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
        from .._analysis.constancy import constancy_test

        return constancy_test(self.model, bool(robust))

    def _lags(self, what: str, rows: Any = slice(None)) -> Array:
        """The lag matrices in levels, of a model that has any."""
        if not self.model._order:
            raise ValueError(f"a regression has no lags, so it has no {what}; use TVAR or TVVAR")
        return self.model._lag_matrices(self._estimate.smoothed.beta[rows])

    def _shocks(self, what: str, kind: str, dates: Any, *copies: int) -> tuple[Any, Array, Array]:
        """The positions of ``dates``, and their lag matrices and impact responses, if the output will fit."""
        from .._analysis import dynamics, labels

        rows: Any = slice(None) if dates is None else labels.locate(self.model.index, dates, "dates")
        coefs, H = self._lags(what, rows), self._estimate.problem.H.dense()
        require(8 * math.prod(copies) * coefs[:, 0].size, f"an array of {what}", "choose some with dates=")
        start = dynamics.impact(self._estimate.scale * (H[rows] if len(H) > 1 else H[0]), kind)
        return np.arange(len(self.model.index))[rows], coefs, start
