"""`filtered`: the coefficient path with no look-ahead."""

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import as_floats, frozen
from .._kernels.woodbury import filter as sequential
from .._system.memory import require, spans
from .._system.progress import working
from .._types import Array
from . import kronecker
from .direct import LOG_2PI
from .engines.unknowns import require_identified, require_room, unknowns_of
from .engines.woodbury.engine import Woodbury
from .inputs.problem import Problem, make_problem
from .inputs.structured import CovarianceLike
from .ladder import excess, warn_if_inaccurate
from .results import Filtered

_WORTH_SEPARATING = 40  # coefficients, below which k calls cost more than one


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
    equations = kronecker.find(problem) if m >= _WORTH_SEPARATING else None
    with working("Filtering"):
        result, worst = _filter(problem) if equations is None else _filter_equations(equations)
    warn_if_inaccurate(worst, "auto")
    unknown = np.isnan(as_floats(design, "design")).reshape(len(result.beta), -1).any(axis=1)
    result.innovation_cov[unknown & np.isnan(result.innovations).all(axis=1)] = np.nan
    return result


def _filter_equations(equations: kronecker.Equations) -> tuple[Filtered, float]:
    """Filter each of the independent equations G^-1 y, and rotate the results back."""
    problem, G, worst = equations.problem, equations.G, equations.excess
    T, k, m = problem.shape
    y, start = equations.rotated_sides()
    beta, innovations, variances, loglike = np.empty((T, m // k, k)), np.empty((T, k)), np.empty((T, k)), np.zeros(T)
    for group in equations.groups:
        for i in range(k)[group.columns]:
            one, error = _filter(group.problem._replace(y=frozen(y[:, i : i + 1]), b0=start[:, i]))
            beta[..., i], innovations[:, i] = one.beta, one.innovations[:, 0]
            variances[:, i], loglike, worst = one.innovation_cov[:, 0, 0], loglike + one.loglike_obs, max(worst, error)
    # The Jacobian of the rotation, which on a date that identifies a diffuse direction cancels with the start's.
    loglike -= np.isfinite(innovations[:, 0]) * np.linalg.slogdet(G)[1]
    path = (beta.reshape(-1, k) @ G.T).reshape(T, m)
    return Filtered(path, _predicted(problem, path), innovations @ G.T, (G * variances[:, None]) @ G.T, loglike), worst


def _predicted(problem: Problem, beta: Array) -> Array:
    predicted = np.vstack([problem.b0, beta[:-1]])
    predicted[0, problem.diffuse] = np.nan
    return predicted


def _filter(problem: Problem) -> tuple[Filtered, float]:
    """The filter, and its error as in `ladder.excess`."""
    T, k, m = problem.shape
    if len(problem.diffuse):
        require_room(problem, len(problem.diffuse))
    try:
        wide, engine = True, Woodbury(problem, None, variances=False, forecast_cov=True)
    except np.linalg.LinAlgError:  # with a singular H, the start's own spread may be what keeps a pivot positive
        wide, engine = False, Woodbury(problem, problem.P0, variances=False, forecast_cov=True)
    unknowns = unknowns_of(problem, wide)
    d, n_wide = unknowns.n_start, unknowns.n_wide
    prior = (np.arange(d) < n_wide).astype(float)
    state = sequential.Sequential(
        a=np.column_stack([unknowns.start, problem.b0]),
        R=prior[:, None] * np.eye(d, d + 1),
        delta=np.eye(1, d + 1, d)[0],
        sizes=prior,
        firsts=np.zeros((d, d + 2)),
        rows=np.zeros((4, k, d + 1)),
        beta=np.empty((T, m)),
        innovations=np.empty((T, k)),
        forecast_cov=engine.work.forecast_cov,
        deviance=np.zeros(T),
    )
    for start, stop in spans(T, 20 * (m + k) * (d + 1) * (k + d)):
        sequential.run(engine.model, engine.gains, problem.y, state, start, stop)
    if not state.R.diagonal().all():
        require_identified(problem)
        raise np.linalg.LinAlgError("the start is too poorly determined to be computed in float64")

    observed = np.broadcast_to(problem.observed, (T, k))
    roots = np.where(observed, engine.gains.Linv.diagonal(axis1=1, axis2=2), 1.0)
    deviance = state.deviance + LOG_2PI * observed.sum(axis=1) - 2 * np.log(roots).sum(axis=1)
    _add_identifying_rows(deviance, state.firsts[n_wide:, n_wide:])
    if not np.isfinite(deviance).all():
        raise np.linalg.LinAlgError("the solution overflows; rescale the data")
    result = Filtered(state.beta, _predicted(problem, state.beta), state.innovations, state.forecast_cov, -deviance / 2)
    return result, excess(engine.beta_error, 0.0)


def _add_identifying_rows(deviance: Array, firsts: Array) -> None:
    """A row that identifies a diffuse direction adds the log of its squared distance from the earlier such rows."""
    if len(firsts):
        firsts = firsts[np.lexsort((firsts[:, -1], firsts[:, -2]))]
        columns = firsts[:, :-2].T
        columns = columns[np.argsort(-np.abs(columns).max(axis=1))]  # large rows first keeps QR accurate in any units
        distances = np.abs(np.linalg.qr(columns)[1].diagonal())
        np.add.at(deviance, firsts[:, -2].astype(int), 2 * np.log(distances))
