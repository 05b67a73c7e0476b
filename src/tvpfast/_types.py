"""Array types, and the precision of their entries."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]  # float64 throughout, which NumPy's stubs cannot follow through arithmetic
Mask = NDArray[np.bool_]
Seed = int | np.random.Generator | np.random.SeedSequence | None

EPSILON = float(np.finfo(np.float64).eps)
