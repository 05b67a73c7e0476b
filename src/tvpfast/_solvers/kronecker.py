"""A VAR whose Q is a Kronecker product A ⊗ B, solved as single equations with n coefficients each.

If B is a multiple of H, the k equations are k right-hand sides of one factorisation, and V_t = V_t^x ⊗ H. Otherwise
G with H = G G' and B = G Λ G' turns them into k independent equations, the i-th with Q = λ_i A.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._arguments import frozen
from .._system.memory import fits, ranges, require
from .._types import EPSILON, Array
from .direct import log_likelihood
from .engines.posterior import Posterior
from .inputs.covariance import Blocks, Covariance, cholesky, proportion
from .inputs.problem import Problem
from .ladder import Settled, Value, excess, settle
from .results import Smoothed

_WORTH_SEPARATING = 80  # coefficients, below which k calls cost more than the one dense solve
_UNIT = Blocks(frozen(np.ones((1, 1, 1))))


class Group(NamedTuple):
    """Equations that share a factorisation."""

    problem: Problem  # of one equation with H = 1
    columns: slice


def _scaled(covariance: Covariance, factor: float) -> Covariance:
    return Blocks(frozen(covariance.blocks() * factor))


def single_equation(problem: Problem, Q: Covariance, P0: Covariance | None) -> Problem:
    """One equation of a VAR whose dates are whole and whose diffuse regressors are diffuse in all, with H = 1."""
    k = problem.e
    return problem._replace(
        y=problem.y[:, :1],
        e=1,
        observed=np.ascontiguousarray(problem.observed[:, :1]),
        H=_UNIT,
        Q=Q,
        P0=P0,
        diffuse=problem.diffuse[::k] // k,
        names=problem.names and problem.names[::k],
        equations=k,
    )


def fits_whole(problem: Problem) -> bool:
    """Whether there is room to solve the problem without its structure: eight m x m matrices, and the gains."""
    m = problem.shape[2]
    return fits(8 * m * (8 * m + problem.y.size))


def find(problem: Problem) -> "Equations | None":
    """The problem as single equations, if it has that structure and it is worth using."""
    (_, k, m), diffuse = problem.shape, problem.diffuse
    if problem.e == 1 or problem.H.dated or (Q := problem.Q.split(k)) is None or not problem.whole_dates:
        return None
    if len(diffuse) and not np.array_equal(diffuse, (k * np.unique(diffuse // k)[:, None] + np.arange(k)).ravel()):
        return None
    P0 = None if problem.P0 is None else problem.P0.split(k)
    if problem.P0 is not None and P0 is None:
        return None
    H = problem.H.dense()[0]
    try:
        L = cholesky(H)
    except np.linalg.LinAlgError:
        return None
    Linv = np.linalg.inv(L)
    error = EPSILON * float((H.diagonal() * (Linv * Linv).sum(axis=0)).max())

    q, p = proportion(Q[1], H), 0.0 if P0 is None else proportion(P0[1], H)
    if q is not None and p is not None:
        one = single_equation(problem, _scaled(Q[0], q), P0 and _scaled(P0[0], p))
        found = Equations(problem, [Group(one, slice(None))], L, Linv, False, excess(error, 0.0))
    elif m >= _WORTH_SEPARATING:
        right = Q[1] if q is None or P0 is None else P0[1]
        values, vectors = np.linalg.eigh(Linv @ right @ Linv.T)
        G, inverse, values = L @ vectors, vectors.T @ Linv, np.maximum(values, 0.0)
        if p is None and (ratio := proportion(P0[1], right)) is None:  # type: ignore[index]
            return None
        groups = []
        for i, value in enumerate(values):
            prior = P0 and _scaled(P0[0], ratio * value if p is None else p)
            one = single_equation(problem, _scaled(Q[0], value if q is None else q), prior)
            groups.append(Group(one, slice(i, i + 1)))
        error *= values[-1] / values[0] if values[0] > 0 else np.inf
        found = Equations(problem, groups, G, inverse, True, excess(error, 0.0))
    else:
        return None
    return found if found.excess <= 1 or not fits_whole(problem) else None


class Equations:
    """The equations in `groups`, with H = G G'. With `rotated`, their data is G^-1 y. Methods are `Direct`'s."""

    def __init__(
        self, problem: Problem, groups: list[Group], G: Array, inverse: Array, rotated: bool, excess: float
    ) -> None:
        self.problem, self.groups, self.G, self.inverse = problem, groups, G, inverse
        self.rotated, self.excess = rotated, excess
        self._for_draws: list[tuple[slice, Settled[Array]]] = []
        self._mean = np.empty(0)  # of the draws

    def for_problem(self, problem: Problem) -> "Equations":
        """The same equations for a problem that differs only in the values of y, or in whether it has an intercept."""
        groups = [Group(one._replace(intercept=problem.intercept), columns) for one, columns in self.groups]
        return Equations(problem, groups, self.G, self.inverse, self.rotated, self.excess)

    def rotated_sides(self) -> tuple[Array, Array]:
        """The data (T, k) and the start (n, k) of the independent equations."""
        return self.problem.y @ self.inverse.T, self.problem.b0.reshape(-1, len(self.G)) @ self.inverse.T

    def _each(
        self, variances: bool, task: Callable[[Posterior], Value], fold: bool = True
    ) -> Iterator[tuple[slice, Settled[Value]]]:
        y, start = self.rotated_sides() if self.rotated else (self.problem.y, self.problem.b0.reshape(-1, len(self.G)))
        for problem, columns in self.groups:
            settled = settle(problem, y[:, None, columns], start[:, columns], "auto", variances, task, fold)
            self.excess = max(self.excess, settled.excess)
            yield columns, settled

    def _restore(self, array: Array) -> Array:
        """Undo the rotation along the last axis, in place."""
        if self.rotated:
            rows = array.reshape(-1, len(self.G))
            for start, stop in ranges(len(rows), 4096):
                rows[start:stop] = rows[start:stop] @ self.G.T
        return array

    def _expand(self, parts: list[Array], full: bool = False) -> Array:
        """Σ part ⊗ G G' over the groups, for parts of shape (dates, n), or (dates, n, n) if `full`."""
        weights = np.stack([self.G[:, group.columns] @ self.G[:, group.columns].T for group in self.groups])
        dates, size = len(parts[0]), parts[0].shape[1] * len(self.G)
        if full:
            return np.einsum("gtij,gab->tiajb", np.stack(parts), weights, order="C").reshape(dates, size, size)
        out, diagonals = np.empty((dates, size)), weights.diagonal(axis1=1, axis2=2).copy()
        for start, stop in ranges(dates, max(1, 2**16 // size)):
            stacked = np.stack([part[start:stop].reshape(-1) for part in parts], axis=1)
            np.dot(stacked, diagonals, out=out[start:stop].reshape(-1, len(self.G)))
        return out

    def smoothed(self, mse: str | None) -> Smoothed:
        problem, (T, k, m) = self.problem, self.problem.shape
        n_dates, loglike, spreads, intercept_vars = problem.n_observed // k, 0.0, [], []
        beta, eta, resid = (np.empty((T * self.rotated, size, k)) for size in (m // k, m // k, 1))
        intercept = np.empty(k)
        for columns, ((paths, spread), posterior, _) in self._each(
            mse is not None, lambda p: (p.means(), p.spread(mse))
        ):
            if self.rotated:
                beta[..., columns], eta[..., columns], resid[..., columns], white = paths
            else:
                beta, eta, resid, white = *paths[:3], paths.white @ self.inverse.T
            loglike += log_likelihood(n_dates * white.shape[1], posterior.logdet * white.shape[1], white)
            spreads.append(spread)
            if posterior.intercept is not None:
                intercept[columns] = posterior.intercept[0]
                intercept_vars.append(posterior.intercept_cov[None])
        # The Jacobian of y -> G^-1 y, less that of the diffuse start.
        loglike -= (n_dates - len(problem.diffuse) // k) * np.linalg.slogdet(self.G)[1]
        del paths, posterior, white
        var, cov, given = (
            None if parts[0] is None else self._expand(list(parts), full=parts[0].ndim == 3)
            for parts in zip(*spreads, strict=True)
        )
        return Smoothed(
            beta=self._restore(beta).reshape(T, m),
            var=var,
            cov=cov,
            loglike=float(loglike),
            resid=self._restore(resid)[:, 0],
            state_resid=self._restore(eta).reshape(T, m),
            solver="woodbury",
            intercept=self._restore(intercept) if problem.intercept else None,
            intercept_cov=self._expand(intercept_vars, full=True)[0] if problem.intercept else None,
            var_given_intercept=given,
        )

    def covariance_of(self, columns: Array) -> Array:
        regressors, equations = np.divmod(columns, len(self.G))
        cov = np.zeros((self.problem.shape[0], len(columns), len(columns)))
        for group, settled in self._each(True, lambda posterior: posterior.covariance_of(regressors)):
            loadings = self.G[equations, group]
            cov += settled.value * (loadings @ loadings.T)
        return cov

    def last_covariance(self) -> Array:
        m = self.problem.shape[2]
        require(16 * m * m, f"the covariance of {m} coefficients", "use posterior draws instead")
        parts = [settled.value[None] for _, settled in self._each(True, Posterior.last_covariance)]
        return self._expand(parts, full=True)[0]

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array | None]:
        T, k, m = self.problem.shape
        if not self._for_draws:
            self._for_draws = list(self._each(False, lambda posterior: posterior.means().beta, fold=False))
            self._mean = self._restore(np.concatenate([settled.value for _, settled in self._for_draws], axis=2))
        parts, level, level_noise = [], np.zeros(k), np.zeros((count, k))
        for columns, (beta, posterior, _) in self._for_draws:
            paths, intercepts = posterior.deviations(count * beta.shape[2], rng)
            parts.append(paths.reshape(count, beta.shape[2], -1))
            if intercepts is not None and posterior.intercept is not None:
                level[columns], level_noise[:, columns] = (
                    posterior.intercept[0],
                    intercepts.reshape(count, -1),
                )
        noise = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        draws = (noise.swapaxes(1, 2) @ self.G.T).reshape(count, T, m)
        draws += self._mean.reshape(T, m)
        intercepts = self._restore(level) + level_noise @ self.G.T if self.problem.intercept else None
        return draws, intercepts
