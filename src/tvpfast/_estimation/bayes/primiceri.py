"""The sweep of Primiceri's model, in which H moves. `_kernels.bayes.errors` has the equations."""

import numpy as np
from scipy.linalg import block_diag

from ..._kernels.bayes.errors import Errors, assemble, begin, draw_row, interweave
from ..._kernels.bayes.log_chi2 import COMPONENTS
from ..._kernels.bayes.variances import Stretches, draw_variance_steps, draw_variances
from ..._kernels.bayes.walk import Moves, Walk
from ..._solvers.inputs.covariance import cholesky
from ..._solvers.inputs.problem import Problem
from ..._types import Array, Mask
from .chains import State, evenly
from .gibbs import central_root, positions
from .path_sampler import PathSampler, Roots
from .prior import ErrorPrior, InverseWishart, Prior, walks

# Proposals for a covariance in each sweep, after its Gibbs step. The data say least about Q, so one frees it.
_Q_PROPOSALS, _S_PROPOSALS, _W_PROPOSALS = 1, 2, 2
_STRETCH_PASSES = 2
_SHORTEST_BLOCK = 3  # dates, below which a proposal is little more than the Gibbs step
_START_STEP = 0.05  # of a log variance: the prior's 0.01 is far below what most data call for
_WATCHED_DATES = ("first", "early", "middle", "late", "last")


def error_roots(states: Array, k: int) -> Array:
    """The Cholesky factors (count, k, k) of H, for columns (k (k + 1) / 2, count) of its walks' entries."""
    roots = np.zeros((states.shape[1], k, k))
    assemble(np.array(states, order="C"), roots)
    return roots


class Primiceri:
    """A `Sampler` whose state is a root of Q, a root of the covariance of the errors' steps, and their paths."""

    def __init__(self, problem: Problem, prior: Prior, errors: ErrorPrior) -> None:
        self.problem, self.prior, self.errors = problem, prior, errors
        self.H_dates, self.k, s = problem.shape
        self.kept_size = s * s + len(errors.mean) * (self.H_dates + len(errors.mean))

    def start(self, rng: np.random.Generator) -> State:
        q, s, w = 10 ** rng.uniform(-0.5, 0.5, size=3)
        rows = [s * cholesky(part.scale / part.dof) for part in self.errors.steps[:-1]]
        level = self.errors.mean + cholesky(self.errors.cov) @ rng.standard_normal(len(self.errors.mean))
        paths = np.repeat(level[:, None], self.H_dates + 1, axis=1)
        return q * central_root(self.prior), block_diag(*rows, w * _START_STEP * np.eye(self.k)), paths

    def resume(self, state: State, sweeps: int, rng: np.random.Generator) -> "MovingChain":
        chain = MovingChain(self.problem, self.prior.moving, self.errors.mean, self.errors.cov, state, rng)
        chain.learn([self.prior.Q, *self.errors.steps], sweeps)
        return chain

    def watched(self, equations: list[str]) -> list[str]:
        rows, columns, _ = _watched(self.k)
        names = [equations[i] + (f":{equations[j]}" if j < i else "") for i, j in zip(rows, columns, strict=True)]
        kinds = [("correlation", "S") if j < i else ("volatility", "W") for i, j in zip(rows, columns, strict=True)]
        pairs = list(zip(names, kinds, strict=True))
        return [
            *(f"{kind}[{name}, {date}]" for name, (kind, _) in pairs for date in _WATCHED_DATES),
            *(f"{kind}[{name}]" for name, (_, kind) in pairs),
        ]


