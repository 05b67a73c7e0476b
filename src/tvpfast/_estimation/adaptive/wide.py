"""Equations with about as many regressors as dates, or more: the same filter through T x T matrices, in T² n each.

The prior variances at date t are p_t = start + t step, so that with z_t = p_t ∘ x_t the signals x_t'beta_t have the
covariance K[t, u] = z_t'x_u for u ≥ t. The filter factors K + diag(d) = L diag(1 / c) L'.

The public functions are those of `narrow`.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dtrtri

from ..._kernels.adaptive.noise import MEAN, RECORD, RULE, TAIL
from ..._kernels.adaptive.panels import filter_panel, gradient_panel
from ..._system.memory import ranges, require
from ..._types import Array
from .settings import Settings, log_likelihood, standardised

_PANEL = 48  # dates: enough for the products between panels to run at full speed, while those inside stay a small part


class _Equation:
    """One equation, filtered."""

    def __init__(self, x: Array, y: Array, settings: Settings) -> None:
        T, n = x.shape
        require(8 * T * (6 * T + 10 * n), "the filter", "use fewer dates or regressors")
        self.x, self.y, self.settings, self.rule = x, np.array(y), settings, tuple(settings.rule[0])
        self.dates = np.arange(1.0, T + 1)
        self.U, self.c, self.record = np.zeros((T, T)), np.zeros(T), np.zeros((len(RECORD), T))
        self.record[MEAN] = x @ settings.mean[0]
        U, running = self.U, np.array([settings.level[0], 1.0])
        for first, stop in ranges(T, _PANEL):
            panel = slice(first, stop)
            U[panel, first:] = (x[panel] * self.prior(panel)) @ x[first:].T
            U[panel, first:] -= (U[:first, panel].T * self.c[:first]) @ U[:first, first:]
            filter_panel(first, stop, self.y, self.rule, U, self.c, running, self.record)

    def prior(self, dates: slice = slice(None)) -> Array:
        """The coefficients' prior variances, (dates, n)."""
        return self.settings.start + self.dates[dates, None] * self.settings.step

    def gradient(self) -> tuple[Array, ...]:
        x, T = self.x, len(self.x)
        K_, mean_, running = np.zeros((T, T)), np.zeros(T), np.zeros(2 + len(RULE))
        variances_ = np.zeros((2, x.shape[1]))
        for first, stop in ranges(T, _PANEL, backward=True):
            panel, size = slice(first, stop), stop - first
            K_[panel, stop:] = self.U[panel, stop:] @ K_[stop:, stop:]
            gradient_panel(first, stop, self.y, self.rule, self.U, self.c, self.record, K_, mean_, running)
            upper = 2 * K_[panel, first:]  # each entry stands for its mirror image too
            upper[np.arange(size), np.arange(size)] /= 2
            variances_ += np.stack([np.ones(size), self.dates[panel]]) @ (x[panel] * (upper @ x[first:]))
            K_[first:, panel] += np.triu(K_[panel, first:], 1).T
        dof, seen = self.settings.dof, ~np.isnan(self.y)
        z, sd = standardised(self.y[seen, None], self.record[:, seen, None], self.settings.rule)
        kernels = np.ones_like(z) if dof is None else 1 + z**2 / (dof - 2)
        sums = (part.sum(axis=0) for part in (np.ones_like(z), 2 * np.log(sd), np.log(kernels), z**2 / kernels))
        value, tail = log_likelihood(dof, *sums)
        running[2 + TAIL] += tail[0]
        return value[0], mean_ @ x, *variances_, running[0], running[2:]

    def filtered(self) -> tuple[Array, ...]:
        news = self._news(self._whitening())
        last = self.settings.mean + self.settings.start * (news @ self.x)
        last += self.settings.step * ((news * self.dates) @ self.x)
        return self.record, last[0], np.empty(0)

    def gains(self) -> tuple[Array]:
        return ((self._whitening() @ (self.x * self.prior())).T,)

    def smoothed(self) -> tuple[Array, Array]:
        """beta_t has the covariance z_u with the signal of a date u ≤ t, and p_t ∘ x_u with a later one's."""
        x, prior, M = self.x, self.prior(), self._whitening()
        z, news = x * prior, self._news(M)[:, None]
        beta = self.settings.mean + (news * z).cumsum(axis=0) + prior * _after(news * x)
        M *= np.sqrt(self.c)[:, None]
        W = M.T @ M
        own, W = W.diagonal()[:, None], np.tril(W, -1)
        earlier, later = W @ z, W.T @ x
        explained = (z * (2 * earlier + own * z)).cumsum(axis=0)
        explained += 2 * prior * (z * later - x * earlier).cumsum(axis=0)
        explained += prior**2 * _after(x * (2 * later + own * x))
        return beta.T, (prior - explained).T

    def last_root(self) -> tuple[Array]:
        """The M with which √p (I - B'M B) is a root of the last covariance, for B = Z / √p at the last date's p.

        With Ω = F F' and Ω - B B' = G G', Andrews' square-root update has M = F⁻ᵀ (F + G)⁻¹.
        """
        seen = self.c > 0
        B = (self.x * self.prior())[seen] / np.sqrt(self.prior(slice(-1, None)))
        F = (self._lower() / np.sqrt(np.where(seen, self.c, 1.0)))[np.ix_(seen, seen)]
        G = np.linalg.cholesky(F @ F.T - B @ B.T)
        M = np.zeros_like(self.U)
        M[np.ix_(seen, seen)] = np.linalg.inv((F + G) @ F.T)
        return (M,)

    def _lower(self) -> Array:
        L = np.tril(self.U.T * self.c, -1)
        np.fill_diagonal(L, 1.0)
        return L

    def _whitening(self) -> Array:
        """L⁻¹, which turns the data into the one-step errors."""
        return dtrtri(self._lower(), lower=1, unitdiag=1, overwrite_c=1)[0]

    def _news(self, whitening: Array) -> Array:
        """Ω⁻¹ (y - its prior mean)."""
        return (self.c * np.nan_to_num(self.y - self.record[MEAN])) @ whitening


def _after(terms: Array) -> Array:
    """Each date's sum over the later dates."""
    sums = np.zeros_like(terms)
    np.cumsum(terms[:0:-1], axis=0, out=sums[-2::-1])
    return sums


def _each(method: Callable[..., tuple[Array, ...]], x: Array, y: Array, settings: Settings) -> tuple[Array, ...]:
    found = [method(_Equation(x, y[:, i], settings.of(slice(i, i + 1)))) for i in range(y.shape[1])]
    return tuple(map(np.stack, zip(*found, strict=True)))


def gradient(x: Array, y: Array, settings: Settings) -> tuple[Array, ...]:
    return _each(_Equation.gradient, x, y, settings)


def filtered(x: Array, y: Array, settings: Settings, rows: slice = slice(None)) -> tuple[Array, ...]:
    """The state that it returns is empty: a later date needs the whole factorisation."""
    record, last, state = _each(_Equation.filtered, x, y, settings)
    return record[:, rows], last, state


def gains(x: Array, y: Array, settings: Settings) -> tuple[Array, ...]:
    return _each(_Equation.gains, x, y, settings)


def smoothed(x: Array, y: Array, settings: Settings) -> tuple[Array, ...]:
    return _each(_Equation.smoothed, x, y, settings)


def last_roots(x: Array, y: Array, settings: Settings) -> tuple[Array, ...]:
    """The M of `_Equation.last_root`, (k, T, T)."""
    return _each(_Equation.last_root, x, y, settings)
