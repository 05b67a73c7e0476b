"""A problem solved as it stands."""

import math
from collections.abc import Callable

import numpy as np

from .._types import Array
from .engines.posterior import Posterior
from .inputs.problem import Problem
from .ladder import Settled, Value, settle
from .results import Smoothed

LOG_2PI = math.log(2 * math.pi)


def log_likelihood(n_observed: int, logdet: float, white: Array) -> float:
    """The Gaussian log-likelihood, from log det Ω and the whitened residuals."""
    flat = white.reshape(-1)
    return -0.5 * (n_observed * LOG_2PI + logdet + float(np.einsum("i,i", flat, flat)))


class Direct:
    """One factorisation for the whole state. `excess` is the worst error so far, as in `ladder.excess`."""

    def __init__(self, problem: Problem, solver: str) -> None:
        self.problem, self.solver, self.excess = problem, solver, 0.0
        self._for_draws: Settled[Array] | None = None

    def _settle(self, variances: bool, task: Callable[[Posterior], Value], fold: bool = True) -> Settled[Value]:
        problem = self.problem
        settled = settle(problem, problem.y[..., None], problem.b0[:, None], self.solver, variances, task, fold)
        self.excess = max(self.excess, settled.excess)
        return settled

    def smoothed(self, mse: str | None) -> Smoothed:
        """The path and its uncertainty."""
        (paths, spread), posterior, _ = self._settle(mse is not None, lambda p: (p.means(), p.spread(mse)))
        intercept = posterior.intercept
        return Smoothed(
            beta=paths.beta[..., 0],
            loglike=log_likelihood(self.problem.n_observed, posterior.logdet, paths.white),
            resid=paths.resid[..., 0],
            state_resid=paths.eta[..., 0],
            solver=posterior.engine.name,
            intercept=None if intercept is None else intercept[:, 0],
            intercept_cov=None if intercept is None else posterior.intercept_cov,
            **spread._asdict(),
        )

    def covariance_of(self, columns: Array) -> Array:
        """As `Posterior.covariance_of`."""
        return self._settle(True, lambda posterior: posterior.covariance_of(columns)).value

    def last_covariance(self) -> Array:
        """As `Posterior.last_covariance`."""
        return self._settle(True, Posterior.last_covariance).value

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array | None]:
        """Paths (count, T, m) and intercepts (count, k). Calls share one factorisation."""
        if self._for_draws is None:
            self._for_draws = self._settle(False, lambda posterior: posterior.means().beta, fold=False)
        mean, posterior, _ = self._for_draws
        paths, intercepts = posterior.deviations(count, rng)
        paths += mean[..., 0]
        if intercepts is None or posterior.intercept is None:
            return paths, None
        return paths, (intercepts + posterior.intercept).T
