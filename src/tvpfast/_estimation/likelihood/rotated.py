"""`Passes` through the independent parts that `held` describes."""

from copy import copy
from typing import NamedTuple

import numpy as np

from ..._arguments import frozen
from ..._solvers.gaps import completed
from ..._solvers.inputs.problem import Problem
from ..._types import Array, Mask
from .effects import Effects
from .families import Family, Proportional, Scores, Slopes, mean_root
from .held import Part, Rotation, diffuse_mask
from .passes import Passes, StandIn
from .weights import Weights


class StandIns(NamedTuple):
    """A `StandIn` for each part, with a centre that holds under every rotation."""

    b0: Array  # of the series before they are rotated
    parts: tuple[StandIn, ...]


class Frame(NamedTuple):
    """What every rotation of a problem starts from.

    A wide stand-in on collinear regressors loses many digits, so those that are diffuse in every equation are whitened.
    That would mix the entries of N, which only a model with no odd equation has a use for.
    """

    problem: Problem  # with zeros in its gaps, and the regressors x̃
    family: Family
    odd: Mask
    gaps: Effects
    basis: Array  # (n, n): x = x̃ basis
    roots: Array  # as the family's, for x̃

    @classmethod
    def of(cls, problem: Problem, family: Family, odd: Mask) -> "Frame":
        problem, missing = (problem, np.zeros(problem.y.shape, bool)) if problem.whole_dates else completed(problem)
        x, basis, columns = family.x, np.eye(len(family.free)), diffuse_mask(problem).all(axis=1)
        if odd.any() and columns.any():
            seen = np.broadcast_to(problem.observed[:, 0], len(x))
            basis[np.ix_(columns, columns)] = mean_root(x[:, columns], seen)
            b0 = basis @ problem.b0.reshape(len(basis), -1)
            problem = problem._replace(X=frozen((x @ np.linalg.inv(basis))[:, None]), b0=b0.ravel())
        roots = np.eye(len(basis)) * family.free.T[:, None] if family.roots is None else family.roots
        return cls(problem, family, odd, Effects.of_gaps(missing), basis, roots @ basis.T)


class Rotated:
    """For weights whose scales and jumps are left out. The factorisations of `spent` are overwritten."""

    def __init__(
        self, frame: Frame, weights: Weights, stand_in: StandIns | None, scored: bool, spent: "Rotated | None"
    ) -> None:
        problem = frame.problem
        self.frame, self.family, self.k = frame, frame.family, len(frame.odd)
        self.rotation, self.parts, problems = self._split(weights)
        self._jacobian = self.rotation.jacobian(problem) - self.k * float(np.log(np.abs(frame.basis.diagonal())).sum())
        self._y, self._b0 = problem.y, stand_in.b0 if stand_in else problem.b0
        self.passes: list[Passes] = [
            Passes(
                problems[i],
                stand_in.parts[i] if stand_in else None,
                scored=scored,
                sides=part.sides(self._y, self._b0),
                spent=spent.passes[i] if spent else None,
            )
            for i, part in enumerate(self.parts)
        ]

    def _split(self, weights: Weights) -> tuple[Rotation, list[Part], list[Problem]]:
        """The rotation for the weights, its parts, and their problems."""
        assert isinstance(self.family, Proportional)
        frame, w = self.frame, weights.drift[0]
        rotation, shares = Rotation.of(weights.sigma, frame.odd), (1 - w, w / self.family.count)
        parts = rotation.parts()
        return rotation, parts, [part.problem(frame.problem, weights.sigma, *shares, frame.roots) for part in parts]

    @property
    def loglike(self) -> float:
        return sum(passes.loglike for passes in self.passes) + self._jacobian

    @property
    def squares(self) -> float:
        return sum(passes.squares for passes in self.passes)

    @property
    def error(self) -> float:
        return max(passes.error for passes in self.passes)

    @property
    def strain(self) -> float:
        return sum(passes.strain for passes in self.passes)

    def less(self, shift: Array, scored: bool) -> "Rotated":
        """The same factorisations, for the data less `shift` (T, k)."""
        new = copy(self)
        new._y = self._y - shift
        new.passes = [
            passes.through(part.sides(new._y, self._b0), True, scored)
            for part, passes in zip(self.parts, self.passes, strict=True)
        ]
        return new

    def stand_in(self, width: float, *more: Array) -> StandIns:
        """As `Passes.stand_in`, with `more` for each part or for none."""
        b0 = np.hstack([passes.sides[1].reshape(len(self.family.free), -1) for passes in self.passes])
        parts = tuple(passes.stand_in(width, *more[i : i + 1]) for i, passes in enumerate(self.passes))
        return StandIns(np.linalg.solve(self.rotation.G, b0.T).T.ravel(), parts)

    def scores(self, roots: Array | None = None) -> Scores:
        """Those of the original series. If any equation is odd, D is summed over the dates and there is no N."""
        G, (T, n), frame = self.rotation.G, self.family.x.shape, self.frame
        found = [
            passes.scores(None if roots is None else frame.roots[part.like])
            for part, passes in zip(self.parts, self.passes, strict=True)
        ]
        u = np.hstack([each.u.reshape(T, -1) for each in found]) @ G
        r = (np.hstack([each.r.reshape(T * n, -1) for each in found]) @ G).reshape(T, n, -1)
        r = frame.basis.T @ r if frame.odd.any() else r
        return Scores(u[..., None], r.reshape(T, -1, 1), *self._variances(found, roots is not None))

    def _variances(self, found: list[Scores], summed: bool) -> tuple[Array, Array, Array]:
        """D, N and, if `summed`, `across`, from the parts' scores."""
        if self.frame.odd.any():
            pairs = list(zip(self.parts, found, strict=True))
            D = np.sum([part.restored(each.D.sum(axis=0)) for part, each in pairs], axis=0)[None]
            across = np.sum([part.restored(each.across) for part, each in pairs], axis=0)
            return D, np.empty((0, self.family.free.size)), across
        (only,), precision = found, self.rotation.G.T @ self.rotation.G
        N = (only.N[..., None] * precision.diagonal()).reshape(len(only.N), -1)
        return only.D * precision, N, only.across * precision if summed else only.across

    def information(self, slopes: Slopes, d_sigma: Array) -> Array:
        """For Σ and the drift. Each effect on a rotated series mixes k columns, so only those are whitened."""
        (T, _, k), p = slopes.sigma_effects.shape, len(d_sigma)
        total = np.zeros((p + 1, p + 1))
        for part, passes in zip(self.parts, self.passes, strict=True):
            e, copies = part.shape
            columns = np.zeros((T, e, e * k + copies))
            for i, equation in enumerate(part.like):
                columns[:, i, i * k : (i + 1) * k] = slopes.sigma_effects[:, equation]
            columns[..., e * k :] = (slopes.drift_effects[..., 0] @ part.G.T).reshape(T, e, copies)
            loadings = np.zeros((p + 1, copies, e * k + copies))
            loadings[:p, :, : e * k], loadings[p, :, e * k :] = (
                (part.G @ d_sigma).reshape(p, copies, -1),
                np.eye(copies),
            )
            weighted = loadings.reshape(-1, e * k + copies) @ passes.gram(frozen(columns))
            total += weighted.reshape(p + 1, -1) @ loadings.reshape(p + 1, -1).T
        return total / 2
