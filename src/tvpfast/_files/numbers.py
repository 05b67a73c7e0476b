"""Cells to floats, under either decimal convention."""

import math
import re
from typing import NamedTuple

import numpy as np

from .grid import Column, Reading, Typed, name_some

_USUAL_MISSING = {"", ".", "na", "n/a", "#n/a", "nan", "null", "<na>"}
_OTHER_MISSING = {"..", "...", "…", ":", "-", "--", "–", "—", "nd", "n.a.", "n.a", "none", "#n/a n/a", "#na"}
_MISSING = _USUAL_MISSING | _OTHER_MISSING
_SENTINELS = (-99.99, -999.0, -999.99, -9999.0, -99999.0)

# Full-width forms, dashes, thin spaces and apostrophes. NFKC would also turn the footnoted 12² into 122.
_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {
    ord(odd): ord(plain) for odds, plain in [("−–‐‑", "-"), ("\xa0\u202f\u2009", " "), ("’", "'")] for odd in odds
}

# Whole numbers, and those whose point cannot be a thousands separator: most cells of most files.
_PLAIN = re.compile(r"[+-]?(?![1-9]\d{0,2}\.\d{3}$)(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_DRESSED = re.compile(
    r"(?P<open>\()?(?P<sign>[+-])? ?(?P<before>[$€£¥₹])? ?(?P<late>-)?(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)"
    r"(?:[eEdD](?P<power>[+-]?\d+))?(?P<trailing>-)? ?(?P<after>[%$€£¥₹])?(?(open)\))",
    re.ASCII,
)


def _convention(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands}' ])(?:\d{{3}}(?P=mark))*\d{{3}}"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    return re.compile(rf"(?:\d+|{grouped}{lakhs})(?:[{decimal}]\d*)?|[{decimal}]\d+", re.ASCII)


_CONVENTIONS = {".": _convention(".", ","), ",": _convention(",", ".")}


class _Number(NamedTuple):
    point: float | None  # the value if the decimal mark is a point; None if it cannot be
    comma: float | None
    unit: str = ""
    bracketed: bool = False

    def value(self, decimal: str) -> float | None:
        return self.point if decimal == "." else self.comma


def to_ascii(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_ASCII)


def is_missing(cell: str, reading: Reading) -> bool:
    return cell.lower() in _MISSING or cell in reading.missing


def is_number(cell: str) -> bool:
    return _parse(cell) is not None


def _parse(cell: str) -> _Number | None:
    if isinstance(cell, Typed):
        return _Number(float(cell), float(cell))
    if _PLAIN.fullmatch(cell):
        return _Number(float(cell), None if "." in cell else float(cell))
    found = _DRESSED.fullmatch(to_ascii(cell))
    if not found:
        return None
    signs = [sign for sign in found.group("open", "sign", "late", "trailing") if sign]
    if len(signs) > 1:
        return None
    values: list[float | None] = []
    for decimal, pattern in _CONVENTIONS.items():
        if pattern.fullmatch(found["digits"]) and not (found["power"] and re.search("[' ]", found["digits"])):
            digits = re.sub(rf"[^\d{decimal}]", "", found["digits"]).replace(",", ".")
            values.append(float(f"{'' if signs in ([], ['+']) else '-'}{digits}e{found['power'] or 0}"))
        else:
            values.append(None)
    if found["power"] and None not in values and values[0] != values[1]:  # a mantissa has no thousands
        values[1 if "." in found["digits"] else 0] = None
    if values == [None, None]:
        return None
    return _Number(values[0], values[1], (found["before"] or "") + (found["after"] or ""), bool(found["open"]))


class _Parsed(NamedTuple):
    column: Column
    numbers: dict[int, _Number]  # by row; missing cells are absent
    proofs: dict[str, int]  # a decimal mark, and the first row that can be read with no other


def _parse_column(column: Column, reading: Reading) -> _Parsed:
    numbers, proofs = {}, dict[str, int]()
    for row, cell in enumerate(column.cells):
        if is_missing(cell, reading) or (number := _parse(cell)) is None:
            continue
        numbers[row] = number
        if number.comma is None or number.point is None:
            proofs.setdefault("." if number.comma is None else ",", row)
    return _Parsed(column, numbers, proofs)


