"""The choice of a factorisation: the fastest first, then more careful ones until the result is accurate."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._errors import AccuracyWarning, warn
from .._types import Array
from .engines.base import BETA_TOLERANCE, MARGIN, VAR_TOLERANCE, Engine
from .engines.fold import HEAD_SHARE, head_lengths, is_wide, pays
from .engines.posterior import Posterior
from .engines.unknowns import require_room
from .inputs.covariance import Blocks, Factored
from .inputs.problem import Problem

SOLVERS = ("auto", "ldl", "woodbury", "cholmod")
_COVER = 1.5  # a large model's head costs in proportion to this; below it, the tail's errors grow quickly

Value = TypeVar("Value")


class Settled(NamedTuple, Generic[Value]):
    """A task's result, and its error as a multiple of what is tolerated."""

    value: Value
    posterior: Posterior
    excess: float


def excess(beta_error: float, var_error: float) -> float:
    """Estimated errors as a multiple of what is tolerated. Above 1, a result is not to be trusted."""
    worst = MARGIN * np.maximum(beta_error / BETA_TOLERANCE, var_error / VAR_TOLERANCE)
    return float(worst) if worst >= 0 else np.inf


def _folds(problem: Problem, variances: bool) -> list[Callable[[], Engine]]:
    """The engines that fold a start which is diffuse, or else wide and diagonal, with longer and longer heads."""
    (T, _, m), P0 = problem.shape, problem.P0
    cuts = head_lengths(problem, T // HEAD_SHARE, _COVER)
    if cuts and len(problem.diffuse) == m:
        from .engines.woodbury.folded import Folded

        return [partial(Folded, problem, cut, variances, cut == cuts[-1]) for cut in cuts]
    if not cuts or problem.intercept or not isinstance(P0, Blocks):
        return []
    if P0.values.shape[1] == 1 and is_wide(problem, variances):
        from .engines.woodbury.wide import Wide

        return [partial(Wide, problem, P0.diagonal(), cut, variances, cut == cuts[-1]) for cut in cuts]
    return []


def _attempts(
    problem: Problem, solver: str, variances: bool, fold: bool
) -> Iterator[tuple[Callable[[], Engine], bool]]:
    """Ways to build an engine, each with whether it leaves P0 to the unknowns. Kernels load only when reached."""
    T, k, m = problem.shape
    tall = solver == "auto" and k >= max(32, 3 * m) and not problem.H.dated and problem.n_observed == problem.y.size
    if solver in ("ldl", "cholmod") or (tall and not problem.Q.dated):
        from .engines.ldl.engine import normal_equations

        yield lambda: normal_equations(problem, "ldl" if tall else solver), True
        if not tall:
            return

    from .engines.woodbury.engine import Woodbury

    Q = problem.Q
    if isinstance(Q, Factored) and m >= 64 and Q.factor.shape[1] <= m // 2:
        from .engines.whitened import Whitened

        yield lambda: Whitened(problem, Q.root(), lambda inner: Woodbury(inner, None, variances)), True
        if m > 1000:
            return
    if fold and pays(problem):
        yield from ((build, False) for build in _folds(problem, variances))
    yield lambda: Woodbury(problem, problem.P0, variances), False
    if problem.P0 is not None:
        yield lambda: Woodbury(problem, None, variances), True

    from .engines.woodbury.extended import ExtendedWoodbury, affordable

    if affordable(problem, variances):
        yield lambda: ExtendedWoodbury(problem, problem.P0, variances), False
        if problem.P0 is not None:
            yield lambda: ExtendedWoodbury(problem, None, variances), True


def settle(
    problem: Problem,
    y: Array,
    start: Array,
    solver: str,
    variances: bool,
    task: Callable[[Posterior], Value],
    fold: bool = True,
) -> Settled[Value]:
    """Run `task` on the first posterior that is accurate, or else on the most accurate one.

    Without `fold`, a diffuse start stays among the unknowns, so that a seed gives the same draws however well the
    early dates determine it.
    """
    if len(problem.diffuse):
        require_room(problem, len(problem.diffuse))
    best: Settled[Value] | None = None
    failure: Exception = np.linalg.LinAlgError("the solution overflows; rescale the data")
    for build, wide in _attempts(problem, solver, variances, fold):
        try:
            with np.errstate(all="ignore"):  # overflow shows in the error estimates
                posterior = Posterior(problem, build(), wide, y, start)
                value = task(posterior)
        except np.linalg.LinAlgError as error:
            failure = error
            continue
        settled = Settled(value, posterior, excess(posterior.beta_error, posterior.var_error * variances))
        if settled.excess <= 1:
            return settled
        if best is None or settled.excess <= best.excess:
            best = settled
    if best is None:
        raise failure
    return best


def warn_if_inaccurate(excess: float, solver: str) -> None:
    """Tell the caller of a result that may miss the tolerances."""
    if excess > 1:
        size = f"by a factor of about {excess:.0g}" if np.isfinite(excess) else "by any amount"
        remedy = (
            'use solver="auto"'
            if solver in ("ldl", "cholmod")
            else "look for nearly collinear regressors, a nearly singular H, or variances on very different scales"
        )
        warn(
            f"rounding errors may exceed {BETA_TOLERANCE:g} in the coefficients or {VAR_TOLERANCE:g} in their "
            f"variances {size}; {remedy}",
            AccuracyWarning,
        )
