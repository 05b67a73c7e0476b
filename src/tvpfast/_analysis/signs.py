"""Responses to shocks that are identified by the signs of some of them.

The impact is L U, with L the Cholesky factor of H and U the first columns of a uniformly random orthogonal matrix.
A column and its negative are equally likely, so U is accepted if, for each shock, one of the two gives every
restricted response its sign. For each posterior draw and date, U is drawn until one is accepted: the restrictions
then leave the posterior of the coefficients as it is. The dates of a draw try the same sequence of U, so that
the responses move over time only as the VAR does.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._estimation.common.estimate import Draws
from .._types import Array, Mask
from . import dynamics
from .bands import Quantiles, kept_quantiles
from .record import Fitted
from .tails import Simulation, fewest_draws

# The rotations tried in each round, at the dates that have none yet. The first round measures the share accepted.
_ROUNDS = (32, 224, 1792)
ROTATIONS = sum(_ROUNDS)
_PATIENCE = 0.1  # the share of the draws after which a date with nothing accepted is given up


class Restrictions(NamedTuple):
    """Those on one shock: arrays with an entry for each."""

    horizons: Array
    responses: Array
    signs: Array  # 1 or -1


class Identified(NamedTuple):
    """The responses' quantiles, (dates, horizon + 1, k, shocks), and the share of rotations accepted, (dates,)."""

    responses: Quantiles
    accepted: Array


def identify(
    fitted: Fitted,
    rows: Array,
    shocks: list[Restrictions],
    horizon: int,
    cumulative: bool,
    simulation: Simulation,
    refuse: Callable[[Array, int, int], None],
) -> Identified:
    """``refuse(rows, kept, draws)`` must raise: at those dates, at most `kept` of `draws` met the restrictions."""
    shape = horizon + 1, fitted.data.k, len(shocks)
    shares: dict[int, float] = {}

    def watch(block: Array, values: Array) -> None:
        done = values.shape[2]
        if done >= _PATIENCE * simulation.draws and (hopeless := np.isnan(values[:, 0]).all(axis=1)).any():
            refuse(block[hopeless], 0, done)
        if done == simulation.draws:
            shares.update(zip(block.tolist(), values[:, -1].mean(axis=1), strict=True))

    # The share accepted travels as one more cell after the responses.
    statistic = partial(_respond, fitted, shocks, horizon, cumulative)
    *limits, kept = kept_quantiles(statistic, fitted, rows, (math.prod(shape) + 1,), simulation, "rotations", watch)
    if (few := kept < fewest_draws(simulation.alpha / 2)).any():
        refuse(rows[few], int(kept[few].max()), simulation.draws)
    lower, median, upper = (limit[:, :-1].reshape(-1, *shape) for limit in limits)
    return Identified(Quantiles(lower, median, upper, kept), np.array([shares[row] for row in rows.tolist()]))


def _respond(
    fitted: Fitted,
    shocks: list[Restrictions],
    horizon: int,
    cumulative: bool,
    drawn: Draws,
    rows: Array,
    rng: np.random.Generator,
) -> Array:
    """Each draw's responses at each date, flattened, and then the share of its first rotations accepted."""
    roots = dynamics.impact(fitted.estimate.error_covariance(rows)[None] if drawn.H is None else drawn.H, "sign")
    last, out = max(int(shock.horizons.max()) for shock in shocks), []
    for i, (beta, stream) in enumerate(zip(drawn.paths, rng.spawn(len(drawn.paths)), strict=True)):
        coefs, root = fitted.data.lag_matrices(beta), roots[min(i, len(roots) - 1)]
        theta = dynamics.responses(coefs, root, last, cumulative)
        normals = [theta[:, shock.horizons, shock.responses] * shock.signs[:, None] for shock in shocks]
        rotation, share = first_accepted(normals, stream)
        responses = dynamics.responses(coefs, root @ rotation, horizon, cumulative)
        out.append(np.column_stack([responses.reshape(len(rows), -1), share]))
    return np.array(out)


def first_accepted(normals: list[Array], rng: np.random.Generator) -> tuple[Array, Array]:
    """At each date, the first U (k, shocks) with N u > 0 for each shock's N (restrictions, k), or else NaN.

    Also the share accepted in the first round.
    """
    dates, _, k = normals[0].shape
    found, shares = np.full((dates, k, len(normals)), np.nan), np.empty(dates)
    pending = np.arange(dates)
    for count in _ROUNDS:
        U = _rotations(rng, len(normals), k, count)
        for piece in dynamics.chunks(len(pending), count * max(N.shape[1] for N in normals)):
            rows = pending[piece]
            accepted = np.logical_and.reduce([_one_sided(N[rows], u) for N, u in zip(normals, U, strict=True)])
            if count == _ROUNDS[0]:
                shares[rows] = accepted.mean(axis=1)
            some = accepted.any(axis=1)
            found[rows[some]] = U[:, :, accepted[some].argmax(axis=1)].T
        pending = pending[np.isnan(found[pending, 0, 0])]
        if not len(pending):
            break
    sides = [np.einsum("ti,ti->t", N[:, 0], found[:, :, j]) for j, N in enumerate(normals)]
    return found * np.sign(np.column_stack(sides))[:, None], shares


def _rotations(rng: np.random.Generator, shocks: int, k: int, count: int) -> Array:
    """Uniform orthonormal columns (shock, k, count), by Gram-Schmidt on normal vectors."""
    U = rng.standard_normal((shocks, k, count))
    for j, u in enumerate(U):
        for earlier in U[:j]:
            u -= earlier * (earlier * u).sum(axis=0)
        u /= np.linalg.norm(u, axis=0)
    return U


def _one_sided(N: Array, u: Array) -> Mask:
    """Whether N u > 0 or N u < 0 throughout, (dates, count), for N (dates, restrictions, k) and u (k, count)."""
    products = (N.swapaxes(0, 1).reshape(-1, len(u)) @ u).reshape(N.shape[1], len(N), -1)
    return (products.min(axis=0) > 0) | (products.max(axis=0) < 0)
