"""Two slow, plain implementations of `tvpfast.smooth`, to check it against.

They share no numerics with the solvers. They take no care over rounding, so trust them on
well-conditioned problems only.
"""

from ._dense import dense
from ._kalman import kalman

__all__ = ["dense", "kalman"]
