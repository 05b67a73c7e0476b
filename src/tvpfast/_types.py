"""Array type aliases."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Seed = int | np.random.Generator | np.random.SeedSequence | None
