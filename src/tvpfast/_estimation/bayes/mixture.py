"""The posterior of the path with H and Q integrated out: a mixture of Gaussians, one for each kept draw of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..._solvers.inputs.problem import Problem
from ..._solvers.smoothing import solve
from ..._system.memory import ranges, require
from ..._types import Array
from ..common.estimate import Draws
from .gibbs import given
from .path_sampler import PathSampler, Roots

_BATCH_ENTRIES = 2**19
_COMPONENT_ENTRIES, _FEWEST_COMPONENTS, _MOST_COMPONENTS = 2**23, 25, 250
_NEWTON_STEPS = 60


@dataclass(eq=False, repr=False)
class Mixture:
    """Paths are drawn afresh on demand, so none is stored. The state has `offset` constant intercepts in front."""

    problem: Problem
    kept: list[Roots]
    skipped: int  # dates of the training sample
    offset: int
    mean: Array  # (T - skipped, s), over all sweeps
    var: Array
    _band: dict[float, tuple[Array, Array]] = field(default_factory=dict)

    def on_all_dates(self, state: Array) -> Array:
        """The coefficients (T, m) in a state (T - skipped, s). The training dates repeat the first date after them."""
        return state[np.maximum(np.arange(-self.skipped, len(state)), 0), self.offset :]

    def sample(self, size: int, rng: np.random.Generator) -> Iterator[Draws]:
        """As `Estimate.draws`."""
        sampler = PathSampler(given(self.problem, self.kept[0]))
        for start, stop in ranges(size, max(1, _BATCH_ENTRIES // self.mean.size)):
            chosen = rng.integers(len(self.kept), size=stop - start)
            states = [sampler.draw(self.kept[i], rng).path for i in chosen]
            intercepts = np.array([state[-1, : self.offset] for state in states]) if self.offset else None
            yield Draws(np.array([self.on_all_dates(state) for state in states]), intercepts)

    def interval(self, alpha: float) -> tuple[Array, Array]:
        """Equal-tailed bands: the shape of a mixture of some components, with the mean and variance of all sweeps."""
        if alpha not in self._band:
            means, sds = self._components()
            lower, upper = np.empty((2, *self.mean.shape))
            for start, stop in ranges(len(lower), max(1, _BATCH_ENTRIES // means[:, 0].size)):
                rows = slice(start, stop)
                lower[rows] = lower_quantile(means[:, rows], sds[:, rows], alpha / 2)
                upper[rows] = -lower_quantile(-means[:, rows], sds[:, rows], alpha / 2)
            sd = np.sqrt(self.var)
            self._band = {alpha: (self.mean + sd * lower, self.mean + sd * upper)}
        return self.on_all_dates(self._band[alpha][0]), self.on_all_dates(self._band[alpha][1])

    def _components(self) -> tuple[Array, Array]:
        """Means and standard deviations (count, T, s), scaled to a mixture of mean 0 and variance 1."""
        count = int(np.clip(_COMPONENT_ENTRIES // self.mean.size, _FEWEST_COMPONENTS, _MOST_COMPONENTS))
        count = min(count, len(self.kept))
        require(24 * count * self.mean.size, "the posterior's bands", "use params and bse")
        means, variances = np.empty((2, count, *self.mean.shape))
        for i in range(count):
            smoothed = solve(given(self.problem, self.kept[i * len(self.kept) // count]))
            means[i], variances[i] = smoothed.beta, smoothed.var
        means -= means.mean(axis=0)
        total = variances.mean(axis=0) + np.square(means).mean(axis=0)
        means /= np.sqrt(total)
        variances /= total
        return means, np.sqrt(variances, out=variances)


def lower_quantile(means: Array, sds: Array, level: float) -> Array:
    """The quantile of equal mixtures of Gaussians, whose components lie along the first axis.

    Newton's method on the probit of the distribution function, which is nearly a line, kept inside a bracket.
    """
    from scipy.special import ndtr, ndtri

    target = ndtri(level)
    each = means + target * sds
    low, high, x = each.min(axis=0), each.max(axis=0), each.mean(axis=0)
    for _ in range(_NEWTON_STEPS):
        z = (x - means) / sds
        probit = ndtri(ndtr(z).mean(axis=0))
        gap = probit - target
        if np.abs(gap).max() < 1e-6:
            break
        low, high = np.where(gap < 0, x, low), np.where(gap < 0, high, x)
        with np.errstate(all="ignore"):  # a step that is not finite falls outside the bracket
            x = x - gap / (np.exp((probit**2 - z**2) / 2) / sds).mean(axis=0)
        x = np.where((low <= x) & (x <= high), x, (low + high) / 2)
    return x