class MovingChain:
    """A `Chain`. Until `learn` is called, it holds the covariances of all steps."""

    def __init__(
        self, problem: Problem, moving: Mask, mean: Array, cov: Array, state: State, rng: np.random.Generator
    ) -> None:
        (T, k, _), (Q, _, paths), self._rng = problem.shape, state, rng
        N, self._moving, self._columns = T + 1, np.flatnonzero(moving), positions(moving)
        self.sampler = PathSampler(problem, Roots(error_roots(paths[:, 1:], k), Q))
        seen = np.append(0.0, ~np.isnan(problem.y).all(axis=1))
        shapes = (k, N), (k, N), (k, N), (k * k, N), (5, k, N), (COMPONENTS + 1, N), (N * k * (k + 2),), (k,)
        errors = self._errors = Errors(np.empty(paths.shape), seen, *map(np.zeros, shapes))

        q = len(self._moving)
        self._variances = np.zeros(len(mean))
        self._walks = [_walk(np.zeros((q, N)), np.zeros(q), np.zeros(q), np.eye(q))]
        self._walks += [_walk(errors.states[at], self._variances[at], mean[at], cov[at, at]) for at in walks(k)]
        self._moves: list[Moves] = []
        # For each walk but h: its loadings, the equation of each entry, and the whitener and errors of those.
        loadings = np.pad(problem.X[:, 0, self._moving // k].T, ((0, 0), (1, 0)))
        self._evidence = [(np.ascontiguousarray(loadings), self._moving % k, errors.whitener, errors.e)]
        for i in range(1, k):
            self._evidence.append((errors.e[:i], np.zeros(i, np.intp), errors.weights[i : i + 1], errors.u[i : i + 1]))
        self._normals, self._uniforms = np.empty(3 * k * N), np.empty((k, N))

        rows, columns, self._entries = _watched(k)
        dates = np.linspace(0, T - 1, len(_WATCHED_DATES)).round().astype(int)
        self._cells = ((rows * k + columns)[:, None] + k * k * dates).ravel()
        self.load(state)

    def load(self, state: State) -> None:
        """Go on from another state."""
        Q, steps, self._errors.states[...] = state
        self.sampler.model.Q_root[...], self._walks[0].root[...] = Q.T, Q[self._moving].T
        for walk, part in zip(self._walks[1:], walks(len(self._errors.e)), strict=True):
            walk.root[...] = steps[part, part].T
        self._variances[...] = np.square(steps).sum(axis=1)
        assemble(self._errors.states, self.sampler.model.H_root)

    def learn(self, priors: list[InverseWishart], sweeps: int) -> None:
        """Get ready to draw the covariances too: Q, that of each row of a, and W."""
        T, counts = len(self._errors.seen) - 1, [_Q_PROPOSALS, *[_S_PROPOSALS] * (len(priors) - 2), _W_PROPOSALS]
        for walk, prior, count in zip(self._walks, priors, counts, strict=True):
            walk.scale[...] = prior.scale
            self._moves.append(_moves(sweeps, 1 + count, T, prior, self._rng))
        shape = sweeps, _STRETCH_PASSES, *priors[-1].scale.shape
        variates = self._rng.standard_normal(shape), self._rng.standard_exponential(shape)
        self._stretches = Stretches(*variates, float(priors[-1].dof))

    def draw_covariances(self, sweep: int) -> None:
        errors, model, rng = self._errors, self.sampler.model, self._rng
        begin(errors, self.sampler.drawn, self._moving, self._walks[0].path)
        for i, walk in enumerate(self._walks[:-1]):
            if i:
                draw_row(errors, walk, rng.standard_normal(out=self._normals[: (i + 1) * len(errors.seen)]))
            if self._moves:
                interweave(walk, self._moves[i], sweep, *self._evidence[i], errors.lines)
        normals, uniforms = rng.standard_normal(out=self._normals), rng.random(out=self._uniforms)
        draw_variances(errors, self._walks[-1], normals, uniforms)
        if self._moves:
            draw_variance_steps(errors, self._walks[-1], self._moves[-1], self._stretches, sweep)
        assemble(errors.states, model.H_root)
        model.Q_root[:, self._columns] = self._walks[0].root

    def state(self) -> State:
        steps = np.zeros((len(self._errors.states),) * 2)
        for walk, part in zip(self._walks[1:], walks(len(self._errors.e)), strict=True):
            steps[part, part] = walk.root.T
        return self.sampler.model.Q_root.T.copy(), steps, self._errors.states.copy()

    def watch(self, spread: Array) -> Array:
        return np.concatenate([spread.take(self._cells), self._variances.take(self._entries)])


def _watched(k: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows and columns in H of the entries that are traced, and their positions among the walks' entries."""
    rows, columns = (np.append(part, np.arange(k)) for part in np.tril_indices(k, -1))
    pairs = len(rows) - k
    entries = np.append(evenly(np.arange(pairs)), pairs + evenly(np.arange(k)))
    return rows[entries], columns[entries], entries


def _walk(path: Array, variances: Array, mean: Array, cov: Array) -> Walk:
    d, N = path.shape
    room = map(np.zeros, ((d, d), (d, N), (d, N), (N, d), (3, d, d)))
    return Walk(path, np.zeros((d, d)), variances, mean.copy(), cholesky(cov).T.copy(), *room)


def _moves(sweeps: int, count: int, T: int, prior: InverseWishart, rng: np.random.Generator) -> Moves:
    """The best number of blocks depends on the data, so the proposals share out all on a logarithmic scale."""
    levels = (np.arange(-1, count - 1) + rng.random((sweeps, count))) / max(count - 1, 1)
    blocks = np.where(levels < 0, T, max(T / _SHORTEST_BLOCK, 1.0) ** (1 - levels)).astype(np.int64)
    d = len(prior.scale)
    chi = np.sqrt(rng.chisquare(prior.dof + blocks[..., None] + np.arange(1 - d, 1)))
    return Moves(blocks, chi, rng.standard_normal((sweeps, count, d, d)), rng.standard_exponential((sweeps, count)))
