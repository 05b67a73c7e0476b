"""What a fit says of its chains."""

from typing import Any

from ..._types import Array
from ..common.regression import Regression
from .chains import Record, Sampler, trace_names
from .convergence import diagnose_chains

_WORST_RHAT = 1.05  # rstan's limit; the paper that `convergence` follows asks for 1.01
_LEAST_ESS = 100
_WORST_ROUNDING = 1e-5  # far below the Monte Carlo error of any run


def report(data: Regression, gibbs: Sampler, record: Record, burn: int, kept: dict[str, Array]) -> dict[str, Any]:
    """The fields of `Estimate` that describe the run. `kept` holds the draws that join its details."""
    equations, skipped = list(data.equations or map(str, range(data.k))), len(data.y) - len(gibbs.problem.y)
    intercepts = [f"{name}:const" if data.k > 1 else "const" for name in equations if data.intercept]
    names = trace_names(gibbs, equations, [*intercepts, *(data.names or map(str, range(data.m)))])
    rhat, ess = diagnose_chains(record.traces)
    converged = bool(rhat.max() <= _WORST_RHAT and ess.min() >= _LEAST_ESS)
    trouble = None
    if record.rounding > _WORST_ROUNDING:
        trouble = (
            f"rounding may have moved the draws by {record.rounding:.0e}, relatively. "
            'Use method="adaptive", or look for nearly collinear regressors or an explosive series.'
        )
    elif not converged:
        trouble = (
            f"the chains have not converged: R-hat is {rhat.max():.3f} for {names[rhat.argmax()]} (at most "
            f"{_WORST_RHAT} is wanted) and the effective sample size is {ess.min():.0f} for {names[ess.argmin()]} "
            f"(at least {_LEAST_ESS}). Raise draws and burn."
        )
    notes = ["H and Q are posterior means, and the log-likelihood is at them. The bands include their uncertainty."]
    if skipped:
        notes.append(
            f"The first {skipped} dates set the prior and are not in the likelihood. "
            "The path is flat over them, at its first value after them."
        )
    chains, draws, _ = record.traces.shape
    diagnostics = {"quantity": names, "rhat": rhat, "ess": ess}
    details = {"converged": converged, "diagnostics": diagnostics, "training": skipped, **kept}
    facts = (
        ("Draws", f"{chains} x {draws}, each chain after {burn} discarded"),
        ("Converged", f"{'yes' if converged else 'NO'} (R-hat up to {rhat.max():.3f}, ESS from {ess.min():.0f})"),
    )
    return {"details": details, "facts": facts, "notes": tuple(notes), "degenerate": trouble}
