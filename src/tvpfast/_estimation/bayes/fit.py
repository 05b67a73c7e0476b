"""``method="bayes"``: the posterior of the path, H and Q under Primiceri's prior."""

from numbers import Real
from typing import Any

import numpy as np

from ..._arguments import as_count, check_flag
from ..._kernels.bayes.path import Totals
from ..._system.limits import within
from ..._system.parallel import root_seed, stream
from ..._types import Seed
from ..common.estimate import Step
from ..common.regression import Regression
from .chains import Sampler, run_chains
from .estimate import BayesEstimate
from .gibbs import Gibbs
from .path_sampler import squared, state_problem
from .primiceri import Primiceri
from .prior import error_prior, training_prior
from .report import report
from .sampled import Sampled, posterior_path
from .volatile import VolatileEstimate


def fit_bayes(
    data: Regression,
    *,
    draws: int = 2000,
    burn: int = 500,
    chains: int = 4,
    training: int | None = None,
    drift: float = 0.01,
    volatility: bool = False,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    mse: str | None = "diag",
) -> Sampled:
    """Posterior means and variances from `chains` Gibbs chains of `draws` sweeps, each after `burn` more.

    `training` and `drift` set the prior: see `training_prior`. With `volatility`, H moves: see `error_prior`.
    """
    draws, burn, chains = as_count(draws, "draws", 4), as_count(burn, "burn", 0), as_count(chains, "chains")
    counts = {"draws": draws, "burn": burn, "chains": chains, "chains times (burn + draws)": chains * (burn + draws)}
    for name, count in counts.items():
        within("draws", count, name)
    check_flag(volatility, "volatility")
    if isinstance(drift, bool) or not isinstance(drift, Real) or not 1e-100 < float(drift) < 1e100:
        raise ValueError(f"drift must be a positive number, such as 0.01, not {drift!r}")
    prior, skipped = training_prior(data, training, float(drift), volatility)
    problem, root = state_problem(data.rows(slice(skipped, None)), prior.mean, prior.cov), root_seed(seed)
    gibbs: Sampler = Primiceri(problem, prior, error_prior(prior)) if volatility else Gibbs(problem, prior)
    record = run_chains(gibbs, draws, burn, chains, root, n_jobs, progress if mse else False)

    means, offset = Totals(*(total / (draws * chains) for total in record.totals)), data.k * data.intercept
    smoothed, Q = posterior_path(data, problem, means, bool(mse)), means.Q[offset:, offset:]
    Q_roots, *errors, end_means, end_covs = map(np.array, zip(*record.kept, strict=True))
    fields: dict[str, Any] = {
        "data": data,
        "label": "Bayes, stochastic volatility" if volatility else "Bayes",
        "history": (Step.of("Bayes", smoothed.loglike, means.H, Q, data),),
        "Q": Q,
        "solved": smoothed,
        "skipped": skipped,
        "prior_mean": prior.mean,
        "prior_cov": prior.cov,
        "Q_roots": Q_roots,
        "chains": chains,
        "end_means": end_means,
        "end_covs": end_covs,
    }
    if mse:
        kept, pairs = squared(errors[0]), data.k * (data.k - 1) // 2
        own = (
            {"S_draws": kept[:, :pairs, :pairs], "W_draws": kept[:, pairs:, pairs:]}
            if volatility
            else {"H_draws": kept}
        )
        fields |= report(data, gibbs, record, burn, own | {"Q_draws": squared(Q_roots[:, offset:])})
    if not isinstance(gibbs, Primiceri):
        b0, P0 = prior.mean[offset:], prior.cov[offset:, offset:]
        return BayesEstimate(H=means.H[0], b0=b0, P0=P0, H_roots=errors[0], **fields)
    return VolatileEstimate(
        H=means.H,
        spread=means.spread,
        error_mean=gibbs.errors.mean,
        error_cov=gibbs.errors.cov,
        step_roots=errors[0],
        error_paths=errors[1],
        end_errors=errors[1][:, :, -1].copy(),
        seed=int(stream(root, chains).integers(2**53)),
        **fields,
    )
