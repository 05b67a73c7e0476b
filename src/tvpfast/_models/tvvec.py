"""The time-varying vector error correction model."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import as_count
from .._estimation.common.constant import dependent_columns, triangular_factor
from .._types import Array
from .base import Model, Names
from .order import choose_lags
from .results import Results, read_only


class LevelsVAR(NamedTuple):
    """``y_t = intercept_t + sum_i coefs_{t,i} y_{t-i} + exog_coefs_t exog_t + e_t``.

    Attributes
    ----------
    intercept : ndarray, (T, k)
    coefs : ndarray, (T, lags + 1, k, k)
    exog_coefs : ndarray, (T, k, q)
    """

    intercept: Array
    coefs: Array
    exog_coefs: Array


class VECResults(Results):
    """A fitted `TVVEC`: `Results`, with ``coefs``, ``fittedvalues`` and every analysis in levels."""

    model: "TVVEC"

    @property
    def coint(self) -> pd.DataFrame:
        """The cointegrating vectors, (k, rank)."""
        return self.model.coint

    @property
    def alpha(self) -> Array:
        """The loadings, (T, k, rank)."""
        return read_only(self.model._short_run(self._estimate.smoothed.beta)[0])

    @property
    def gamma(self) -> Array:
        """The matrices on the lagged differences, (T, lags, k, k)."""
        return read_only(self.model._short_run(self._estimate.smoothed.beta)[1])

    def to_var(self) -> LevelsVAR:
        """The same model as a VAR in levels: ``intercept``, ``coefs`` and ``exog_coefs`` at each date."""
        return LevelsVAR(self._intercepts, self.coefs, self._exog_coefs)

    def _fitted(self) -> Array:
        return super()._fitted() + self.model._endog.values[self.model.lags : -1]


class TVVEC(Model):
    """An error correction model with constant cointegrating vectors B and random-walk coefficients.

    ``Δy_t = c_t + alpha_t B' y_{t-1} + Γ_{1,t} Δy_{t-1} + .. + Γ_{lags,t} Δy_{t-lags} + e_t``

    Parameters
    ----------
    data : array_like or DataFrame, (T, k)
        The series in levels, oldest row first. NaN is a missing value.
    lags : int or {"aic", "bic", "hqic"}
        The number of lagged differences, which may be 0; the VAR in levels has one more.
    rank : int
        The number of cointegrating relations, from 1 to k - 1.
    coint : array_like, (k,) or (k, rank), optional
        The cointegrating vectors. By default Johansen's estimate on the constant model, with an unrestricted
        intercept unless ``intercept="none"``, normalised so that its first ``rank`` rows are the identity.
    exog, intercept, constant, maxlags
        As for `TVVAR`. The regressors are named "ec1", .. and "L1.D.x", ..
    """

    _results = VECResults

    def __init__(
        self,
        data: Any,
        lags: int | str = 1,
        rank: int = 1,
        *,
        coint: Any = None,
        exog: Any = None,
        intercept: str = "varying",
        constant: Names = None,
        maxlags: int | None = None,
    ) -> None:
        self._read(data, exog, intercept, ("data", "exog"))
        k = len(self.endog_names)
        self.rank = as_count(rank, "rank", 1)
        if self.rank >= k:
            raise ValueError(f"rank must be below the number of series, {k}, not {rank}")
        self.lags = choose_lags(self, lags, maxlags, differenced=True)
        self._require_rows(self.rank + self.lags * k)
        lagged = [f"L{lag}.D.{y}" for lag in range(1, self.lags + 1) for y in self.endog_names]
        self._vectors = self._johansen(lagged) if coint is None else self._given(coint)
        self._chosen = ("the number of lags",) * isinstance(lags, str) + ("the cointegrating vectors",) * (
            coint is None
        )
        self._build([f"ec{j + 1}" for j in range(self.rank)] + lagged, constant)

    @property
    def coint(self) -> pd.DataFrame:
        """The cointegrating vectors, (k, rank)."""
        return pd.DataFrame(self._vectors.copy(), self._endog.columns, [f"ec{j + 1}" for j in range(self.rank)])

    @property
    def _order(self) -> int:
        return self.lags + 1

    @property
    def _title(self) -> str:
        return f"TV-VEC({self.lags}), rank {self.rank}"

    def _terms(self, values: Array) -> tuple[Array, list[Array]]:
        changes, lagged = super()._terms(np.diff(values, axis=0))
        return changes, [values[self.lags : -1] @ self._vectors, *lagged]

    def _short_run(self, beta: Array) -> tuple[Array, Array]:
        """The loadings (..., k, rank) and the Γ (..., lags, k, k) of coefficients (..., m)."""
        k, B = len(self.endog_names), self._by_regressor(beta)[1]
        gamma = B[..., self.rank :, :].reshape(*beta.shape[:-1], self.lags, k, k)
        return B[..., : self.rank, :].swapaxes(-1, -2), gamma.swapaxes(-1, -2)

    def _lag_matrices(self, beta: Array) -> Array:
        """``A_1 = I + alpha B' + Γ_1``, ``A_i = Γ_i - Γ_{i-1}`` and ``A_{lags+1} = -Γ_lags``."""
        k = len(self.endog_names)
        alpha, gamma = self._short_run(beta)
        A = np.zeros((*beta.shape[:-1], self.lags + 1, k, k))
        A[..., 0, :, :] = np.eye(k) + alpha @ self._vectors.T
        A[..., :-1, :, :] += gamma
        A[..., 1:, :, :] -= gamma
        return A

    def _given(self, coint: Any) -> Array:
        k = len(self.endog_names)
        if isinstance(coint, pd.Series | pd.DataFrame) and not isinstance(coint.index, pd.RangeIndex):
            if len(coint) != k or set(coint.index) != set(self._endog.columns):
                raise ValueError(f"the rows of coint must be labelled {self.endog_names}")
            coint = coint.loc[self._endog.columns]
        try:
            vectors = np.array(coint, dtype=float)
        except (TypeError, ValueError):
            raise ValueError("coint must be an array of numbers") from None
        if vectors.ndim == 1:
            vectors = vectors[:, None]
        if vectors.shape != (k, self.rank):
            raise ValueError(f"coint must have shape (k, rank) = {(k, self.rank)}, not {np.shape(coint)}")
        if not np.isfinite(vectors).all():
            raise ValueError("coint must be finite")
        return vectors

    def _johansen(self, lag_names: list[str]) -> Array:
        """The leading canonical directions of ``y_{t-1}`` against ``Δy_t``, given the other regressors."""
        values, k = self._endog.values, len(self.endog_names)
        changes, lagged = super()._terms(np.diff(values, axis=0))
        x = np.hstack([self._exog[self._order :], *lagged, values[self.lags : -1]])
        rows = ~(np.isnan(x).any(axis=1) | np.isnan(changes).any(axis=1))
        ones = self.intercept != "none"
        needed = ones + x.shape[1] + k
        if rows.sum() < needed:
            raise ValueError(f"too few rows: Johansen's method needs {needed} complete dates and has {rows.sum()}")
        R = triangular_factor(x, changes, ones, rows)
        involved = dependent_columns(R)
        if involved:
            names = ["const"] * ones + self.exog_names + lag_names
            names += [f"{prefix}.{y}" for prefix in ("L1", "D") for y in self.endog_names]
            listed = ", ".join(repr(names[j]) for j in involved)
            raise ValueError(f"Johansen's method cannot be used: {listed} are collinear")
        # The last 2k rows of R hold both sets of residuals in an orthonormal basis whose first k vectors span
        # the levels'. The canonical correlations are the singular values of that part of the changes' basis.
        basis = np.linalg.qr(R[-2 * k :, -k:])[0]
        directions = np.linalg.svd(basis[:k])[0][:, : self.rank]
        vectors = np.linalg.solve(R[-2 * k : -k, -2 * k : -k], directions)
        vectors = np.linalg.solve(vectors[: self.rank].T, vectors.T).T
        vectors[: self.rank] = np.eye(self.rank)
        return vectors
