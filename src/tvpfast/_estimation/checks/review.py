"""The checks that follow a user's own fit. Refits inside bootstraps and backtests skip them."""

from dataclasses import replace

from ..._errors import DegenerateFitWarning, warn
from ..common.estimate import Estimate
from ..common.gaps import DROP_THEM, costly_gaps
from ..common.gaussian import Gaussian
from ..common.regression import Regression
from ..methods import Estimator
from .discards import discarded_updates
from .finding import Finding, message
from .nested import worse_than_constant
from .persistence import persistent_error
from .start import known_start

PAPER = ("ols", "fgls", "fgls-fitted")  # the methods whose H and Q are neither given nor chosen by their likelihood
_LEARNT = ("ml", "adaptive", "bayes")


def reviewed_fit(estimator: Estimator, data: Regression) -> Estimate:
    """A user's fit, with its warning. Any method's refusal for too few rows says if gaps are the cause."""
    try:
        estimate = estimator(data)
    except ValueError as error:
        if str(error).startswith("too few rows") and DROP_THEM not in str(error) and (gaps := costly_gaps(data)):
            raise ValueError(f"{str(error).partition(';')[0]}. The {gaps}: {DROP_THEM}") from None
        raise
    return review(estimate, estimator)


def review(estimate: Estimate, estimator: Estimator) -> Estimate:
    """Warn once if the fit may mislead, and return it with what was said."""
    findings = [finding for finding in _findings(estimate, estimator) if finding]
    if not findings:
        if estimate.degenerate:
            warn(estimate.degenerate, DegenerateFitWarning)
        return estimate
    if estimate.degenerate:
        findings.insert(0, Finding.of(estimate.degenerate))
    text = message(findings)
    if not any(finding.degenerate for finding in findings):
        warn(text)
        return estimate
    warn(text, DegenerateFitWarning)
    return replace(estimate, degenerate=text)


def review_appended(before: Estimate, after: Estimate) -> None:
    """Warn if the filter discarded the update of an appended date."""
    if finding := discarded_updates(after, first=len(before.data.y)):
        warn(message([finding]))


def _findings(estimate: Estimate, estimator: Estimator) -> list[Finding | None]:
    data, method, findings = estimate.data, estimator.method, []
    if isinstance(estimate, Gaussian) and method in (*PAPER, "gls", "ml"):
        if method in PAPER and not estimate.degenerate:
            findings.append(worse_than_constant(estimate, estimate.constant))
        if estimate.P0 is None and "b0" not in estimator.given:
            findings.append(known_start(estimate, estimate.constant))
    if method in _LEARNT:
        findings.append(persistent_error(estimate, method))
    findings.append(discarded_updates(estimate))
    if gaps := costly_gaps(data):
        findings.append(Finding(f"the {gaps}", DROP_THEM, degenerate=False))
    return findings
