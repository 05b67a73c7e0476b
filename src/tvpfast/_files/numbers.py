"""One cell as a number, under either decimal convention."""

import re
from typing import NamedTuple

from .grid import Reading, Typed

_USUAL_MISSING = {"", ".", "na", "n/a", "#n/a", "nan", "null", "<na>"}
OTHER_MISSING = {"..", "...", "…", ":", "-", "--", "–", "—", "nd", "n.a.", "n.a", "none", "#n/a n/a", "#na"}
_MISSING = _USUAL_MISSING | OTHER_MISSING
_LONGEST = 1000  # characters in a number: the largest float, written out, has 309 digits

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


class Number(NamedTuple):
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
    return parse(cell) is not None


def parse(cell: str) -> Number | None:
    if isinstance(cell, Typed):
        return Number(float(cell), float(cell))
    if not cell or len(cell) > _LONGEST:
        return None
    if _PLAIN.fullmatch(cell):
        return Number(float(cell), None if "." in cell else float(cell))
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
    return Number(values[0], values[1], (found["before"] or "") + (found["after"] or ""), bool(found["open"]))
