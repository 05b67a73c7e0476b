"""A VAR with a Kronecker Q and a few partly missing dates, which keeps the factorisation of `kronecker`.

The d missing entries are unknowns z with a flat prior. The whitened residuals of the completed data are w + W z, and
a column of W is the response to an impulse at that entry: one more right-hand side for each date with a gap.

    S = W'W,    z ~ N(-S^-1 W'w, S^-1),    log-likelihood = that of the completed data + (d log 2π - log det S) / 2

The path is that of the data completed with z's mean. With B its response to the impulses, its variance gains B S^-1 B'.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from .._arguments import frozen
from .._system.memory import fits, ranges
from .._types import EPSILON, Array, Mask
from . import kronecker
from .direct import LOG_2PI, Direct
from .engines.base import BLOCK_BYTES, path_size, relative
from .engines.posterior import Posterior
from .inputs.covariance import cholesky
from .inputs.problem import Problem
from .ladder import excess, settle
from .results import Smoothed

Indices = NDArray[np.intp]
_FEWEST_COEFFICIENTS = 40  # below this, one dense solve takes less time than the calls that are made here


def completed(problem: Problem, values: Array | float = 0.0) -> tuple[Problem, Mask]:
    """The problem with `values` in the gaps of its partly missing dates, and where those are."""
    seen = np.asarray(problem.observed.any(axis=1, keepdims=True))
    missing, y = seen & ~problem.observed, problem.y.copy()
    y[missing] = values
    observed = np.repeat(seen[:1] if seen.all() else seen, y.shape[1], axis=1)
    return problem._replace(y=frozen(y), observed=observed), missing


def equations_of(problem: Problem) -> kronecker.Equations | None:
    """The single equations of the completed problem, if it has them and the gaps are few enough for that to pay."""
    T, k, m = problem.shape
    if m < _FEWEST_COEFFICIENTS or problem.e == 1 or problem.whole_dates:
        return None
    whole, missing = completed(problem)
    if (equations := kronecker.find(whole)) is None:
        return None
    n, d, groups = m // k, int(missing.sum()), len(equations.groups)
    flops = groups * T * n * d * (n + d) + d**3  # of the responses and their spread, beside T k m² for a dense solve
    return equations if flops < 4 * T * k * m * m and fits(24 * groups * T * n * d) else None


def find(problem: Problem) -> "Gaps | None":
    """The problem as single equations with gaps, if that is worth doing and is accurate."""
    if (equations := equations_of(problem)) is None:
        return None
    try:
        found = Gaps(problem, equations)
    except np.linalg.LinAlgError:
        return None
    return found if found.excess <= 1 else None


def impulses(T: int, dates: Indices) -> tuple[Array, Indices]:
    """Data (T, 1, count) with a one at each of the distinct `dates`, and the column that each of them has."""
    distinct, slot = np.unique(dates, return_inverse=True)
    out = np.zeros((T, 1, len(distinct)))
    out[distinct, 0, range(len(distinct))] = 1.0
    return out, slot


def with_impulses(impulses: Array, y: Array, start: Array) -> tuple[Array, Array]:
    """Right-hand sides: the impulses from a start of zero, then the equations' data (T, c) and starts (n, c)."""
    return np.dstack([impulses, y[:, None]]), np.hstack([np.zeros((len(start), impulses.shape[2])), start])


def _respond(count: int, posterior: Posterior) -> tuple[Array, Array]:
    """The whitened residuals of every side, and for the first `count` the path and then any intercept, as rows."""
    paths = posterior.engine.solve(*posterior.sides)
    parts = [paths.beta.reshape(-1, paths.beta.shape[2])] + [posterior.intercept] * posterior.problem.intercept
    return posterior.with_prior(paths.white), np.hstack([np.asarray(part)[:, :count].T for part in parts])


