"""The most extreme draws in each of many cells, kept in order without a branch.

A new value v passes down the tail x_1 >= x_2 >= ..: each x_r becomes max(x_r, v), and v goes on as min(x_r, v). The
lower tail is the upper tail of -v. Cells lie side by side in vectors, and a few ranks at a time stay in registers
while all the draws pass.
"""

import numpy as np

from ..._types import Array
from ..tools.compiler import kernel
from ..tools.simd import LANES
from ..tools.tracing import Block, Code, Index, traced_step

CELLS = 2 * LANES
RANKS = 5  # with two vectors for each, they fit the sixteen registers of AVX2


def _split(code: Code, blocks: list[Block], start: Index, stop: Index) -> None:
    """NaN becomes infinite on both sides, since a comparison with it picks the second value."""
    values, below, above = blocks
    below[start], above[start] = (-1.0 * values[0]).minimum(np.inf), values[0].minimum(np.inf)


def _pass_down(code: Code, blocks: list[Block], start: Index, stop: Index) -> None:
    ranks, passing = blocks
    with code.held(ranks, always=True) as tail:
        for d in code.loop(start, stop):
            v = passing[d]
            for r in range(RANKS):
                tail[r], v = tail[r].maximum(v), tail[r].minimum(v)
            passing[d] = v


_load = traced_step(_split, CELLS, [(1, CELLS)] * 3)
_pass = traced_step(_pass_down, CELLS, [(RANKS, CELLS), (1, CELLS)])


@kernel
def insert(draws: Array, tails: Array, scratch: Array) -> None:
    """Take `draws` (b, cells) into `tails` (groups, 2, a multiple of RANKS, CELLS). `scratch` is (2, b, CELLS).

    There are at least CELLS cells. The last group is the last CELLS of them, and so may overlap the one before.
    """
    count, cells = draws.shape
    for group in range(len(tails)):
        first = min(group * CELLS, cells - CELLS)
        for d in range(count):
            _load((draws[d, first:], scratch[0], scratch[1]), d, d + 1)
        for side in range(2):
            for rank in range(0, tails.shape[2], RANKS):
                _pass((tails[group, side, rank], scratch[side]), 0, count)
