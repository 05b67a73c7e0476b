"""The posterior of the path for one factorisation: an engine, and the unknowns that it leaves out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._kernels.woodbury.draws import simulate_signal
from ..._system.memory import ranges
from ..._types import EPSILON, Array
from ..inputs.problem import NO_INDICES, Problem
from .base import Engine, Paths, path_size, relative
from .fold import coefficient_sizes
from .unknowns import Estimated, estimate, unknowns_of

_BATCH_ENTRIES = 2**23
_MOST_ROUNDING = 1e-10  # in the intercept's whitened columns, relative to the part that a folded start leaves


class Spread(NamedTuple):
    """The path's uncertainty, as far as it was asked for."""

    var: Array | None = None
    cov: Array | None = None
    var_given_intercept: Array | None = None


class Posterior:
    """For c samples y (T, k, c) with starts (m, c), which share the problem's design and covariances.

    With `wide`, the engine was built without P0.
    """

    def __init__(self, problem: Problem, engine: Engine, wide: bool, y: Array, start: Array) -> None:
        if engine.diffuse:
            problem = problem._replace(diffuse=NO_INDICES)
        self.problem, self.engine, self.wide = problem, engine, wide
        self.unknowns = unknowns = unknowns_of(problem, wide)
        self.logdet, self.root = engine.logdet, np.empty((0, 0))
        self.intercept: Array | None = None
        self._beta_error = self._var_error = 0.0
        self._fit = fit = estimate(problem, engine, unknowns, y, start) if unknowns.start.size else None
        if fit is not None:
            self.logdet, self.root = self.logdet + fit.logdet, fit.root
            start, self._var_error = start + unknowns.start @ fit.mean, EPSILON * fit.condition
            if problem.intercept:
                self.intercept = fit.mean[unknowns.n_start :]
                y = y - self.intercept
            if engine.diffuse:
                self._columns = engine.rounding(unknowns.y)
                if not np.linalg.norm(self.root, axis=1) @ self._columns < _MOST_ROUNDING:
                    raise np.linalg.LinAlgError("the intercept is confounded with the start")
        self.sides = y, start

    def _error_from_intercept(self, fit: Estimated, paths: Paths) -> float:
        """Under a folded start the intercept is the only unknown. Its whitened sides are what cancellation has left."""
        (y, start), spread = self.sides, np.linalg.norm(fit.root, axis=1)
        in_sides = self.engine.rounding(y) + self._columns @ np.abs(fit.mean)
        by_residuals = (spread @ self._columns + self.engine.beta_error) * np.abs(paths.white).max(axis=0)
        error = fit.error + np.outer(spread, in_sides + by_residuals)
        moved = self.engine.solve(error[None], np.zeros_like(start)).beta
        return relative(coefficient_sizes(moved), coefficient_sizes(paths.beta))

    @property
    def beta_error(self) -> float:
        """An estimate of the relative error of the means computed so far."""
        return max(self._beta_error, self.engine.beta_error)

    @property
    def var_error(self) -> float:
        """Likewise for the variances."""
        return max(self._var_error, self.engine.var_error)

    @property
    def intercept_cov(self) -> Array:
        """The covariance (k, k) of the intercept."""
        rows = self.root[self.unknowns.n_start :]
        return rows @ rows.T

    def with_prior(self, white: Array) -> Array:
        """The engine's whitened residuals, and those of the prior of a wide start."""
        n_wide = self.unknowns.n_wide
        return np.vstack([white, self._fit.mean[:n_wide]]) if self._fit and n_wide else white

    def means(self) -> Paths:
        """The smoothed paths."""
        paths = self.engine.solve(*self.sides, check=True)
        if self._fit is not None:
            if self.engine.diffuse:
                self._beta_error = self._error_from_intercept(self._fit, paths)
            else:
                error = (np.abs(self.unknowns.start) @ self._fit.error).max(axis=0)
                self._beta_error = relative(error, path_size(paths.beta))
        return paths._replace(white=self.with_prior(paths.white))

    def directions(self, first: int, stop: int) -> Iterator[tuple[Array, Array]]:
        """Batches of right-hand sides: columns first..stop-1 of a root of the unknowns' covariance."""
        T, k, m = self.problem.shape
        for low, high in ranges(stop - first, max(1, _BATCH_ENTRIES // (T * (m + k)))):
            root = self.root[:, first + low : first + high]
            yield self.unknowns.y @ root, self.unknowns.start @ root

    def start_directions(self) -> Iterator[tuple[Array, Array]]:
        """The `directions` that move the start alone: a root of its covariance given the intercept."""
        return self.directions(0, self.unknowns.n_start)

    def intercept_directions(self) -> Iterator[tuple[Array, Array]]:
        """The other `directions`."""
        return self.directions(self.unknowns.n_start, len(self.root))

    def _add_spread(
        self, first: int, stop: int, var: Array, cov: Array | None, columns: Array | slice = slice(None)
    ) -> None:
        for sides in self.directions(first, stop):
            effect = self.engine.solve(*sides).beta
            var += np.einsum("tic,tic->ti", effect, effect)
            if cov is not None:
                chosen = effect[:, columns]
                cov += chosen @ chosen.transpose(0, 2, 1)

    def spread(self, mse: str | None) -> Spread:
        """The variances given the unknowns, plus what each unknown adds: a sum with no cancellation."""
        if mse is None:
            return Spread()
        (T, _, m), n_start = self.problem.shape, self.unknowns.n_start
        cov = np.zeros((T, m, m)) if mse == "full" else None
        var = np.zeros((T, m)) if n_start or cov is not None else np.empty((T, m))
        self._add_spread(0, n_start, var, cov)
        if cov is None:
            self.engine.variances(var, add=n_start > 0)
        else:
            for first, V in self.engine.blocks(var):
                cov[first : first + len(V)] += V
            var = cov.diagonal(axis1=1, axis2=2).copy()
        given = var.copy() if self.problem.intercept else None
        self._add_spread(n_start, len(self.root), var, cov)
        return Spread(var, cov, given)

    def covariance_of(self, columns: Array) -> Array:
        """That of some coefficients at each date, (T, c, c). No more than a few dates' whole blocks are held."""
        T, _, m = self.problem.shape
        var, cov = np.zeros((T, m)), np.zeros((T, len(columns), len(columns)))
        self._add_spread(0, len(self.root), var, cov, columns)
        distinct, slots = np.unique(columns, return_inverse=True)
        cov += self.engine.selected(distinct, var)[:, slots[:, None], slots]
        return cov

    def last_covariance(self) -> Array:
        """The covariance of the last date's coefficients, followed by the intercept if there is one."""
        m, d = self.problem.shape[2], len(self.root)
        effect = np.hstack([np.empty((m, 0)), *(self.engine.last_mean(*sides) for sides in self.directions(0, d))])
        V = self.engine.last_block((effect**2).sum(axis=1))
        effect = np.vstack([effect, self.root[self.unknowns.n_start :]])
        cov = effect @ effect.T
        cov[:m, :m] += V
        return cov

    def deviations(self, count: int, rng: np.random.Generator) -> tuple[Array, Array | None]:
        """Draws of the path (count, T, m) and the intercept (k, count), less their means.

        A path simulated from the model, less its own smoothed estimate, has the posterior's covariance.
        """
        problem, T = self.problem, self.problem.shape[0]
        steps = np.ascontiguousarray(problem.Q.noise(rng, count, T))
        if problem.P0 is not None and not self.wide:
            steps[:, :1] += problem.P0.noise(rng, count, 1)
        y, end = problem.H.noise(rng, count, T).transpose(1, 2, 0).copy(), np.zeros((count, steps.shape[2]))
        simulate_signal(problem.X, problem.e, steps, end, y)
        delta = self.root @ rng.standard_normal((len(self.root), count))
        path = self.engine.add_solution(steps, end, self.unknowns.y @ delta - y, self.unknowns.start @ delta)
        return path, delta[self.unknowns.n_start :] if problem.intercept else None
