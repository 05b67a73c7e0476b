"""`irf` and `fevd`."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from ...._analysis import dynamics
from ...._analysis.bands import shock_bands
from ...._analysis.signs import ROTATIONS, identify
from ...._analysis.tails import Simulation
from ...._arguments import check_choice
from ...._labels.dates import check_finite, span
from ...._system.progress import working
from ...._types import Array, Seed
from ..decomposition import Decomposition
from ..responses import Responses
from ..signs import as_restrictions
from .base import VARMethods, VARs, as_horizon

_SIGN_DRAWS = 500  # a median of these is within about 0.06 standard deviations of the posterior's


class ResponseMethods(VARMethods):
    """Impulse responses, and the variance decompositions that follow from them."""

    def irf(
        self,
        horizon: int = 10,
        kind: str = "orthogonal",
        *,
        signs: Mapping[Hashable, Mapping[Hashable, Any]] | None = None,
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
        kind : {"orthogonal", "generalized", "unit", "sign"}
            Shocks of one standard deviation, by Cholesky in the columns' order or by Pesaran and Shin's
            method; a shock of one unit to one equation; or shocks of one standard deviation that meet `signs`.
        signs : dict, optional
            For ``kind="sign"``: a name for each shock, and the signs of some series' responses to it, as in
            ``{"policy": {"rate": "+++", "prices": "?--"}}``. There is a character for each horizon from 0, and
            "?" leaves one free. 1, -1 and lists of 1, -1 and None do as well.
        cumulative : bool
            Sum the responses over the horizons. `signs` then restrict the sums.
        dates : label, list or slice, optional
            Only these dates; all by default.
        draws : int
            How many posterior draws to take for bands. By default there are no bands, except that
            ``kind="sign"`` takes 500, and its responses are their medians.
        alpha, seed, n_jobs, progress
            As for `forecast`.

        Returns
        -------
        Responses
            As an array, (date, horizon + 1, response, shock).
        """
        horizon, cumulative = as_horizon(horizon, 0), bool(cumulative)
        check_choice(kind, "kind", (*dynamics.SHOCKS, "sign"))
        if (kind == "sign") != (signs is not None):
            raise ValueError('kind="sign" and signs go together, as in signs={"policy": {"rate": "+", "prices": "-"}}')
        simulation = Simulation.of(draws, alpha, seed, n_jobs, progress)
        with working("Responses", progress):
            chosen = self._vars("impulse responses", dates, (horizon + 1) * (3 if draws or signs else 1))
            if signs is not None:
                simulation = replace(simulation, draws=draws or _SIGN_DRAWS)
                return self._by_signs(chosen, signs, horizon, cumulative, simulation)
            respond = partial(dynamics.responses, horizon=horizon, cumulative=cumulative)
            values, lower, upper = respond(chosen.coefs, self._impact(chosen, kind)), None, None
            check_finite(values, chosen.dates, "the responses")
            if draws:
                shape = values.shape[1:]
                lower, upper = shock_bands(respond, self._fitted, chosen.rows, kind, shape, simulation, "draws")
                for limit in (lower, upper):
                    check_finite(limit, chosen.dates, "the responses' bands")
        return Responses(values, chosen.dates, chosen.names, chosen.coefs, kind, cumulative, alpha, lower, upper)

    def _by_signs(
        self, chosen: VARs, signs: Mapping[Hashable, Any], horizon: int, cumulative: bool, simulation: Simulation
    ) -> Responses:
        def refuse(rows: Array, kept: int, draws: int) -> None:
            found = f"at most {kept} of {draws} draws, too few for this alpha," if kept else f"none of {draws} draws"
            raise ValueError(
                f"signs: {found} met the restrictions in {ROTATIONS:,} rotations each, at {len(rows)} of "
                f"{len(chosen.rows)} dates ({span(self._sample.index[rows])}). Restrict fewer responses or "
                "horizons, take more draws, or choose other dates="
            )

        shocks = as_restrictions(signs, chosen.names)
        found, share = identify(self._fitted, chosen.rows, shocks, horizon, cumulative, simulation, refuse)
        for values in (found.lower, found.upper):
            check_finite(values, chosen.dates, "the responses")
        return Responses(
            values=found.median,
            dates=chosen.dates,
            names=chosen.names,
            _coefs=chosen.coefs,
            kind="sign",
            cumulative=cumulative,
            alpha=simulation.alpha,
            lower=found.lower,
            upper=found.upper,
            accepted=pd.Series(share, chosen.dates, name="accepted"),
            kept=pd.Series(found.kept, chosen.dates, name="kept"),
            _shocks=pd.Index(list(signs), tupleize_cols=False),
        )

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
        horizon = as_horizon(horizon, 1)
        check_choice(kind, "kind", dynamics.SHARES)
        with working("Variance shares"):
            chosen = self._vars("variance decompositions", dates, horizon)
            values = dynamics.variance_shares(chosen.coefs, self._impact(chosen, kind), horizon)
        check_finite(values, chosen.dates, "the variance shares")
        return Decomposition(values, chosen.dates, chosen.names, chosen.coefs, kind)
