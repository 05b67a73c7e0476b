"""Excel's .xls, through xlrd."""

import io
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Any

from ..grid import EXCEL_EPOCH
from .book import Book, Rows, Uncomputed

if TYPE_CHECKING:
    import xlrd

# The record of the author, as xlwt fills it. That library stores an empty text for every formula, and for nothing else.
_BY_XLWT = b"\x5c\x00\x70\x00None"
_PASSES = 20  # over the file's bytes; a sound workbook takes two or three


class _Metered(bytes):
    """Bytes that can be read only so often: xlrd would follow a circular chain of sectors until memory ran out."""

    spent = 0

    def __getitem__(self, key: Any) -> Any:
        piece = super().__getitem__(key)
        self.spent += 1 + (len(piece) if isinstance(key, slice) else 0)
        if self.spent > _PASSES * len(self):
            raise ValueError("its sectors run in a circle")
        return piece


def _value(kind: int, value: Any, datemode: int) -> object:
    import xlrd

    if kind == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(value, "#VALUE!")
    if kind == xlrd.XL_CELL_DATE:
        with suppress(OverflowError, ValueError):
            date = xlrd.xldate_as_datetime(value, datemode)
            return date.time() if 0 <= value < 1 else date
        return "#VALUE!"
    return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value


def _rows(book: "xlrd.Book", name: str, placeholders: bool) -> Rows:
    import xlrd

    sheet = book.sheet_by_name(name)
    for row in range(sheet.nrows):
        cells = enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True))
        values = {
            column: Uncomputed("") if placeholders and value == "" else _value(kind, value, book.datemode)
            for column, (kind, value) in cells
            if kind != xlrd.XL_CELL_EMPTY
        }
        if values:
            yield row + 1, values


def open_xls(data: bytes) -> Book:
    import xlrd

    book = xlrd.open_workbook(file_contents=_Metered(data), logfile=io.StringIO(), ragged_rows=True)
    placeholders = _BY_XLWT in data
    sheets = {name: partial(_rows, book, name, placeholders) for name in book.sheet_names()}
    return Book({**sheets}, datetime(1904, 1, 1) if book.datemode else EXCEL_EPOCH)
