"""The sweep for a constant H: the path given H and Q, then H and Q given the path."""

import numpy as np

from ..._kernels.bayes.wishart import draw_root
from ..._solvers.inputs.covariance import cholesky
from ..._solvers.inputs.problem import Problem
from ..._types import Array, Mask
from .chains import State
from .path_sampler import PathSampler, Roots
from .prior import InverseWishart, Prior


class Gibbs:
    """A `Sampler` whose state is roots of Q and H."""

    H_dates = 1

    def __init__(self, problem: Problem, prior: Prior) -> None:
        self.problem, self.prior, self.kept_size = problem, prior, len(prior.mean) ** 2

    def start(self, rng: np.random.Generator) -> State:
        h, q = 10 ** rng.uniform(-0.5, 0.5, size=2)
        return q * central_root(self.prior), h * cholesky(self.prior.H.scale)

    def resume(self, state: State, sweeps: int, rng: np.random.Generator) -> "ConstantChain":
        return ConstantChain(self.problem, self.prior, Roots(Q=state[0], H=state[1]), sweeps, rng)

    def watched(self, equations: list[str]) -> list[str]:
        return [f"H[{name}]" for name in equations]


class ConstantChain:
    """A `Chain`. H and Q are independent given the path."""

    def __init__(self, problem: Problem, prior: Prior, roots: Roots, sweeps: int, rng: np.random.Generator) -> None:
        self.sampler, self._rng = PathSampler(problem, roots), rng
        seen = np.asarray(~np.isnan(problem.y).all(axis=1))
        self._seen, self._moving = positions(seen), positions(prior.moving)
        self._H, self._Q = _Wishart(prior.H), _Wishart(prior.Q)
        # Chi variates do not depend on the path, and one call is far cheaper than one for each sweep.
        counts = (prior.H, seen.sum()), (prior.Q, len(seen))
        dof = np.concatenate([part.dof + count - np.arange(len(part.scale)) for part, count in counts])
        self._chi = np.split(np.sqrt(rng.chisquare(dof, (sweeps, len(dof)))), [len(roots.H)], axis=1)
        self._diagonal = self.sampler.drawn.H[0].diagonal()

    def draw_covariances(self, sweep: int) -> None:
        model, drawn, rng = self.sampler.model, self.sampler.drawn, self._rng
        model.H_root[0] = self._H.draw(drawn.errors[self._seen], self._chi[0][sweep], rng).T
        model.Q_root[:, self._moving] = self._Q.draw(drawn.steps[:, self._moving], self._chi[1][sweep], rng)

    def state(self) -> State:
        return self.sampler.model.Q_root.T.copy(), self.sampler.model.H_root[0].copy()

    def watch(self, spread: Array) -> Array:
        return self._diagonal


class _Wishart:
    """Room for the draws of one covariance."""

    def __init__(self, prior: InverseWishart) -> None:
        self._scale = np.array(prior.scale, order="C")
        self._root, self._normals, self._room = np.empty((3, *prior.scale.shape))

    def draw(self, shocks: Array, chi: Array, rng: np.random.Generator) -> Array:
        """A transposed root of the covariance of `shocks` (count, size)."""
        normals, shocks = rng.standard_normal(out=self._normals), np.ascontiguousarray(shocks)
        if not draw_root(self._root, self._scale, shocks, normals, chi, False, self._room):
            raise np.linalg.LinAlgError("a draw of H or Q is singular; look for nearly collinear series or regressors")
        return self._root


def central_root(prior: Prior) -> Array:
    """A root (s, entries that move) of a Q near its prior's mode."""
    root = np.zeros((len(prior.mean), len(prior.Q.scale)))
    root[prior.moving] = cholesky(prior.Q.scale / prior.Q.dof)
    return root


def positions(mask: Mask) -> slice | np.ndarray:
    """The quickest index that selects what the mask does."""
    return slice(None) if mask.all() else np.flatnonzero(mask)
