"""A random walk of d entries: a draw of its path, and proposals for the covariance of its steps.

Arrays over dates have them last, so that loops run in vector lanes. Their N = T + 1 columns begin with the start.

Given the whole path, the covariance is known so well that a Gibbs sampler barely moves it. So a proposal cuts the
dates into blocks, and holds the path only at the blocks' ends. Between them it holds the standardised Brownian bridge:

    Σ* ~ the inverse Wishart posterior given the blocks' steps,    path* = path + (C* C^-1 - I) bridge

for Cholesky factors C. It is accepted with the ratio of the data's likelihoods. One block for each date is the Gibbs
step, and a single block is the non-centred form; those between interweave the two.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..tools.compiler import step
from ..tools.lapack import solve_triangular, transpose
from ..tools.products import multiply
from ..tools.views import copy, matrix
from .wishart import draw_root_step


class Walk(NamedTuple):
    """The walk, its prior, and room."""

    path: Array  # (d, N)
    root: Array  # (d, d): C'
    variances: Array  # (d,): the diagonal of C C'
    mean: Array  # (d,): of the start
    start_root: Array  # (d, d): transposed likewise
    scale: Array  # (d, d): of the inverse Wishart prior
    trial: Array  # (d, N): a proposed path, or change in it
    bridge: Array  # (d, N)
    steps: Array  # (N, d)
    squares: Array  # (3, d, d): the first is a proposed root


class Moves(NamedTuple):
    """The random numbers for a walk's proposals. The first of each sweep is the Gibbs step."""

    blocks: Array  # (sweeps, moves), integers
    chi: Array  # (sweeps, moves, d)
    normals: Array  # (sweeps, moves, d, d)
    patience: Array  # (sweeps, moves): exponential variates, the most by which the log-likelihood may fall


def _draw_path(walk: Walk, loadings: Array, values: Array, weights: Array, normals: Array, gains: Array) -> None:
    """Set `walk.trial` to a draw of the path given g observations at each date, as in `path`.

    Observation i has the `values` (g, N), and is the sum over the i-th run of d / g entries of `loadings` (d, N) times
    the path, plus an error of standard deviation 1 / `weights` (g, N). `normals` and `gains` have N (d + g) and
    N g (d + 2) entries.
    """
    (d, N), g = walk.path.shape, len(values)
    span, trial, Q, P = d // g, walk.trial, walk.squares[0], walk.squares[1]
    shocks, gains, a = matrix(normals, d + g, N), matrix(gains, N * g, d + 2), walk.steps[0]
    multiply(Q, walk.root.T, walk.root)
    multiply(P, walk.start_root.T, walk.start_root)
    multiply(trial, walk.root.T, shocks[:d])
    for c in range(d):
        a[c], trial[c, 0] = 0.0, walk.mean[c]
        for j in range(d):
            trial[c, 0] += walk.start_root[j, c] * shocks[j, 0]

    for t in range(1, N):  # `a` is the simulated path plus the filtered mean
        for c in range(d):
            a[c] += trial[c, t] + (trial[c, 0] if t == 1 else 0.0)
            for j in range(d):
                P[c, j] += Q[c, j]
        for i in range(g):
            gain, weight, first = gains[t * g + i], weights[i, t], i * span
            for c in range(d):
                total = 0.0
                for j in range(first, first + span):
                    total += P[j, c] * loadings[j, t]
                gain[c] = total
            variance, error = 0.0, values[i, t]
            for j in range(first, first + span):
                variance += gain[j] * loadings[j, t]
                error -= a[j] * loadings[j, t]
            scaled = weight / (1.0 + weight * weight * variance)
            precision, score = scaled * weight, scaled * (weight * error - shocks[d + i, t])
            gain[d], gain[d + 1] = precision, score
            for c in range(d):
                a[c] += gain[c] * score
                for j in range(d):
                    P[c, j] -= gain[c] * gain[j] * precision

    r = walk.steps[1]
    for c in range(d):
        r[c] = 0.0
    for t in range(N - 1, 0, -1):
        for i in range(g - 1, -1, -1):
            gain, total = gains[t * g + i], 0.0
            for c in range(d):
                total += gain[c] * r[c]
            for j in range(i * span, (i + 1) * span):
                r[j] += loadings[j, t] * (gain[d + 1] - gain[d] * total)
        for c in range(d):
            total = trial[c, t]
            for j in range(d):
                total += Q[c, j] * r[j]
            trial[c, t] = a[c]
            a[c] -= total
    for c in range(d):
        trial[c, 0] = a[c]


def _divide(walk: Walk, square: Array, transposed: bool) -> None:
    """Overwrite `square` (d, d) with C^-1 times it, or C^-T."""
    transpose(walk.root, walk.squares[2])
    solve_triangular(walk.squares[2], square, transposed)


divide = step(_divide, forceinline=False)


def _propose(walk: Walk, moves: Moves, sweep: int, move: int) -> bool:
    """Draw a root, and set `walk.trial` to the change in the path. False if there is nothing more to decide.

    That is so of the Gibbs step, which is taken at once. A pivot that fails leaves NaN in the root.
    """
    (d, N), blocks, path = walk.path.shape, moves.blocks[sweep, move], walk.path
    proposed, change, C, length = walk.squares[0], walk.squares[1], walk.squares[2], (N - 1) / blocks
    for b in range(blocks):
        low, high = int(b * length + 0.5), int((b + 1) * length + 0.5)
        scale = 1.0 / np.sqrt(high - low)
        for c in range(d):
            walk.steps[b, c] = (path[c, high] - path[c, low]) * scale
        if move:
            for c in range(d):
                level, slope = path[c, low], walk.steps[b, c] * scale
                for t in range(high - low):
                    walk.bridge[c, low + t] = path[c, low + t] - (level + slope * t)
    A, chi = moves.normals[sweep, move], moves.chi[sweep, move]
    if not draw_root_step(proposed, walk.scale, walk.steps[:blocks], A, chi, True, C):
        walk.root[0, 0] = np.nan
        return False
    if not move:
        copy(walk.root, proposed)
        return False
    copy(change, proposed)
    divide(walk, change, True)
    for c in range(d):
        change[c, c] -= 1.0
    multiply(walk.trial, change.T, walk.bridge)
    return True


draw_path, propose = (step(function, forceinline=False) for function in (_draw_path, _propose))


@step
def note_variances(walk: Walk) -> None:
    """Set them from the root."""
    for c in range(len(walk.root)):
        walk.variances[c] = 0.0
        for j in range(c + 1):
            walk.variances[c] += walk.root[j, c] ** 2


@step
def accept(walk: Walk) -> None:
    """Take what `propose` left."""
    copy(walk.root, walk.squares[0])
    for c in range(len(walk.path)):
        for t in range(walk.path.shape[1]):
            walk.path[c, t] += walk.trial[c, t]
