"""The most extreme draws in each of many cells, kept in order without a branch.

With x_0 the most extreme so far, a new value v turns x_r into max(x_r, min(x_{r-1}, v)), and x_0 into max(x_0, v).
The lower tail is the upper tail of -v.
"""

from ..._types import Array
from ..tools.compiler import kernel

CELLS = 128  # side by side: enough for long vector loops, and few enough for a tail to stay in the first-level cache


@kernel
def insert(draws: Array, tails: Array, scratch: Array) -> None:
    """Take `draws` (b, cells) into `tails` (groups of CELLS, 2, 1 + rank, CELLS), whose row 0 stays infinite.

    NaN counts as extreme in both directions. `scratch` is (CELLS,).
    """
    for group in range(len(tails)):
        for side in range(2):
            tail, sign = tails[group, side], 2.0 * side - 1.0
            for d in range(len(draws)):
                values = draws[d, group * CELLS : (group + 1) * CELLS]
                for c in range(len(values)):
                    scratch[c] = sign * values[c] if values[c] == values[c] else tail[0, c]
                for r in range(len(tail) - 1, 0, -1):
                    row, above = tail[r], tail[r - 1]
                    for c in range(len(values)):
                        entering = above[c] if above[c] < scratch[c] else scratch[c]
                        row[c] = row[c] if row[c] > entering else entering
