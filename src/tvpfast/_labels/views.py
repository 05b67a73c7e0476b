"""A labelled result as an array, and as a long table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from .._types import Array


class ArrayView:
    """Lets ``np.asarray`` and NumPy indexing see a result's ``values``."""

    @property
    def _array(self) -> Array:
        return self.values  # type: ignore[attr-defined]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of ``np.asarray(self)``."""
        return self._array.shape

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._array, dtype=dtype) if copy else np.asarray(self._array, dtype=dtype)

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, key: Any) -> Any:
        return self._array[key]


def tidy(axes: Mapping[str, Any], **columns: Any) -> pd.DataFrame:
    """A long table with a column of labels per axis, and one for each array that is not None."""
    sizes = [len(labels) for labels in axes.values()]
    positions = np.indices(sizes, sparse=True)
    table = {
        name: pd.Index(labels).to_flat_index().take(np.broadcast_to(position, sizes).ravel())
        for (name, labels), position in zip(axes.items(), positions, strict=True)
    }
    return pd.DataFrame(table | {name: np.ravel(v) for name, v in columns.items() if v is not None})
