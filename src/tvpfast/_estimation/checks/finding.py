"""What a rule reports, and how several reports make one warning."""

from collections.abc import Sequence
from typing import NamedTuple

USE_ADAPTIVE = 'use method="adaptive"'


class Finding(NamedTuple):
    """Both parts are clauses, with no capital and no full stop."""

    fault: str
    advice: str
    degenerate: bool = True  # whether the path or its bands are wrong, and not just based on less than one would think

    @classmethod
    def of(cls, text: str) -> "Finding":
        """From a method's own warning, whose last sentence is its advice."""
        fault, _, advice = text.removesuffix(".").rpartition(". ")
        return cls(fault, advice[0].lower() + advice[1:]) if fault else cls(advice, USE_ADAPTIVE)


def message(findings: Sequence[Finding]) -> str:
    """A sentence of what is wrong, and one of what to do."""
    advice: list[str] = []
    for finding in sorted(findings, key=lambda finding: USE_ADAPTIVE not in finding.advice):
        if not any(finding.advice in earlier for earlier in advice):
            advice.append(finding.advice)
    sentences = "; and ".join(finding.fault for finding in findings), "; ".join(advice)
    return " ".join(f"{sentence[0].upper()}{sentence[1:]}." for sentence in sentences)


def listed(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
