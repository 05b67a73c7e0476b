"""``method="bayes"``: the posterior of the path, H and Q under Primiceri's prior."""

from numbers import Real
from typing import Any

import numpy as np

from ..._arguments import as_count
from ..._solvers.results import Smoothed
from ..._solvers.smoothing import solve
from ..._types import Array, Seed
from ..common.estimate import Step
from ..common.regression import Regression
from .chains import Record, run_chains, trace_names
from .convergence import diagnose_chains
from .estimate import BayesEstimate
from .gibbs import Gibbs
from .mixture import Mixture
from .prior import training_prior

_WORST_RHAT, _LEAST_ESS = 1.05, 100
_WORST_ROUNDING = 1e-5  # far below the Monte Carlo error of any run


def fit_bayes(
    data: Regression,
    *,
    draws: int = 2000,
    burn: int = 500,
    chains: int = 4,
    training: int | None = None,
    drift: float = 0.01,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    mse: str | None = "diag",
) -> BayesEstimate:
    """Posterior means and variances from `chains` Gibbs chains of `draws` sweeps, each after `burn` more.

    `training` and `drift` set the prior: see `training_prior`.
    """
    as_count(draws, "draws", 4)
    as_count(burn, "burn", 0)
    as_count(chains, "chains")
    if isinstance(drift, bool) or not isinstance(drift, Real) or not 1e-100 < float(drift) < 1e100:
        raise ValueError(f"drift must be a positive number, such as 0.01, not {drift!r}")
    prior, skipped = training_prior(data, training, float(drift))
    y, design = data.y[skipped:], data.design[skipped:]
    gibbs = Gibbs(y, np.column_stack([np.ones(len(y)), design]) if data.intercept else design, prior)
    record = run_chains(gibbs, draws, burn, chains, seed, n_jobs, progress if mse else False)

    shift, squares, products, H, Q = (total / (draws * chains) for total in record.totals)
    offset = data.k * data.intercept
    mixture = Mixture(gibbs.problem, record.kept, skipped, offset, prior.mean + shift, squares - shift**2)
    beta, v = mixture.on_all_dates(mixture.mean), mixture.mean[-1, :offset] if offset else None
    at_means = solve(gibbs.problem.with_covariances(H, Q), mse=None)
    smoothed = Smoothed(
        beta=beta,
        var=mixture.on_all_dates(mixture.var) if mse else None,
        cov=None,
        loglike=at_means.loglike,
        resid=data.y - data.signal(beta) - (0.0 if v is None else v),
        state_resid=np.diff(beta, axis=0, prepend=beta[:1]),
        solver="woodbury",
        intercept=v,
        intercept_cov=products - np.outer(shift[-1, :offset], shift[-1, :offset]) if offset else None,
    )
    Q, b0, P0 = Q[offset:, offset:], prior.mean[offset:], prior.cov[offset:, offset:]
    return BayesEstimate(
        data=data,
        label="Bayes",
        history=(Step.of("Bayes", smoothed.loglike, H, Q, data),),
        H=H,
        Q=Q,
        b0=b0,
        P0=P0,
        solved=smoothed,
        skipped=skipped,
        prior_mean=prior.mean,
        prior_cov=prior.cov,
        H_roots=np.array([roots.H for roots in record.kept]),
        Q_roots=np.array([roots.Q for roots in record.kept]),
        **(_report(data, gibbs, mixture, record, burn) if mse else {}),
    )


def _report(data: Regression, gibbs: Gibbs, mixture: Mixture, record: Record, burn: int) -> dict[str, Any]:
    """The fields of `Estimate` that describe the run."""
    equations = list(data.equations or map(str, range(data.k)))
    intercepts = [f"{name}:const" if data.k > 1 else "const" for name in equations[: mixture.offset]]
    names = trace_names(gibbs, equations, [*intercepts, *(data.names or map(str, range(data.m)))])
    rhat, ess = diagnose_chains(record.traces)
    converged = bool(rhat.max() <= _WORST_RHAT and ess.min() >= _LEAST_ESS)
    trouble = None
    if record.rounding > _WORST_ROUNDING:
        trouble = (
            f"rounding may have moved the draws by {record.rounding:.0e}, relatively; "
            "look for nearly collinear regressors or an explosive series"
        )
    elif not converged:
        trouble = (
            f"the chains have not converged: R-hat is {rhat.max():.3f} for {names[rhat.argmax()]} (at most "
            f"{_WORST_RHAT} is wanted) and the effective sample size is {ess.min():.0f} for {names[ess.argmin()]} "
            f"(at least {_LEAST_ESS}); raise draws and burn"
        )
    notes = ["H and Q are posterior means, and the log-likelihood is at them. The bands include their uncertainty."]
    if mixture.skipped:
        notes.append(
            f"The first {mixture.skipped} dates set the prior and are not in the likelihood. "
            "The path is flat over them, at its first value after them."
        )
    chains, draws, _ = record.traces.shape
    details = {
        "converged": converged,
        "diagnostics": {"quantity": names, "rhat": rhat, "ess": ess},
        "training": mixture.skipped,
        "H_draws": _squared([roots.H for roots in record.kept]),
        "Q_draws": _squared([roots.Q[mixture.offset :] for roots in record.kept]),
    }
    facts = (
        ("Draws", f"{chains} x {draws}, each chain after {burn} discarded"),
        ("Converged", f"{'yes' if converged else 'NO'} (R-hat up to {rhat.max():.3f}, ESS from {ess.min():.0f})"),
    )
    return {"details": details, "facts": facts, "notes": tuple(notes), "degenerate": trouble}


def _squared(roots: list[Array]) -> Array:
    return np.array([root @ root.T for root in roots])