def _decimal_mark(parsed: _Parsed, proven: set[str], separator: str, reading: Reading) -> str:
    """The column's decimal mark: as told, else as it shows, else as the other columns show."""
    column, numbers, proofs = parsed
    if reading.decimal:
        return reading.decimal
    if len(proofs) == 2:
        raise ValueError(
            f"{column.place(proofs[','])} needs a decimal comma, but {column.cells[proofs['.']]!r} on line "
            f"{column.lines[proofs['.']]} needs a decimal point; correct one, or leave it out with "
            "`skip=[...]`"
        )
    if proofs:
        return next(iter(proofs))
    row = next((row for row, number in numbers.items() if number.point != number.comma), None)
    if row is None:
        return "."
    if len(proven) == 1:
        return next(iter(proven))
    # Left: every mark in the column is followed by three digits, as in 1.234 or 1,234.
    points = all("," not in column.cells[row] for row in numbers)
    hundreds = any(n.point == n.comma and abs(n.point or 0) >= 100 for n in numbers.values())
    if not proven and points and not hundreds and separator != ";":
        if separator == "\t":
            reading.say(f'{column.place(row)} was read with a decimal point; if not, pass `decimal=","`')
        return "."
    if not proven and separator == ",":
        reading.say(f'{column.place(row)} was read as {numbers[row].point:.10g}; if not, pass `decimal=","`')
        return "."
    raise ValueError(
        f"{column.place(row)} may be {numbers[row].point:.10g} or {numbers[row].comma:.10g}; "
        'pass `decimal="."` or `decimal=","`'
    )


def _to_floats(parsed: _Parsed, decimal: str, reading: Reading) -> np.ndarray:
    column, numbers, _ = parsed
    values = np.full(len(column.cells), np.nan)
    for row, cell in enumerate(column.cells):
        value = numbers[row].value(decimal) if row in numbers else None
        if value is not None and math.isfinite(value):
            values[row] = value
        elif not is_missing(cell, reading):
            what = "a finite number" if "inf" in cell.lower() or value else "a number"
            if row in numbers and value is None:
                what += f' with `decimal="{decimal}"`'
            raise ValueError(
                f"{column.place(row)} is not {what}; correct it, read it as missing with "
                f'`missing=["{" ".join(cell.split())}"]`, or choose other columns with `columns=[...]`'
            )
    for code in filter(None, map(_parse, reading.missing)):  # -999 also stands for -999.00
        values[values == (code.point if code.value(decimal) is None else code.value(decimal))] = np.nan
    return values


def _check_notation(parsed: _Parsed, values: np.ndarray, reading: Reading) -> None:
    column, numbers, _ = parsed
    units = {number.unit: row for row, number in reversed(numbers.items()) if number.point != 0}
    if len(units) > 1 and ("%" in units or len(units.keys() - {""}) > 1):
        first, second = sorted(units.values())[:2]
        raise ValueError(
            f"{column.place(second)} is not in the units of {column.cells[first]!r} on line "
            f"{column.lines[first]}; correct one, or choose other columns with `columns=[...]`"
        )
    for unit in units.keys() - {""}:
        reading.say(f"dropped the {unit} sign in column {column.label}, without rescaling")
    for row in [row for row, number in numbers.items() if number.bracketed][:1]:
        reading.say(f"{column.place(row)} was read as negative, as were any other numbers in brackets")
    for code in _SENTINELS:
        if (values == code).any() and not (values < code).any():
            place = column.place(int(np.argmax(values == code)))
            reading.say(f'{place} was kept as a number; if it marks a gap, pass `missing=["{code:g}"]`')


def read_numbers(
    columns: list[Column], wanted: list[Column], separator: str, reading: Reading
) -> dict[int, np.ndarray]:
    """The floats of each wanted column that has any, by position. All columns bear on the decimal mark."""
    parsed = {column.position: _parse_column(column, reading) for column in columns}
    proven = {mark for one in parsed.values() for mark in one.proofs}
    found, empty, text, markers = {}, [], [], set()
    for column in wanted:
        one = parsed[column.position]
        if all(is_missing(cell, reading) for cell in column.cells):
            if reading.columns:
                raise ValueError(f"column {column.label} has no values")
            empty.append(column.label)
        elif not one.numbers and not reading.columns:
            text.append(f"{column.label} ({max(column.cells[:20], key=len)[:20]!r}, ...)")
        else:
            found[column.position] = _to_floats(one, _decimal_mark(one, proven, separator, reading), reading)
            _check_notation(one, found[column.position], reading)
            markers |= {cell for cell in set(column.cells) - reading.missing if cell.lower() in _OTHER_MISSING}
    if empty:
        reading.say(f"left out columns with no values: {name_some(empty)}")
    if text:
        reading.say(f"left out columns with no numbers: {name_some(text)}")
    if markers:
        reading.say(f"read {name_some(sorted(map(repr, markers)))} as missing")
    return found
