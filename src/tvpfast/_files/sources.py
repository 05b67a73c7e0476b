"""A file of any supported kind to a grid. The kind is told by content: downloads are often misnamed."""

import gzip
import io
import warnings
import zipfile
import zlib
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .grid import Grid, Reading, Row, Typed, name_some
from .numbers import is_number
from .text import read_text


def _require(module: str, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise ImportError(f"reading {kind} needs {module}, from the 'files' extra: pip install {module}") from None


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return "NaN" if value != value else Typed(repr(float(value)).removesuffix(".0"))
    return str(value).removesuffix(" 00:00:00")


def _grid(records: Iterable[Iterable[Any]]) -> Grid:
    return Grid([Row(line, [_cell(value) for value in record]) for line, record in enumerate(records, 1)], "")


def _sheets(data: bytes, *, formulas: bool) -> dict[str, Grid]:
    openpyxl = _require("openpyxl", "Excel files")
    # Not through pandas, which reads #DIV/0! and every other error cell as missing.
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=not formulas)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some exporters declare too few rows
            return {sheet.title: _grid(sheet.iter_rows(values_only=True)) for sheet in book.worksheets}
    except Exception as error:  # openpyxl lets through whatever its XML parser raises
        raise ValueError(f"the workbook is damaged ({error})") from None


def _read_workbook(data: bytes, reading: Reading) -> Grid:
    sheets = _sheets(data, formulas=False)
    name = reading.sheet
    if name is None:
        sizes = {
            title: sum(is_number(cell) for row in grid.rows[:200] for cell in row.cells)
            for title, grid in sheets.items()
        }
        name = next(title for title, size in sizes.items() if 10 * size >= max(sizes.values()))
        if others := [repr(title) for title, grid in sheets.items() if title != name and grid.rows]:
            reading.say(f"read sheet {name!r} and left out {name_some(others)}; choose with `sheet=...`")
    elif name not in sheets:
        raise ValueError(f"there is no sheet {name!r}; the sheets are {name_some([*map(repr, sheets)])}")
    grid = sheets[name]
    if any("" in row.cells for row in grid.rows):
        # A program that writes formulas leaves them without values, which would pass for missing.
        for row, source in zip(grid.rows, _sheets(data, formulas=True)[name].rows, strict=False):
            for column, cell in enumerate(source.cells[: len(row.cells)]):
                if cell.startswith("=") and not row.cells[column] and '""' not in cell:
                    raise ValueError(
                        f"line {row.line}, column {column + 1}: the formula {cell!r} has no stored value; "
                        "open the workbook in a spreadsheet and save it"
                    )
    return grid


def _read_parquet(data: bytes, reading: Reading) -> Grid:
    arrow = _require("pyarrow", "Parquet files")
    try:
        frame = pd.read_parquet(io.BytesIO(data), engine="pyarrow")
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is damaged ({error})") from None
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    if reading.header is None:
        reading.header = 1
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    return _grid([header, *frame.astype(object).itertuples(index=False)])


def _unpack(data: bytes) -> bytes | None:
    """The one file in a gzip or zip archive; None for a workbook, which is itself a zip archive."""
    try:
        if data.startswith(b"\x1f\x8b"):
            return gzip.decompress(data)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if "xl/workbook.xml" in names:
                return None
            if len(names) == 1:
                return archive.read(names[0])
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"the file is damaged or incomplete ({error})") from None
    raise ValueError(f"the archive holds {name_some(names, 5) or 'nothing'}; extract one table, as CSV or .xlsx")


def read_grid(path: Path, reading: Reading) -> Grid:
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        data = _unpack(data) or data
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, reading)
    if reading.sheet is not None:
        raise ValueError("`sheet=...` applies to Excel (.xlsx) workbooks only")
    if data.startswith(b"PAR1") and b"\0" in data:
        return _read_parquet(data, reading)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old (.xls) or encrypted workbook; save it as .xlsx or CSV")
    if data.lstrip()[:14].lower().startswith((b"<!doctype", b"<html", b"<?xml")):
        raise ValueError("this is a web page or XML, not a table; the download may have failed")
    return read_text(data, reading)
