"""`Effects` through a factorisation that is whole or in parts."""

from functools import cached_property

import numpy as np

from ..._types import Array
from .effects import Effects
from .held import Part
from .passes import Passes
from .rotated import Rotated


class Response:
    """Of effects S, less what the start and, if asked, a constant `intercept` explain.

    Attributes
    ----------
    gram, with_data : ndarray, (P, P) and (P,)
        S'Ω^-1 S and S'Ω^-1 y.
    """

    def __init__(self, base: Passes | Rotated, effects: Effects, intercept: bool, scored: bool) -> None:
        count = len(effects.equations)
        self.gram, self.with_data = np.zeros((count, count)), np.zeros(count)
        self._parts: list[tuple[Part, Passes, Array]] = []
        parts, each = (base.parts, base.passes) if isinstance(base, Rotated) else ([Part.whole(base.problem)], [base])
        for part, data in zip(parts, each, strict=True):
            y, loadings = part.effects(effects)
            passes = data.through((y, np.zeros((len(data.sides[1]), count))), intercept, scored)
            self.gram += passes.white.T @ passes.white * (loadings.T @ loadings)
            self.with_data += (data.white.T @ passes.white * loadings).sum(axis=0)
            self._parts.append((part, passes, loadings))

    @cached_property
    def u(self) -> Array:
        """Ω^-1 S, (T, k, P)."""
        first, *others = (part.mixed(part.G.T, passes.scored.u, loadings) for part, passes, loadings in self._parts)
        return sum(others, first)

    def start_covariances(self, root: Array) -> list[Array]:
        """What unknowns of covariance root root' add to that of each part's start, summed over its copies."""
        covariance, starts = root @ root.T, ((passes.sides[1], loadings) for _, passes, loadings in self._parts)
        return [start @ (covariance * (loadings.T @ loadings)) @ start.T for start, loadings in starts]
