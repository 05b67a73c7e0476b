"""Dates that are counts: days as spreadsheets count them, and seconds or their fractions since 1970."""

import re
from collections import Counter
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise

from .grid import EXCEL_EPOCH, Column, Reading, Typed

SERIALS = "excel", "unix"
_UNIX_EPOCH = datetime(1970, 1, 1)
_UNITS = "seconds", "milliseconds", "microseconds", "nanoseconds"
_MOST_SECONDS = 10**11  # the year 5138 in seconds, and 1973 in the next unit
_EARLIEST = datetime(1980, 1, 1)  # of counts that are read as times unasked; the latest is a year from today
_STAMP_NAME = re.compile(
    r"((kline|candle|open|close|start|end|event|trade|transact|funding|calc|create|local|unix|epoch)[ _.]?){0,2}"
    r"(time|date|datetime|time[ _]?stamp|m?ts|unix|epoch)([ _.]?\(?([mun]?s|utc|open|close|unix)\)?)?|t",
    re.I,
)
_COUNT = re.compile(r"\d{9,19}([.,]\d+)?", re.ASCII)
DAY_COUNT = re.compile(r"[1-6]\d{4}", re.ASCII)  # 1927 to 2091
_YYYYMMDDHH = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d(\d\d)?")


def _count(cell: str) -> Decimal | None:
    """Exact, as a float would round nanoseconds."""
    found = re.fullmatch(r"[+-]?(\d{1,25}([.,]\d*)?|[.,]\d+)([eE][+-]?\d\d?)?", cell, re.ASCII)
    return Decimal(cell.replace(",", ".")) if found else None


def _unit(count: Decimal) -> int:
    return sum(abs(count) >= _MOST_SECONDS * 1000**unit for unit in range(3))


def _after(epoch: datetime, microseconds: Decimal | int) -> datetime | None:
    try:
        return epoch + timedelta(microseconds=round(microseconds))
    except OverflowError:
        return None


def _is_recent(dates: list[datetime | None]) -> bool:
    latest = datetime.now() + timedelta(days=366)
    return all(date and _EARLIEST <= date <= latest for date in dates)


def _unix(cells: list[str]) -> list[datetime | None]:
    """The size of the counts tells their unit. Exchanges have changed it midway, so recent ones each tell their own."""
    counts = [*map(_count, cells)]

    def dates(units: list[int]) -> list[datetime | None]:
        pairs = zip(counts, units, strict=True)
        return [None if count is None else _after(_UNIX_EPOCH, count.scaleb(6 - 3 * unit)) for count, unit in pairs]

    units = [_unit(count or Decimal()) for count in counts]
    own = dates(units)
    return own if len(set(units)) == 1 or _is_recent(own) else dates([max(units)] * len(units))


def _excel(cell: str, epoch: datetime) -> datetime | None:
    """To the nearest second. Excel's usual count has a 29 February 1900, so it is true only from day 61."""
    days = _count(cell)
    if days is None or days < (61 if epoch == EXCEL_EPOCH else 0):
        return None
    return _after(epoch, round(days * 86400) * 10**6)


def read_serials(cells: list[str], reading: Reading) -> list[datetime | None]:
    """The date of each cell under the reading's `date_format`, or None where it has none."""
    return _unix(cells) if reading.date_format == "unix" else [_excel(cell, reading.epoch) for cell in cells]


def _stamps(column: Column) -> list[datetime]:
    """The column's times, if every cell is a count since 1970 that falls in recent years."""
    cells = column.cells
    if not all(_COUNT.fullmatch(cell) or (isinstance(cell, Typed) and "e+1" in cell) for cell in cells):
        return []
    dates = _unix(cells)
    return [*filter(None, dates)] if _is_recent(dates) and not all(map(_YYYYMMDDHH.fullmatch, cells)) else []


def _ticks(column: Column) -> bool:
    """Whether the counts advance as a clock's do: by whole minutes, or by one number of whole seconds."""
    dates = _stamps(column)
    steps = [(b - a).total_seconds() for a, b in pairwise(dates)]
    if len(steps) < 2 or min(steps) <= 0 <= max(steps) or min(map(abs, steps)) > 31 * 86400:
        return False
    usual, count = Counter(steps).most_common(1)[0]
    even = 2 * count > len(steps)
    if all(step % 60 == 0 for step in steps):
        return even or all(step % 86400 == 0 for step in steps)
    return even and usual % 1 == 0 and len(column.cells[0]) > 11  # in seconds, such counts may number the rows


def find_stamps(columns: list[Column]) -> list[Column]:
    """The columns of counts since 1970: those named as times, or else a first column that ticks, and its like."""
    if named := [column for column in columns if _STAMP_NAME.fullmatch(column.name) and _stamps(column)]:
        return sorted(named, key=lambda column: bool(re.search("close|end", column.name, re.I)))
    if len(columns) < 2 or not _ticks(columns[0]):
        return []
    return [column for column in columns if column is columns[0] or (not column.name and _ticks(column))]


def counts_days(cells: list[str]) -> bool:
    """Whether the cells are a spreadsheet's dates, a month, a quarter or a year apart, that have lost their format."""
    if len(cells) < 3 or not all(DAY_COUNT.fullmatch(cell) for cell in cells):
        return False
    steps = [abs(int(b) - int(a)) for a, b in pairwise(cells)]
    return any(all(abs(step - usual) < 3 for step in steps) for usual in (30, 91, 365))


def is_stamp(column: Column) -> bool:
    return bool(_stamps(column))


def name_unit(column: Column) -> str:
    return _UNITS[_unit(_count(column.cells[0]) or Decimal())]
