"""The path of `held_path` with some entries missing. They are unknowns with a flat prior, as in `_solvers.gaps`."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from ..._solvers.direct import LOG_2PI
from ..._solvers.engines.base import path_size, relative
from ..._solvers.engines.posterior import Posterior
from ..._solvers.gaps import completed
from ..._solvers.inputs.covariance import cholesky
from ..._solvers.inputs.problem import Problem
from ..._solvers.ladder import excess, settle
from ..._solvers.results import Smoothed
from ..._system.memory import ranges
from ..._types import EPSILON, Array, Mask
from .effects import Effects
from .held import Rotation

_CACHED = 2**15  # entries of the responses that are mixed at once


def solve_with_gaps(
    problem: Problem, rotation: Rotation, H: Array, roots: Array, solve: Callable[[Problem], Smoothed]
) -> Smoothed | None:
    """For the Q with B = H in `Family.roots`, given a `solve` for whole dates. None if it may be inaccurate."""
    (zeroed, missing), (T, k, m) = completed(problem), problem.shape
    try:
        entries = given = _Entries(zeroed, missing, rotation, H, roots)
        if problem.intercept:  # the likelihood holds it at its estimate
            given = _Entries(zeroed._replace(intercept=False), missing, rotation, H, roots)
    except np.linalg.LinAlgError:
        return None
    if max(entries.excess, given.excess) > 1:
        return None
    result = solve(completed(problem, entries.mean)[0])

    # One more step towards the entries' mean, whose gradient is H^-1 ε in the gaps, must leave the path as it is.
    step = entries.root @ ((result.resid @ np.linalg.inv(H))[missing] @ entries.root)
    change = np.max([np.abs(moved).max() for _, moved in entries.moved(step[:, None], 0, T * m // k)])
    if excess(relative(change[None], path_size(result.beta[..., None])), 0.0) > 1:
        return None

    for var, source in (result.var, entries), (result.var_given_intercept, given):
        if var is not None:
            for rows, spread in source.moved(source.root, 0, T * m // k):
                var.reshape(-1, k)[rows] += np.einsum("ikc,ikc->ik", spread, spread)
    if result.intercept_cov is not None:
        ((_, (spread,)),) = entries.moved(entries.root, T * m // k, T * m // k + 1)
        result.intercept_cov[...] += spread @ spread.T
    result.resid[missing] = np.nan
    return replace(result, loglike=result.loglike + (len(entries.mean) * LOG_2PI - given.logdet) / 2)


class _Entries:
    """The posterior of the `missing` entries of a problem that has zeros there, and the path's response to them."""

    def __init__(self, problem: Problem, missing: Mask, rotation: Rotation, H: Array, roots: Array) -> None:
        gaps, back = Effects.of_gaps(missing), np.linalg.inv(rotation.G)
        count, error, self.excess = len(gaps.equations), EPSILON, 0.0
        S, gradient, self._responses = np.zeros((count, count)), np.zeros(count), []
        for part, weights in zip(rotation.parts(), np.hsplit(back, [rotation.size]), strict=True):
            (impulses, loadings), (y, start) = part.effects(gaps), part.sides(problem.y, problem.b0)
            sides = np.dstack([impulses, y]), np.hstack([np.zeros((len(start), count)), start])
            one = part.problem(problem, H, 1.0, 1.0, roots)
            (white, response), posterior, worst = settle(one, *sides, "auto", False, _respond)
            gram = white[:, :count].T @ white
            S += gram[:, :count] * (loadings.T @ loadings)
            gradient += (gram[:, count:] * loadings.T).sum(axis=1)
            error, self.excess = max(error, posterior.var_error), max(self.excess, worst)
            self._responses.append((part, weights, response[..., :count], loadings))
        L = cholesky(S)
        self.logdet, self.root = 2 * float(np.log(L.diagonal()).sum()), lapack.dtrtri(L, lower=True)[0].T
        self.mean = -self.root @ (gradient @ self.root)

        # An entry that the others say next to nothing about has a row of S that is mostly rounding.
        signals = np.square(roots[gaps.equations] @ problem.X[np.nonzero(missing)[0], 0, :, None]).sum(axis=(1, 2))
        usual = np.linalg.inv(H).diagonal()[gaps.equations] / (1 + signals)
        condition = float((np.square(self.root).sum(axis=1) * np.maximum(S.diagonal(), usual)).max())
        self.excess = max(self.excess, excess(0.0, error * condition))

    def moved(self, changes: Array, start: int, stop: int) -> Iterator[tuple[slice, Array]]:
        """Runs (rows, k, c) of the response to changes (d, c) in the entries.

        A row is one regressor at one date, and a constant intercept follows the last.
        """
        (part, weights, core, loadings), (_, back, others, multiples) = self._responses
        (count, c), k = changes.shape, len(back)
        mixing = ((back @ multiples).T[:, :, None] * changes[:, None]).reshape(count, -1)
        for first, last in ranges(stop - start, max(1, _CACHED // (k * c))):
            rows = slice(start + first, start + last)
            moved = (others[rows, 0] @ mixing).reshape(-1, k, c)
            moved += part.mixed(weights, (core[rows].reshape(-1, count) @ changes).reshape(len(moved), -1, c), loadings)
            yield rows, moved


def _respond(posterior: Posterior) -> tuple[Array, Array]:
    """The whitened residuals of every side, and its path and then any intercept as (rows, equations, sides)."""
    paths = posterior.engine.solve(*posterior.sides)
    rows = paths.beta.reshape(-1, posterior.problem.e, paths.beta.shape[2])
    rows = rows if posterior.intercept is None else np.vstack([rows, posterior.intercept[None]])
    return posterior.with_prior(paths.white), rows
