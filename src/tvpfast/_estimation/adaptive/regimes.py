"""Dates at which the correlations jump. An average over time would blur a jump, and be noisy on both sides of it.

The likeliest date splits the sample as if correlations were constant on each side. It is kept if forgetting all
that came before it predicts the errors better than the moving average does, by more than the cost of choosing it.
"""

from itertools import pairwise

import numpy as np

from ..._types import Array
from .copula import Copula, fit_copula, searched_series

_MOST_JUMPS = 8  # more are as good as a drift
_CANDIDATES = 32  # dates tried at once, before those between the best one's neighbours
_SHORTEST = 20  # dates in a regime, beyond one for each series


def find_regimes(scores: Array, copula: Copula) -> tuple[list[int], Copula]:
    """The regimes' edges, from 0 to T, and the copula within them. `scores` (T, k) are normal, or NaN."""
    T, k = scores.shape
    edges = [0, T]
    if k == 1 or not copula.weight:
        return edges, copula
    scores, heavy = searched_series(scores), copula.dof is not None
    known, value = np.nan_to_num(scores), fit_copula(scores, heavy, True)[1]
    for _ in range(_MOST_JUMPS):
        gain, date = max(_likeliest_jump(known, first, stop) for first, stop in pairwise(edges))
        if gain <= np.log(T):
            break
        tried = sorted([*edges, date])
        within, found = fit_copula(scores, heavy, True, tried)
        if found <= value + np.log(T):
            break
        edges, copula, value = tried, within, found
    return edges, copula


def _likeliest_jump(scores: Array, first: int, stop: int) -> tuple[float, int]:
    """Its gain in normal log-likelihood, and the first date after it."""
    margin = _SHORTEST + scores.shape[1]
    low, high = first + margin, stop - margin
    if low > high:
        return -np.inf, first
    while True:
        dates = np.unique(np.linspace(low, high, _CANDIDATES).astype(int))
        sums = np.cumsum([scores[a:b].T @ scores[a:b] for a, b in pairwise([first, *dates, stop])], axis=0)
        gains = _fit(sums[:-1], dates - first) + _fit(sums[-1] - sums[:-1], stop - dates) - _fit(sums[-1], stop - first)
        best = int(gains.argmax())
        if high - low < _CANDIDATES:
            return float(gains[best]), int(dates[best])
        low, high = dates[max(best - 1, 0)], dates[min(best + 1, len(dates) - 1)]


def _fit(sums: Array, count: Array | int) -> Array:
    """What constant correlations add to the log-likelihood. One date's worth of none keeps them from being singular."""
    sums = sums + np.eye(sums.shape[-1])
    return 0.5 * count * (np.log(np.einsum("...ii->...i", sums)).sum(axis=-1) - np.linalg.slogdet(sums)[1])
