"""`Passes` for Q = λ I, through k independent equations.

Along the principal axes of H the errors are independent, and so are the steps, since I looks the same along any axes.
Scaled to errors of unit variance, the equation for an eigenvalue h has Q = λ / h.
"""

import numpy as np

from ..._solvers.inputs.covariance import cholesky, principal_axes
from ..._solvers.inputs.problem import Problem
from ..._system.memory import fits
from ..._types import Array
from .families import Family, Scalar, Scores
from .held import Part, Rotation, count_gaps, unlike_the_rest
from .rotated import Rotated
from .weights import Weights

# Below this T k m², one factorisation takes less time than the calls that are made for k of them.
_LEAST_WORK = 1.5e7


def separates(problem: Problem, family: Family) -> bool:
    """Whether the equations are all alike under Q = λ I, and separating them pays and fits in memory."""
    T, k, m = problem.shape
    if not isinstance(family, Scalar) or k == 1 or T * k * m * m < _LEAST_WORK:
        return False
    if (odd := unlike_the_rest(problem, family)) is None or odd.any() or (gaps := count_gaps(problem)) > m // 4:
        return False
    paths = 22 + 4 * gaps * (1 + problem.intercept)  # arrays of T x m at the peak, as measured
    return fits(8 * (T * (paths * m + 4 * k * k) + 2 * k**4))


class Separated(Rotated):
    """A part for each axis. They are in the order of their variances, so a part's stand-in suits nearby weights."""

    def _split(self, weights: Weights) -> tuple[Rotation, list[Part], list[Problem]]:
        frame, (sd, axes) = self.frame, principal_axes(cholesky(weights.sigma).T)
        rotation = Rotation(axes.T / sd[:, None], 0, np.zeros(self.k, np.intp))
        parts, drifts = [Part(row[None], rotation.like[:1]) for row in rotation.G], weights.drift[0] / sd**2
        problems = [
            part.problem(frame.problem, weights.sigma, 1.0, drift, frame.roots)
            for part, drift in zip(parts, drifts, strict=True)
        ]
        return rotation, parts, problems

    def _variances(self, found: list[Scores], summed: bool) -> tuple[Array, Array, Array]:
        G, D, N = self.rotation.G, np.hstack([each.D[:, 0] for each in found]), np.stack([each.N for each in found])
        return (G.T * D[:, None]) @ G, (N.reshape(self.k, -1).T @ np.square(G)).reshape(len(D), -1), np.empty((0, 0))
