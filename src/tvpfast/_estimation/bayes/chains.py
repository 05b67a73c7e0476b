"""Running Gibbs chains in rounds, and keeping a bounded record of them."""

from typing import NamedTuple

import numpy as np

from ..._solvers.engines.woodbury.engine import flop_count
from ..._system.memory import ranges, require
from ..._system.parallel import ordered_map, progress_bar, root_seed, stream
from ..._types import Array, Seed
from .gibbs import Gibbs, given
from .path_sampler import PathSampler, Roots

_MOST_KEPT, _KEPT_BYTES = 1000, 2**26  # draws of the covariances, over all chains
_MOST_WATCHED = 64  # entries of the state whose traces are kept
_FLOPS_PER_ROUND, _LONGEST_ROUND = 4e9, 1000


class Totals(NamedTuple):
    """Sums over sweeps. The state is measured from the prior's mean, so that its variance does not cancel."""

    path: Array  # (T, s)
    squares: Array  # (T, s)
    products: Array  # (k, k): of the state's first entries at the last date, which may be constant intercepts
    H: Array
    Q: Array


class Record(NamedTuple):
    """What is left of some sweeps."""

    totals: Totals
    traces: Array  # (chains, draws, quantities) or, within one chain, (draws, quantities): see `trace_names`
    kept: list[Roots]
    rounding: float


def run_chains(
    gibbs: Gibbs, draws: int, burn: int, chains: int, seed: Seed, n_jobs: int | None, progress: bool | None
) -> Record:
    """The record of `draws` sweeps of each chain after `burn` more. It does not depend on `n_jobs`."""
    T, k, s = gibbs.problem.shape
    width = _trace_width(gibbs)
    require(
        8 * (T * s * (2 * chains + 10) + 3 * chains * draws * width),
        f"{chains} chains of {draws} draws",
        "use fewer draws or chains",
    )
    stride = -(-draws * chains // max(chains, min(_MOST_KEPT, _KEPT_BYTES // (8 * s * s))))
    length = int(np.clip(_FLOPS_PER_ROUND / flop_count(T, k, s // k, False), 1, _LONGEST_ROUND))
    root = root_seed(seed)
    states = [(gibbs.start(rng), rng) for rng in (stream(root, chain) for chain in range(chains))]
    totals, traces, rounding = _zeros(gibbs), np.empty((chains, draws, width)), 0.0
    kept: list[list[Roots]] = [[] for _ in range(chains)]
    with progress_bar(chains * (burn + draws), progress, "Gibbs sampler") as bar:
        for low, high in ranges(burn + draws, length):
            sweeps = range(low - burn, high - burn)
            tasks = [(gibbs, *state, sweeps, stride) for state in states]
            for chain, (state, part) in enumerate(ordered_map(_advance, tasks, n_jobs=n_jobs)):
                states[chain] = state
                for total, more in zip(totals, part.totals, strict=True):
                    total += more
                traces[chain, max(sweeps.start, 0) : max(sweeps.stop, 0)] = part.traces
                kept[chain] += part.kept
                rounding = max(rounding, part.rounding)
                bar.update(len(sweeps))
    return Record(totals, traces, [roots for chain in kept for roots in chain], rounding)


def trace_names(gibbs: Gibbs, equations: list[str], states: list[str]) -> list[str]:
    """The quantities that are traced: the diagonals of H and Q, and the state at its middle and last dates."""
    watched, moving = _watched(gibbs)
    return [
        *(f"H[{name}]" for name in equations),
        *(f"Q[{states[j]}]" for j in moving),
        *(f"middle[{states[j]}]" for j in moving),
        *(f"last[{states[j]}]" for j in watched),
    ]


def _advance(
    gibbs: Gibbs, roots: Roots, rng: np.random.Generator, sweeps: range, stride: int
) -> tuple[tuple[Roots, np.random.Generator], Record]:
    """Continue one chain. Sweeps with negative numbers are its burn-in."""
    (T, k, s), (watched, moving) = gibbs.problem.shape, _watched(gibbs)
    totals, rows, kept, rounding = _zeros(gibbs), [], [], 0.0
    sums, squares, products, sum_H, sum_Q = totals
    sampler, centre = PathSampler(given(gibbs.problem, roots)), np.tile(gibbs.prior.mean, (T, 1))
    diagonals = sampler.H.diagonal(), sampler.Q.diagonal()  # views, which follow the sampler
    for sweep, chi in zip(sweeps, gibbs.draw_chi(len(sweeps), rng), strict=True):
        draw = sampler.draw(roots, rng)
        drawn_under, roots = roots, gibbs.draw_covariances(draw, chi, rng)
        if sweep < 0:
            continue
        path = draw.path
        path -= centre
        rows.append(np.concatenate((*diagonals, path[T // 2], path[-1])))
        sums += path
        squares += np.square(path, out=path)
        sum_H += sampler.H
        sum_Q += sampler.Q
        rounding = max(rounding, draw.rounding)
        if sweep % stride == 0:
            kept.append(drawn_under)
    H, Q, middle, last = np.split(np.reshape(rows, (-1, k + 3 * s)), [k, k + s, k + 2 * s], axis=1)
    products += last[:, :k].T @ last[:, :k]
    traces = np.hstack([H, Q[:, moving], middle[:, moving], last[:, watched]])
    return (roots, rng), Record(totals, traces, kept, rounding)


def _zeros(gibbs: Gibbs) -> Totals:
    T, k, s = gibbs.problem.shape
    return Totals(*(np.zeros(shape) for shape in ((T, s), (T, s), (k, k), (k, k), (s, s))))


def _watched(gibbs: Gibbs) -> tuple[np.ndarray, np.ndarray]:
    """Entries spread evenly over the state, and over the part of it that moves."""
    everything, moving = np.arange(len(gibbs.prior.mean)), np.flatnonzero(gibbs.prior.moving)
    return _spread(everything), _spread(moving)


def _spread(entries: np.ndarray) -> np.ndarray:
    return entries[np.linspace(0, len(entries) - 1, min(len(entries), _MOST_WATCHED)).round().astype(int)]


def _trace_width(gibbs: Gibbs) -> int:
    watched, moving = _watched(gibbs)
    return gibbs.problem.shape[1] + 2 * len(moving) + len(watched)
