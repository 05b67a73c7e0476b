"""The log variances h, and the covariance W of their steps.

Volatilities tend to move together, so W is often nearly singular. Then the path fixes how far each series follows the
others, W fixes the same of the path, and neither moves. Stretches move both at once (Liu and Sabatti, 2000):

    G = I + θ e_i e_j',    h* = mean(h) + G (h - mean(h)),    W* = G W G'

The steps' density cancels against the Jacobian. That leaves the likelihood of series i, the prior of its start, and
from W's prior IW(Ψ, ν) the factor det(G)^-ν exp(-tr(Ψ W*^-1) / 2).
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..tools.compiler import kernel, step
from ..tools.products import multiply
from ..tools.views import copy, matrix_at
from .errors import SUMS, Errors
from .log_chi2 import choose, cumulate, exp, log_weight
from .walk import Moves, Walk, accept, divide, draw_path, note_variances, propose

_TINY = 1e-300  # keeps the logarithm finite if an error is exactly zero
_STRIDE = 2.4  # in conditional standard deviations: the best for a Metropolis step in one dimension
_PRIOR_INFORMATION = 8.0  # about θ; it limits the stride where the path is flat


class Stretches(NamedTuple):
    """The random numbers for some passes over every i and j."""

    normals: Array  # (sweeps, passes, k, k)
    patience: Array  # likewise: exponential variates
    dof: float  # ν


@kernel
def draw_variances(errors: Errors, walk: Walk, normals: Array, uniforms: Array) -> None:
    """Draw h, as in `log_chi2`. `normals` has 3 k N entries, and `uniforms` is (k, N)."""
    (k, N), h, seen, sums = walk.path.shape, walk.path, errors.seen, errors.sums
    logs, points = errors.lines[0], errors.lines[1]
    ones, values, weights = errors.lines[2], errors.lines[3], errors.lines[4]
    copy(errors.u[0], errors.e[0])
    spare, gain = matrix_at(normals, 2 * k * N, k, N), 0.0
    for i in range(k):
        for t in range(N):
            logs[i, t] = 2.0 * np.log(abs(errors.u[i, t]) + _TINY) if seen[t] else h[i, t]
        cumulate(logs[i], h[i], sums)
        for t in range(N):
            mean, weight, points[i, t] = choose(logs[i, t] - h[i, t], sums, t, uniforms[i, t], spare[i, t])
            values[i, t], weights[i, t], ones[i, t] = logs[i, t] - mean, seen[t] * weight, 1.0
        gain -= log_weight(logs[i], h[i], points[i], seen, sums)
    draw_path(walk, ones, values, weights, normals, errors.gains)
    for i in range(k):
        cumulate(logs[i], walk.trial[i], sums)
        gain += log_weight(logs[i], walk.trial[i], points[i], seen, sums)
    if gain > np.log(uniforms[0, 0]):  # the start has no observation, so its variate is unused
        copy(h, walk.trial)


def _misfit(seen: Array, u: Array, h: Array, change: Array, share: float) -> float:
    """Minus one series' log-likelihood at the log variances h + share change, but for a constant."""
    total = 0.0
    for t in range(len(h)):
        level = h[t] + share * change[t]
        total += seen[t] * (level + u[t] * u[t] * exp(-level))
    return 0.5 * total


def _centre(h: Array, out: Array) -> float:
    """Set `out` to h less its mean, and return the information that it holds about θ."""
    total = squares = 0.0
    for t in range(len(h)):
        total += h[t]
    for t in range(len(h)):
        out[t] = h[t] - total / len(h)
        squares += out[t] * out[t]
    return 0.5 * squares


misfit, centre = (step(function, fastmath=SUMS, forceinline=False) for function in (_misfit, _centre))


@step
def _stretch(errors: Errors, walk: Walk, normals: Array, patience: Array, dof: float, misfits: Array) -> None:
    """One pass, which keeps W^-1 in `walk.squares[0]`."""
    h, centred, precision = walk.path, errors.lines[0, 0], walk.squares[0]
    for j in range(len(h)):
        for i in range(len(h)):
            information = centre(h[j], centred)
            stride = _STRIDE / np.sqrt(information + _PRIOR_INFORMATION)
            theta = stride * normals[i, j]
            phi, loss = -theta, 0.0  # G^-1 = I + φ e_i e_j'
            if i == j:  # the step is in log det G, and the way back has another stride
                back = np.sqrt(information * np.exp(2.0 * theta) + _PRIOR_INFORMATION) / _STRIDE
                loss = dof * theta - np.log(stride * back) + 0.5 * ((theta * back) ** 2 - normals[i, j] ** 2)
                theta, phi = np.expm1(theta), np.expm1(-theta)
            loss += 0.5 * phi * phi * walk.scale[j, j] * precision[i, i]
            for c in range(len(h)):
                loss += phi * precision[i, c] * walk.scale[j, c]
            shift = theta * centred[0]
            loss += shift * (h[i, 0] - walk.mean[i] + 0.5 * shift) / walk.start_root[i, i] ** 2
            proposed = misfit(errors.seen, errors.u[i], h[i], centred, theta)
            if loss + proposed - misfits[i] < patience[i, j]:
                misfits[i] = proposed
                for t in range(len(centred)):
                    h[i, t] += theta * centred[t]
                for c in range(len(h)):
                    precision[c, j] += phi * precision[c, i]
                for c in range(len(h)):
                    precision[j, c] += phi * precision[i, c]


@kernel
def draw_variance_steps(errors: Errors, walk: Walk, moves: Moves, stretches: Stretches, sweep: int) -> None:
    """Draw W: stretches, then the Gibbs step, which needs only their path, then `walk`'s proposals.

    The starts of the log variances must be independent in the prior.
    """
    h, misfits, inverse = walk.path, errors.misfits, walk.squares[1]
    current = 0.0
    for i in range(len(h)):
        misfits[i] = misfit(errors.seen, errors.u[i], h[i], h[i], 0.0)
        for j in range(len(h)):
            inverse[i, j] = 1.0 if i == j else 0.0
    divide(walk, inverse, False)
    multiply(walk.squares[0], inverse.T, inverse)
    for turn in range(stretches.normals.shape[1]):
        _stretch(errors, walk, stretches.normals[sweep, turn], stretches.patience[sweep, turn], stretches.dof, misfits)

    for i in range(len(h)):
        current += misfits[i]
    for move in range(moves.blocks.shape[1]):
        if propose(walk, moves, sweep, move):
            proposed = 0.0
            for i in range(len(h)):
                proposed += misfit(errors.seen, errors.u[i], h[i], walk.trial[i], 1.0)
            if proposed - current < moves.patience[sweep, move]:
                accept(walk)
                current = proposed
    note_variances(walk)
