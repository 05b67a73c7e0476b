"""The fit of ``method="bayes"`` with a constant H."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..._solvers.inputs.problem import make_problem
from ..._types import Array
from ..common.estimate import Draws, Futures, Rows, require_shapes
from ..common.gaussian import Gaussian, at_last_date
from .mixture import Mixture
from .path_sampler import Roots


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BayesEstimate(Gaussian):
    """H and Q are posterior means. The state has s entries: any constant intercepts, then the coefficients."""

    kind = "bayes"

    skipped: int  # dates of the training sample
    prior_mean: Array  # (s,)
    prior_cov: Array  # (s, s)
    H_roots: Array  # (kept, k, k): draws, each as C with C C' equal to it
    Q_roots: Array  # (kept, s, entries that move)

    @cached_property
    def mixture(self) -> Mixture:
        data, smoothed = self.data.rows(slice(self.skipped, None)), self.smoothed
        assert smoothed.var is not None
        design, mean, var = data.design, smoothed.beta[self.skipped :], smoothed.var[self.skipped :]
        if smoothed.intercept is not None and smoothed.intercept_cov is not None:
            design = np.column_stack([np.ones(len(design)), design])
            mean = np.hstack([np.broadcast_to(smoothed.intercept, data.y.shape), mean])
            var = np.hstack([np.broadcast_to(smoothed.intercept_cov.diagonal(), data.y.shape), var])
        problem = make_problem(data.y, design, 1.0, 0.0, b0=self.prior_mean, P0=self.prior_cov)
        kept = [Roots(*pair) for pair in zip(self.H_roots, self.Q_roots, strict=True)]
        return Mixture(problem, kept, self.skipped, data.k * data.intercept, mean, var)

    def draws(self, size: int, rng: np.random.Generator) -> Iterator[Draws]:
        return self.mixture.sample(size, rng)

    def band(self, alpha: float, columns: Rows | int = slice(None)) -> tuple[Array, Array]:
        lower, upper = self.mixture.interval(alpha)
        return lower[:, columns], upper[:, columns]

    def futures(self, steps: int, inside: int) -> Callable[[int, np.random.Generator], Futures]:
        return partial(self._draw_futures, steps, inside)

    def _draw_futures(self, steps: int, inside: int, size: int, rng: np.random.Generator) -> Futures:
        batches = [(paths[:, -1].copy(), v) for paths, v, _ in self.draws(size, rng)]
        last = np.vstack([beta for beta, _ in batches])
        intercepts = np.vstack([v for _, v in batches if v is not None]) if self.data.intercept else None
        drift = at_last_date(self.problem.Q).noise(rng, size, steps).cumsum(axis=1)
        errors = at_last_date(self.problem.H).noise(rng, size, inside + steps)
        return Futures(last, intercepts, drift, errors, np.sqrt(np.diagonal(np.asarray(self.H))))

    def check(self) -> None:
        super().check()
        k, kept = self.data.k, len(self.H_roots)
        s = self.data.m + k * self.data.intercept
        require_shapes(H_roots=(self.H_roots, (kept, k, k)), Q_roots=(self.Q_roots, (kept, s, self.Q_roots.shape[-1])))
