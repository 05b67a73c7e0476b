"""The choice of the fast lane for small models, where a kernel compiled for the shape repays its cost."""

from .._system.memory import Spare, fits
from .engines.fold import is_wide
from .engines.ldl import fixed_shape as ldl
from .engines.woodbury import fixed_fold
from .engines.woodbury import fixed_shape as woodbury
from .inputs.problem import Problem
from .results import Smoothed

_FEWEST_DATES = 80  # a shorter sample takes too little time to be worth a compilation
_MOST_COEFFICIENTS = 64  # so that P, N and Q stay near the first-level cache
_MOST_LINES = 24  # cache lines in the k rows of W, which stay in registers or near them


def smoothed(problem: Problem, mse: str | None, solver: str = "auto", spare: Spare | None = None) -> Smoothed | None:
    """The result, or None if the problem is of another kind, does not fit, or would not be solved accurately."""
    (T, k, m), variances = problem.shape, mse is not None
    if T < _FEWEST_DATES or m > _MOST_COEFFICIENTS or k * max(k, -(-m // 8)) > _MOST_LINES or mse == "full":
        return None
    if problem.H.dated or problem.Q.dated or problem.intercept or not problem.whole_dates:
        return None
    if solver in ("auto", "woodbury"):
        room = spare or fits(woodbury.memory(T, k, m, variances))
        return _woodbury(problem, variances, {} if spare is None else spare) if room else None
    complete = problem.P0 is None and not len(problem.diffuse) and len(problem.observed) < T
    return ldl.smoothed(problem, variances) if solver == "ldl" and complete else None


def _woodbury(problem: Problem, variances: bool, spare: Spare) -> Smoothed | None:
    """A diffuse start is folded, and so is a wide one. If that fails, a finite P0 may still pass as it stands."""
    if len(problem.diffuse):
        return fixed_fold.smoothed(problem, variances, spare)
    folded = fixed_fold.smoothed(problem, variances, spare) if is_wide(problem, variances) else None
    return folded or woodbury.smoothed(problem, variances, spare)