class Gaps:
    """`equations` are those of the problem with zeros in its gaps. Methods are `Direct`'s."""

    def __init__(self, problem: Problem, equations: kronecker.Equations) -> None:
        self.problem, self.zeroed, self.excess = problem, equations, equations.excess
        self.dates, self.series = np.nonzero(completed(problem)[1])
        S, gradient, usual, error = self._respond_to_impulses()
        L = cholesky(S)
        self.logdet = 2 * float(np.log(L.diagonal()).sum())
        self.root = solve_triangular(L, np.eye(len(L)), lower=True, check_finite=False).T  # of S^-1
        # An entry that the others say next to nothing about has a row of S that is mostly rounding.
        condition = float((np.square(self.root).sum(axis=1) * np.maximum(S.diagonal(), usual)).max())
        self.excess = max(self.excess, excess(0.0, error * condition))
        self.equations = equations.for_problem(completed(problem, -self.root @ (gradient @ self.root))[0])

    def _respond_to_impulses(self) -> tuple[Array, Array, Array, float]:
        """Set `responses`. Returns S, W'w, the precision of each entry given the last date's state, and S's error."""
        equations, (T, k, _) = self.zeroed, self.problem.shape
        ones, slot = impulses(T, self.dates)
        count, x = ones.shape[2], self.problem.X[self.dates, 0]
        y, start = equations.rotated_sides()
        S, gradient, usual = np.zeros((len(slot),) * 2), np.zeros(len(slot)), np.zeros(len(slot))
        error, responses = EPSILON, []
        for one, columns in equations.groups:
            sides = with_impulses(ones, y[:, columns], start[:, columns])
            (white, response), posterior, worst = settle(one, *sides, "auto", False, partial(_respond, count))
            gram, loadings = (white[:, :count].T @ white)[slot], equations.inverse[columns, self.series]
            S += gram[:, slot] * (loadings.T @ loadings)
            gradient += (gram[:, count:] * loadings.T).sum(axis=1)
            usual += np.square(loadings).sum(axis=0) / (1 + (x @ one.Q.dense()[0] * x).sum(axis=1))
            error, self.excess = max(error, posterior.var_error), max(self.excess, worst)
            responses.append(response)

        # For each equation, the entries that move it and its response to each. Unrotated, those are its own.
        if equations.rotated:
            mixed = np.empty((len(slot), k, responses[0].shape[1]))
            for j, (date, i) in enumerate(zip(slot, self.series, strict=True)):
                mixed[j] = (equations.G * equations.inverse[:, i]) @ np.stack([each[date] for each in responses])
            self.responses = [(i, np.arange(len(slot)), mixed[:, i]) for i in range(k)]
        else:
            own = ((i, np.flatnonzero(self.series == i)) for i in np.unique(self.series).tolist())
            self.responses = [(i, entries, responses[0][slot[entries]]) for i, entries in own]
        return S, gradient, usual, error

    def _moved(self, changes: Array, first: int = 0, stop: int | None = None) -> Array:
        """B times changes (d, c) in the entries, as (c, size): the flat path and any intercept, or a run of them.

        The run is given in steps of k coefficients.
        """
        length = self.responses[0][2][0, first:stop].size
        out = np.zeros((changes.shape[1], length, self.problem.e))
        for i, entries, response in self.responses:
            out[..., i] = changes[entries].T @ response[:, first:stop]
        return out.reshape(len(out), -1)

    def _add_variances(self, var: Array) -> None:
        by_equation = var.reshape(-1, self.problem.e)
        for i, entries, response in self.responses:
            spread = np.asarray(np.linalg.qr(self.root[entries].T, mode="r")) @ response[:, : len(by_equation)]
            by_equation[:, i] += np.einsum("ji,ji->i", spread, spread)

    def _add_covariances(self, cov: Array, columns: Array | slice = slice(None)) -> None:
        (T, k, m), d = self.problem.shape, len(self.root)
        for start, stop in ranges(T, max(1, BLOCK_BYTES // (8 * m * max(m, d)))):
            spread = self._moved(self.root, start * m // k, stop * m // k).reshape(d, -1, m)[..., columns]
            cov[start:stop] += spread.transpose(1, 2, 0) @ spread.transpose(1, 0, 2)

    def _error(self, result: Smoothed) -> float:
        """The relative change in the path from one more step towards z's mean, whose gradient is H^-1 ε in the gaps."""
        (T, _, m), inverse = self.problem.shape, self.equations.inverse
        gradient = (result.resid[self.dates] @ inverse.T * inverse.T[self.series]).sum(axis=1)
        change = self._moved((self.root @ (gradient @ self.root))[:, None])[0, : T * m].reshape(T, m, 1)
        return relative(np.abs(change).max(axis=(0, 1)), path_size(result.beta[..., None]))

    def smoothed(self, mse: str | None) -> Smoothed:
        problem, (T, k, m) = self.problem, self.problem.shape
        result, given = self.equations.smoothed(mse), self
        self.excess = max(self.excess, self.equations.excess, excess(self._error(result), 0.0))
        if self.excess > 1 and kronecker.fits_whole(problem):
            dense = Direct(problem, "auto")
            result, self.excess = dense.smoothed(mse), dense.excess
            return result
        if result.intercept_cov is not None:  # the likelihood holds the intercept at its estimate
            held = self.zeroed.for_problem(self.zeroed.problem._replace(intercept=False))
            given = Gaps(problem._replace(intercept=False), held)
            spread = self._moved(self.root, T * m // k)
            result.intercept_cov[...] += spread.T @ spread
        if result.var is not None:
            self._add_variances(result.var)
        if result.var_given_intercept is not None:
            given._add_variances(result.var_given_intercept)
        if result.cov is not None:
            self._add_covariances(result.cov)
        return replace(result, loglike=result.loglike + (len(self.root) * LOG_2PI - given.logdet) / 2)

    def covariance_of(self, columns: Array) -> Array:
        cov = self.equations.covariance_of(columns)
        self.excess = max(self.excess, self.equations.excess)
        self._add_covariances(cov, columns)
        return cov

    def last_covariance(self) -> Array:
        T, k, m = self.problem.shape
        cov, spread = self.equations.last_covariance(), self._moved(self.root, (T - 1) * m // k)
        self.excess = max(self.excess, self.equations.excess)
        return cov + spread.T @ spread

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array | None]:
        T, _, m = self.problem.shape
        paths, intercepts = self.equations.draw(count, rng)
        moved = self._moved(self.root @ rng.standard_normal((len(self.root), count)))
        self.excess = max(self.excess, self.equations.excess)
        paths += moved[:, : T * m].reshape(paths.shape)
        return paths, None if intercepts is None else intercepts + moved[:, T * m :]
