"""Python values as JSON. Whatever is not a plain value or a list is an object with a "type" from a fixed table."""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import as_floats
from ..._estimation.common.estimate import Step
from ..._labels.tables import Table
from ..._solvers.inputs.structured import DatedDiagonal, Kronecker, LowRank
from ..._solvers.results import Smoothed
from ..._types import Array
from . import indexes

_RECORDS: dict[str, type] = {
    "table": Table,
    "step": Step,
    "path": Smoothed,
    "kronecker": Kronecker,
    "low_rank": LowRank,
    "dated_diagonal": DatedDiagonal,
}


def fields_of(record: Any) -> dict[str, Any]:
    """A named tuple's or a dataclass's fields."""
    if isinstance(record, tuple):
        return record._asdict()  # type: ignore[attr-defined]
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


def encode_fields(fields: dict[str, Any], place: str, arrays: dict[str, Array]) -> dict[str, Any]:
    """Each of the `fields` as JSON. Their arrays go to `arrays`, named by their `place` in the document."""
    return {name: _encode(value, f"{place}/{name}", arrays) for name, value in fields.items()}


def _encode(value: Any, place: str, arrays: dict[str, Array]) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "text": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    for name, record in _RECORDS.items():
        if isinstance(value, record):
            return {"type": name, **encode_fields(fields_of(value), place, arrays)}
    if isinstance(value, pd.Index):
        return {"type": "index", **encode_fields(indexes.describe(value), place, arrays)}
    if isinstance(value, dict):
        return {"type": "dict", "items": encode_fields(value, place, arrays)}
    if isinstance(value, list | tuple):
        items = [_encode(item, f"{place}/{i}", arrays) for i, item in enumerate(value)]
        return items if isinstance(value, list) else {"type": "tuple", "items": items}
    if type(value) is not np.ndarray or value.dtype == object:  # a covariance or a start, as the user gave it
        value = as_floats(value, place)
    # An array that stands in several places, as a given H does, is written once.
    file = next((name for name, array in arrays.items() if array is value), f"{place}.npy")
    arrays[file] = value
    return {"type": "array", "file": file}


def decode_fields(fields: dict[str, Any], arrays: dict[str, Array]) -> dict[str, Any]:
    """The inverse of `encode_fields`."""
    return {name: _decode(value, arrays) for name, value in fields.items()}


def _decode(value: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(value, list):
        return [_decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    kind, fields = value["type"], {name: part for name, part in value.items() if name != "type"}
    if kind == "float":
        return float(fields["text"])
    if kind == "array":
        return arrays[fields["file"]]
    if kind == "tuple":
        return tuple(_decode(fields["items"], arrays))
    if kind == "dict":
        return decode_fields(fields["items"], arrays)
    return (indexes.rebuild if kind == "index" else _RECORDS[kind])(**decode_fields(fields, arrays))
