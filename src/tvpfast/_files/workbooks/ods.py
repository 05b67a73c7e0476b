"""OpenDocument's .ods, streamed. Its rows and cells carry counts of repeats, by which empty ones fill the sheet."""

import io
import re
import zipfile
from datetime import datetime
from functools import partial
from xml.etree.ElementTree import Element, iterparse

from ..archives import ODS_PART
from ..grid import EXCEL_EPOCH
from ..guards import check_memory, check_room, check_shape
from .book import Book, Rows, Uncomputed

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_VERBOSITY = 2  # a cell takes at least twice the XML that it does in .xlsx
_Run = tuple[range, dict[int, object]]  # lines that are alike, and their filled cells


def _text(element: Element) -> str:
    """Blanks and line breaks are elements of their own."""
    parts = [(_text(child) or " ") + (child.tail or "") for child in element]
    return (element.text or "") + "".join(parts)


def _value(cell: Element) -> object:
    kind, formula = cell.get(_OFFICE + "value-type"), cell.get(_TABLE + "formula")
    paragraphs = [_text(paragraph) for paragraph in cell.findall(_TEXT + "p")]
    shown = " ".join(paragraphs)
    if formula and not kind and not paragraphs:
        return Uncomputed(formula.removeprefix("of:"))
    if formula and re.match("#[A-Z]|Err:", shown):  # stored as the number 0
        return shown
    if kind in ("float", "percentage", "currency"):
        return float(cell.attrib[_OFFICE + "value"])
    if kind == "date":
        return datetime.fromisoformat(cell.attrib[_OFFICE + "date-value"])
    if clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", cell.get(_OFFICE + "time-value", "")):
        return ":".join(part.zfill(2) for part in clock.groups())
    return shown or cell.get(_OFFICE + "string-value") or cell.get(_OFFICE + "boolean-value")


def _repeats(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}-repeated", 1)), 1)


def _cells(row: Element) -> dict[int, object]:
    values, column = dict[int, object](), 0
    for cell in row:
        start, column = column, column + _repeats(cell, "columns")
        if (value := _value(cell)) is not None:
            check_shape(1, column)
            values |= dict.fromkeys(range(start, column), value)
    return values


def _rows(runs: list[_Run]) -> Rows:
    check_room(sum(len(lines) for lines, _ in runs), max((len(values) for _, values in runs), default=0))
    return ((line, values) for lines, values in runs for line in lines)


def open_ods(data: bytes) -> Book:
    sheets, epoch = {}, EXCEL_EPOCH
    runs, line, height, width = list[_Run](), 1, 0, 0
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_memory(archive.getinfo(ODS_PART).file_size // _VERBOSITY)
    with archive.open(ODS_PART) as content:
        for _, element in iterparse(content):
            if element.tag == _TABLE + "table-row":
                lines = range(line, line := line + _repeats(element, "rows"))
                if values := _cells(element):
                    height, width = height + len(lines), max(width, max(values) + 1)
                    check_shape(height, width)
                    runs.append((lines, values))
                element.clear()
            elif element.tag == _TABLE + "table":
                sheets[element.get(_TABLE + "name", "")] = partial(_rows, runs)
                runs, line, height, width = [], 1, 0, 0
                element.clear()
            elif element.tag == _TABLE + "null-date":
                epoch = datetime.fromisoformat(element.get(_TABLE + "date-value", str(epoch)))
    return Book({**sheets}, epoch)
