"""A workbook to the grid of one sheet.

Not through pandas or calamine, which read #DIV/0! and formulas without values as missing, and fill in empty cells.
"""

import io
import zipfile
from collections.abc import Callable
from itertools import islice

from ..archives import XLSX_PART
from ..grid import Grid, Reading, Row, name_some, quote, to_cell
from ..guards import check_lines, check_shape, extra, parsing
from ..numbers import is_number
from .book import Book, Rows, Uncomputed
from .ods import open_ods
from .xls import open_xls
from .xlsx import open_xlsx

XLS = b"\xd0\xcf\x11\xe0"
_SAMPLE = 200  # the rows of each sheet that tell whether it holds a table


def _opener(data: bytes) -> Callable[[bytes], Book]:
    if data.startswith(XLS):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise ValueError("the workbook is encrypted; save it without a password")
        extra("xlrd", ".xls workbooks")
        return open_xls
    if XLSX_PART in zipfile.ZipFile(io.BytesIO(data)).namelist():
        extra("openpyxl", ".xlsx workbooks")
        return open_xlsx
    return open_ods


def _choose_sheet(book: Book, reading: Reading) -> str:
    if reading.sheet is not None:
        if reading.sheet not in book.sheets:
            listed = name_some([*map(repr, book.sheets)])
            raise ValueError(f"there is no sheet {reading.sheet!r}; the sheets are {listed}")
        return reading.sheet
    sizes = {}
    with parsing("the workbook"):
        for title, rows in book.sheets.items():
            if sample := [cells for _, cells in islice(rows(), _SAMPLE)]:
                sizes[title] = sum(is_number(to_cell(value)) for cells in sample for value in cells.values())
    if not sizes:
        raise ValueError("the file is empty")
    name = next(title for title, size in sizes.items() if 10 * size >= max(sizes.values()))
    if others := [repr(title) for title in sizes if title != name]:
        reading.say(f"read sheet {name!r} and left out {name_some(others)}; choose with `sheet=...`")
    return name


def _fill(sheet: Rows, reading: Reading) -> tuple[list[Row], list[tuple[int, int, str]]]:
    """The rows, and the line, column and text of each formula that has no value."""
    rows, uncomputed, height, width = list[Row](), [], 0, 0
    for line, values in sheet:
        height, width = height + 1, max(width, max(values) + 1)
        check_shape(height, width)
        if line > len(rows) + 1:
            check_lines(line - len(rows))
            rows += [Row(empty, []) for empty in range(len(rows) + 1, line)]
        cells = [""] * (max(values) + 1)
        for column, value in values.items():
            cells[column] = to_cell(value)
            if isinstance(value, Uncomputed) and line not in reading.skip:
                uncomputed.append((line, column + 1, value.formula))
        rows.append(Row(line, cells))
    return rows, uncomputed


def read_workbook(data: bytes, reading: Reading) -> Grid:
    opener = _opener(data)
    with parsing("the workbook"):
        book = opener(data)
    name = _choose_sheet(book, reading)
    with parsing("the workbook"):
        rows, uncomputed = _fill(book.sheets[name](), reading)
    for line, column, formula in uncomputed[:1]:
        raise ValueError(
            f"line {line}, column {column}: the formula {quote(formula) + ' ' if formula else ''}has no stored value; "
            "open the workbook in a spreadsheet, recalculate it and save it"
        )
    reading.epoch = book.epoch
    return Grid(rows, "")
