"""What every estimator takes and returns.

An estimator is a function ``fit(data: Regression, *, mse="diag", **options) -> Estimate``. It works on
arrays alone. Only its solves may warn: what it has to say itself goes in the record. ``mse=None`` is for
loops, and skips the standard errors and the diagnostics.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._solvers.inputs.problem import Problem, make_problem
from ..._solvers.results import Smoothed
from ..._solvers.sampling import draw_batches
from ..._types import Array, Mask
from .covariances import start_covariance, trace

Batches = Iterator[tuple[Array, Array | None]]


class Regression(NamedTuple):
    """The arrays of ``y_t = v + (x_t' ⊗ I) beta_t + e_t``.

    Attributes
    ----------
    y : ndarray, (T, k)
        NaN is a missing entry.
    design : ndarray, (T, n)
        The x_t. NaN only at dates where all of ``y`` is missing.
    intercept : bool
        Whether there is a constant intercept v.
    held : ndarray of bool, (n k,), or None
        The coefficients that are unknown constants.
    names : sequence of str, (n k,), or None
        The coefficients' names, for messages.
    equations : sequence of str, (k,), or None
        The equations' names, for messages.
    """

    y: Array
    design: Array
    intercept: bool = False
    held: Mask | None = None
    names: Sequence[str] | None = None
    equations: Sequence[str] | None = None

    @property
    def k(self) -> int:
        return self.y.shape[1]

    @property
    def m(self) -> int:
        return self.design.shape[1] * self.k

    def problem(self, H: Any, Q: Any, b0: Any, P0: Any) -> Problem:
        """The solvers' problem, with a diffuse start for held coefficients that ``P0`` would pin at ``b0``.

        The caller zeroes their part of ``Q``: see `covariances.hold`.
        """
        P0 = start_covariance(P0, self.held)
        return make_problem(self.y, self.design, H, Q, b0=b0, P0=P0, intercept=self.intercept, names=self.names)

    def signal(self, beta: Array, rows: slice = slice(None)) -> Array:
        """``Z_t beta_t``, (T, k), for a (T, m) path; or that of some dates only."""
        x = self.design[rows]
        return np.einsum("tn,tnk->tk", x, beta[rows].reshape(*x.shape, self.k))


class Step(NamedTuple):
    """One row of a fit's history: the covariances solved with, and the log-likelihood at them."""

    name: str
    llf: float
    trace_H: float
    trace_Q: float
    snr: float

    @classmethod
    def of(cls, name: str, llf: float, H: Any, Q: Any, data: Regression) -> "Step":
        """The signal-to-noise ratio is the paper's: Q's mean variance over H's."""
        h, q = trace(H, data.k), trace(Q, data.m)
        return cls(name, llf, h, q, (q / data.m) / (h / data.k) if h > 0 else np.inf)


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A fitted path and what it was solved with. Every field must pickle.

    Attributes
    ----------
    label : str
        The estimator's name in summaries, such as "2FGLS".
    smoothed : Smoothed
        The path.
    problem : Problem
        The problem last solved.
    H, Q
        Its covariances, in any form that `smooth` takes, dated ones included.
    b0, P0
        Its start, as given to `Regression.problem`.
    history : tuple of Step
    solver : str
        The solver that was asked for.
    scale : float
        The factor that turns the covariances of ``smoothed``, and H and Q, into estimates. 1 but for OLS.
    details : dict
        The method's own results. Each is also an attribute of the model's results.
    facts : tuple of (str, str)
        More labelled values for the head of the summary.
    notes : tuple of str
        More paragraphs for its foot.
    degenerate : str or None
        Why the fit is not to be trusted: the text of a `DegenerateFitWarning`.
    sampler : callable or None
        ``sampler(size, rng)`` in place of `draws`, for a method with its own posterior.
    interval : callable or None
        ``interval(alpha)`` gives the (T, m) lower and upper bands in place of the Gaussian ones.
    """

    label: str
    smoothed: Smoothed
    problem: Problem
    H: Any
    Q: Any
    b0: Any
    P0: Any
    history: tuple[Step, ...]
    solver: str = "auto"
    scale: float = 1.0
    details: dict[str, Any] = field(default_factory=dict)
    facts: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    degenerate: str | None = None
    sampler: Callable[[int, np.random.Generator], Batches] | None = None
    interval: Callable[[float], tuple[Array, Array]] | None = None

    def draws(self, size: int, rng: np.random.Generator) -> Batches:
        """Posterior draws in batches of bounded memory: paths (b, T, m), and intercepts (b, k) or None."""
        if self.sampler is not None:
            yield from self.sampler(size, rng)
            return
        for paths, intercepts in draw_batches(self.problem, size, rng, solver=self.solver):
            if self.scale != 1.0:
                for drawn, mean in ((paths, self.smoothed.beta), (intercepts, self.smoothed.intercept)):
                    if drawn is not None and mean is not None:
                        drawn -= mean
                        drawn *= np.sqrt(self.scale)
                        drawn += mean
            yield paths, intercepts
