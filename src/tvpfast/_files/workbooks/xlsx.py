"""Excel's .xlsx, through openpyxl's parser of cells. Its rows would hide formulas and be padded to the last style."""

import io
import re
import zipfile
from functools import partial
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

from ..archives import XLSX_PART
from ..guards import check_memory
from .book import Book, Rows, Uncomputed

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_NAMESPACE = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_FORMULA, _VALUE = _NAMESPACE + "f", _NAMESPACE + "v"
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_COMPUTED = re.compile(rb"(?:</f>|<f [^<>]*/>)\s*<v>(?!0?<)|</\w+:f>")  # a formula, then a value other than 0


def _is_uncomputed(cell: Element, placeholders: bool) -> bool:
    """A computed formula has a value, which is empty only if its type is text."""
    value = cell.findtext(_VALUE)
    if cell.get("t") == "inlineStr":
        return False
    return placeholders or value is None or (not value and cell.get("t") != "str")


def _rows(sheet: "ReadOnlyWorksheet", placeholders: bool) -> Rows:
    from openpyxl.worksheet._reader import WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Element) -> dict[str, object]:
            cell: dict[str, object] = super().parse_cell(element)
            if (formula := element.find(_FORMULA)) is not None and _is_uncomputed(element, placeholders):
                cell["value"] = Uncomputed(f"={formula.text}" if formula.text else "")
            return cell

    book = sheet.parent
    with sheet._get_source() as source:
        parser = Parser(source, sheet._shared_strings, data_only=True, epoch=book.epoch)
        parser.date_formats, parser.timedelta_formats = book._date_formats, book._timedelta_formats
        for line, cells in parser.parse():
            if values := {cell["column"] - 1: cell["value"] for cell in cells if cell["value"] is not None}:
                yield line, values


def open_xlsx(data: bytes) -> Book:
    from openpyxl import load_workbook

    archive = zipfile.ZipFile(io.BytesIO(data))
    check_memory(max(member.file_size for member in archive.infolist()))
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    # XlsxWriter stores 0 for every formula, and asks the spreadsheet to compute them on opening.
    placeholders = bool(_RECALCULATE.search(archive.read(XLSX_PART))) and not any(
        _COMPUTED.search(archive.read(sheet._worksheet_path)) for sheet in book.worksheets
    )
    return Book({sheet.title: partial(_rows, sheet, placeholders) for sheet in book.worksheets}, book.epoch)
