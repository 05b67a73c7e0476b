"""A labelled result as an array, a long table and an xarray."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from .._types import Array

if TYPE_CHECKING:
    import xarray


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


class LabelledView(ArrayView):
    """A result with more than two axes."""

    def _labels(self) -> tuple[dict[str, pd.Index], dict[str, Array | None]]:
        """The labels of each axis, and the arrays of the same shape, or None, that go with the values."""
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        """A long table: a column of labels for each axis, ``value``, and whatever goes with it, such as a band."""
        axes, more = self._labels()
        return tidy(axes, value=self._array, **more)

    def to_xarray(self) -> "xarray.DataArray":
        """A copy with labelled axes. The other columns of `to_frame`, such as ``lower``, are its coordinates."""
        axes, more = self._labels()
        return data_array(axes, self._array, **more)


def data_array(axes: Mapping[str, pd.Index], values: Array, **more: Array | None) -> "xarray.DataArray":
    """A labelled copy of `values`, with each of `more` that is not None as a coordinate of the same shape."""
    try:
        import xarray
    except ImportError as error:
        raise ImportError("to_xarray needs xarray, which is tvpfast's 'xarray' extra: pip install xarray") from error
    coords = {name: labels.to_flat_index().rename(name) for name, labels in axes.items()}
    coords |= {name: (tuple(axes), array.copy()) for name, array in more.items() if array is not None}
    return xarray.DataArray(values.copy(), coords, tuple(axes), name="value")


def tidy(axes: Mapping[str, Any], **columns: Any) -> pd.DataFrame:
    """A long table with a column of labels per axis, and one for each array that is not None."""
    sizes = [len(labels) for labels in axes.values()]
    positions = np.indices(sizes, sparse=True)
    table = {
        name: pd.Index(labels).to_flat_index().take(np.broadcast_to(position, sizes).ravel())
        for (name, labels), position in zip(axes.items(), positions, strict=True)
    }
    return pd.DataFrame(table | {name: np.ravel(v) for name, v in columns.items() if v is not None})
