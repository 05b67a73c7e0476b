"""One pass over a covariance, to tell the usual case from those that need a closer look."""

from ..._types import Array
from .compiler import kernel

UNUSUAL, DIAGONAL, FULL = range(3)
_TILE = 32


@kernel
def pattern(blocks: Array) -> int:
    """DIAGONAL or FULL if all (dates, size, size) are finite and exactly symmetric with no negative variance."""
    size, full, usual = blocks.shape[1], False, True
    for t in range(blocks.shape[0]):
        for left in range(0, size, _TILE):
            for i in range(left, size):
                for j in range(left, min(left + _TILE, i)):
                    usual &= blocks[t, i, j] - blocks[t, j, i] == 0.0
                    full |= blocks[t, i, j] != 0.0
        for i in range(size):
            usual &= blocks[t, i, i] - abs(blocks[t, i, i]) == 0.0
    return UNUSUAL if not usual else FULL if full else DIAGONAL
