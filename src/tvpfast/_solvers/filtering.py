"""`filtered`: the coefficient path with no look-ahead."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from .._arguments import as_floats, frozen
from .._kernels.woodbury.filter import Sequential, run
from .._system.memory import require, spans
from .._system.progress import working
from .._types import Array
from . import filtered_gaps, gaps, kronecker
from .direct import LOG_2PI
from .engines.fold import head_lengths, part, pays
from .engines.unknowns import require_identified, require_room, unknowns_of
from .engines.woodbury.engine import Woodbury
from .inputs.covariance import Blocks
from .inputs.problem import NO_INDICES, Problem, make_problem
from .inputs.structured import CovarianceLike
from .ladder import excess, warn_if_inaccurate
from .results import Filtered

_WORTH_SEPARATING = 40  # coefficients, below which k calls cost more than one
_FOLDED_EXCESS = 0.01  # the filter has only its pivots to judge a fold by, so they must pass with room to spare


class _Samples(NamedTuple):
    """The filter for c samples that share the design and the covariances."""

    beta: Array  # (T, m, c)
    innovations: Array  # (T, k, c)
    cov: Array  # (T, k, k)
    loglike: Array  # (T, c)
    excess: float  # as in `ladder.excess`


def filtered(
    y: ArrayLike,
    design: ArrayLike,
    H: CovarianceLike,
    Q: CovarianceLike,
    *,
    b0: ArrayLike | None = None,
    P0: CovarianceLike | None = None,
) -> Filtered:
    """Estimate the coefficients at each date from the data up to that date: the Kalman filter.

    Parameters
    ----------
    y, design, H, Q, b0, P0
        As for `smooth`.

    Returns
    -------
    Filtered
        ``beta`` (T, m), ``predicted`` (T, m), ``innovations`` (T, k), ``innovation_cov`` (T, k, k),
        ``loglike_obs`` (T,) and their sum ``loglike``. Under a diffuse start, whatever the data up to a
        date cannot yet identify is NaN. So is ``innovation_cov`` where the design is.
    """
    problem = make_problem(y, design, H, Q, b0=b0, P0=P0)
    T, k, m = problem.shape
    require(8 * T * (3 * m + 2 * k * k), f"the filter for T = {T}, k = {k}, m = {m}", "use smooth, or fewer lags")
    with working("Filtering"):
        result, worst = _separated(problem) or _whole(problem)
    warn_if_inaccurate(worst, "auto")
    unknown = np.isnan(as_floats(design, "design")).reshape(len(result.beta), -1).any(axis=1)
    result.innovation_cov[unknown & np.isnan(result.innovations).all(axis=1)] = np.nan
    return result


def _whole(problem: Problem) -> tuple[Filtered, float]:
    """The filter, and its error as in `ladder.excess`."""
    beta, innovations, cov, loglike, error = _filter(problem, problem.y[..., None], problem.b0[:, None])
    return Filtered(beta[..., 0], _predicted(problem, beta[..., 0]), innovations[..., 0], cov, loglike[:, 0]), error


def _separated(problem: Problem) -> tuple[Filtered, float] | None:
    """Likewise through the independent equations G^-1 y, if the problem has them and they can fill its gaps."""
    T, k, m = problem.shape
    if m < _WORTH_SEPARATING or (equations := kronecker.find(problem) or gaps.equations_of(problem)) is None:
        return None
    G, (y, start), worst = equations.G, equations.rotated_sides(), equations.excess
    dates, series = np.nonzero(~np.isnan(equations.problem.y) & np.isnan(problem.y))
    impulses, slot = gaps.impulses(T, dates)
    count, responses = impulses.shape[2], []
    beta, innovations, variances, loglike = np.empty((T, m // k, k)), np.empty((T, k)), np.empty((T, k)), np.zeros(T)
    for one, columns in equations.groups:
        found = _filter(one, *gaps.with_impulses(impulses, y[:, columns], start[:, columns]))
        beta[..., columns], innovations[:, columns] = found.beta[..., count:], found.innovations[:, 0, count:]
        variances[:, columns], worst = found.cov[:, 0], max(worst, found.excess)
        loglike += found.loglike[:, count:].sum(axis=1)
        responses.append(np.concatenate([found.beta[..., :count], found.innovations[..., :count]], axis=1))
    # The Jacobian of the rotation, which on a date that identifies a diffuse direction cancels with the start's.
    loglike -= np.isfinite(innovations[:, 0]) * np.linalg.slogdet(G)[1]
    state = filtered_gaps.Rotated(beta, innovations, variances, (G * variances[:, None]) @ G.T, loglike)
    if count:
        worst = max(
            worst, filtered_gaps.learn(equations, dates, series, [each[..., slot] for each in responses], state)
        )
        if worst > 1:
            return None
    path, innovations = (beta.reshape(-1, k) @ G.T).reshape(T, m), innovations @ G.T
    innovations[dates, series] = np.nan
    return Filtered(path, _predicted(problem, path), innovations, state.cov, loglike), worst


def _predicted(problem: Problem, beta: Array) -> Array:
    predicted = np.vstack([problem.b0, beta[:-1]])
    predicted[0, problem.diffuse] = np.nan
    return predicted


def _filter(problem: Problem, y: Array, start: Array) -> _Samples:
    """For samples y (T, k, c) with starts (m, c). An uncertain start is folded into P once the data determine it."""
    if len(problem.diffuse):
        require_room(problem, len(problem.diffuse))
    for cut in head_lengths(problem) if pays(problem) and (len(problem.diffuse) or problem.P0 is not None) else ():
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):  # overflow shows in the error estimates
            if (folded := _folded(problem, y, start, cut)).excess <= _FOLDED_EXCESS:
                return folded
    try:
        wide, engine = True, Woodbury(problem, None, variances=False, forecast_cov=True)
    except np.linalg.LinAlgError:  # with a singular H, the start's own spread may be what keeps a pivot positive
        wide, engine = False, Woodbury(problem, problem.P0, variances=False, forecast_cov=True)
    try:
        return _substitute(problem, engine, wide, y, start)[0]
    except np.linalg.LinAlgError:
        require_identified(problem)
        raise


def _folded(problem: Problem, y: Array, start: Array, cut: int) -> _Samples:
    """The start is carried as unknowns before date `cut`, and as a part of P from there on."""
    head = part(problem, slice(cut), slice(cut))
    engine = Woodbury(head, None, variances=False, forecast_cov=True)
    early, state = _substitute(head, engine, True, y[:cut], start)
    d = len(state.R)
    spread = solve_triangular(state.R[:, :d], state.a[:, :d].T, trans="T", check_finite=False)
    P = Blocks(frozen((engine.last_block(np.square(spread).sum(axis=0)) + spread.T @ spread)[None]))
    tail = part(problem, slice(cut, None), slice(cut, None))._replace(P0=P, diffuse=NO_INDICES)
    late, _ = _substitute(tail, Woodbury(tail, P, variances=False, forecast_cov=True), False, y[cut:], early.beta[-1])
    beta, innovations, cov, loglike = (np.concatenate(pair) for pair in zip(early[:4], late[:4], strict=True))
    return _Samples(beta, innovations, cov, loglike, max(early.excess, late.excess))


def _substitute(problem: Problem, engine: Woodbury, wide: bool, y: Array, start: Array) -> tuple[_Samples, Sequential]:
    """The filter and its last state. With `wide`, the engine was built without P0."""
    T, k, m = problem.shape
    c = start.shape[1]
    unknowns = unknowns_of(problem, wide)
    d, n_wide = unknowns.n_start, unknowns.n_wide
    prior = (np.arange(d) < n_wide).astype(float)
    state = Sequential(
        a=np.ascontiguousarray(np.hstack([unknowns.start[:, :d], start])),
        R=prior[:, None] * np.eye(d, d + c),
        delta=np.eye(d + c, c, -d),
        sizes=prior,
        firsts=np.zeros((d, d + 2)),
        rows=np.zeros((4, k, d + c)),
        beta=np.empty((T, m, c)),
        innovations=np.empty((T, k, c)),
        forecast_cov=engine.work.forecast_cov,
        deviance=np.zeros((T, c)),
    )
    y = frozen(y)
    for first, stop in spans(T, 20 * (m + k) * (d + c) * (k + d)):
        run(engine.model, engine.gains, y, state, first, stop)
    if not state.R.diagonal().all():
        raise np.linalg.LinAlgError("the start is too poorly determined to be computed in float64")

    observed = np.broadcast_to(problem.observed, (T, k))
    roots = np.where(observed, engine.gains.Linv.diagonal(axis1=1, axis2=2), 1.0)
    shared = LOG_2PI * observed.sum(axis=1) - 2 * np.log(roots).sum(axis=1)
    _add_identifying_rows(shared, state.firsts[n_wide:, n_wide:])
    deviance = state.deviance + shared[:, None]
    if not np.isfinite(deviance).all():
        raise np.linalg.LinAlgError("the solution overflows; rescale the data")
    error = excess(engine.beta_error, 0.0)
    return _Samples(state.beta, state.innovations, state.forecast_cov, -deviance / 2, error), state


def _add_identifying_rows(deviance: Array, firsts: Array) -> None:
    """A row that identifies a diffuse direction adds the log of its squared distance from the earlier such rows."""
    if len(firsts):
        firsts = firsts[np.lexsort((firsts[:, -1], firsts[:, -2]))]
        columns = firsts[:, :-2].T
        columns = columns[np.argsort(-np.abs(columns).max(axis=1))]  # large rows first keeps QR accurate in any units
        distances = np.abs(np.linalg.qr(columns)[1].diagonal())
        np.add.at(deviance, firsts[:, -2].astype(int), 2 * np.log(distances))
