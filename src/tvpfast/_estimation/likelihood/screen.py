"""The scores of one set of jumps after another, while H and Q stay as they are.

Each jump changes Ω by rank one. So with Ω^-1 s kept for each place, adding or removing one takes no pass.
"""

import numpy as np

from ..._types import Array
from .effects import Effects
from .shifted import respond
from .surface import Surface
from .weights import Jump, Weights

Jumps = tuple[Jump, ...]


class Screen:
    """At the covariances of `weights`. It lasts until the surface is taken to others.

    As in `Scores`, r is net of a constant intercept, and N takes it as known.
    """

    def __init__(self, surface: Surface, weights: Weights) -> None:
        self.surface, self._base = surface, surface.scored(weights._replace(jumps=()))
        scores = self._base.scores()
        self._r, self._N = scores.r[..., 0], scores.N
        self._jumps: Jumps = ()  # those of N
        self._solved: dict[tuple[int, int, bool], Array] = {}

    def r(self, jumps: Jumps) -> Array:
        """(T, m)."""
        if not jumps:
            return self._r
        r = np.array([self._r[jump[:2]] for jump in jumps])
        u, explained = self._explained(jumps, True, r[:, None])
        return self._r - self._steps(np.tensordot(explained[:, 0], u, 1))

    def N(self, jumps: Jumps) -> Array:
        """(T, m)."""
        self._responses(jumps, False)
        for jump in self._jumps:
            if jump not in jumps:
                self._jumps = tuple(other for other in self._jumps if other != jump)
                self._N = self._N + self._taken(jump)
        for jump in jumps:
            if jump not in self._jumps:
                self._N = self._N - self._taken(jump)
                self._jumps = (*self._jumps, jump)
        return self._N

    def overlap(self, jumps: Jumps, places: Jumps, intercept: bool) -> Array:
        """N between some further `places`, net of a constant `intercept` if asked."""
        gram = respond(self._base, self._effects(places), intercept, False).gram
        if not jumps:
            return gram
        products = self._products(self._responses(jumps, intercept), places)
        return gram - products.T @ self._explained(jumps, intercept, products)[1]

    def _taken(self, jump: Jump) -> Array:
        """What one more jump takes from N."""
        (own,) = self._responses((jump,), False)
        if self._jumps:
            u, explained = self._explained(self._jumps, False, self._products(own[None], self._jumps).T)
            own = own - np.tensordot(explained[:, 0], u, 1)
        steps = self._steps(own)
        share = jump.variance / (1 + jump.variance * max(steps[jump[:2]], 0.0))
        return np.multiply(np.square(steps, out=steps), share, out=steps)

    def _explained(self, jumps: Jumps, intercept: bool, products: Array) -> tuple[Array, Array]:
        """The jumps' `_responses`, and their sizes (J, c) in samples w that have the `products` S'Ω^-1 w."""
        u, sd = self._responses(jumps, intercept), np.sqrt([[jump.variance] for jump in jumps])
        return u, sd * np.linalg.solve(np.eye(len(sd)) + sd * self._products(u, jumps) * sd.T, sd * products)

    def _responses(self, jumps: Jumps, intercept: bool) -> Array:
        """Ω^-1 s for each, (J, T, k), where Ω has no jumps."""
        intercept = intercept and self.surface.problem.intercept
        if new := tuple(jump for jump in jumps if (*jump[:2], intercept) not in self._solved):
            u = respond(self._base, self._effects(new), intercept, True).u
            self._solved |= {(*jump[:2], intercept): u[..., i].copy() for i, jump in enumerate(new)}
        return np.array([self._solved[*jump[:2], intercept] for jump in jumps])

    def _effects(self, jumps: Jumps) -> Effects:
        return Effects.of_jumps(self.surface.family.x, self.surface.problem.shape[1], jumps)

    def _products(self, u: Array, jumps: Jumps) -> Array:
        """u's, (c, J), for scores u (c, T, k) and each jump's effect s."""
        columns, equations = self._effects(jumps)
        return (u.transpose(0, 2, 1) @ columns)[:, equations, range(len(jumps))]

    def _steps(self, u: Array) -> Array:
        """r (T, m) from u (T, k)."""
        r = (self.surface.family.x[:, :, None] * u[:, None]).reshape(len(u), -1)
        np.cumsum(r[::-1], axis=0, out=r[::-1])
        return r
