"""Further columns of dates: the same dates in another spelling, or those of other series."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import product

from .dates import read_dates
from .grid import Column, Reading


def _months(length: int) -> Callable[[datetime], datetime]:
    return lambda date: datetime(date.year, date.month - (date.month - 1) % length, 1)


def _day(date: datetime) -> datetime:
    return datetime(date.year, date.month, date.day)


_STARTS: dict[str, Callable[[datetime], datetime]] = {  # of the period that holds a date
    "dates": lambda date: date,
    "days": _day,
    "weeks": lambda date: _day(date) - timedelta(days=date.weekday()),
    "months": _months(1),
    "quarters": _months(3),
    "half-years": _months(6),
    "years": _months(12),
}


def _filled_dates(column: Column, rows: list[int], reading: Reading) -> list[datetime]:
    lines = {column.cells[row]: column.lines[row] for row in rows}
    distinct = column._replace(cells=[*lines], lines=[*lines.values()])
    try:
        dates = read_dates(distinct, replace(reading, notices=[]))
    except ValueError:  # the options may be meant for the other column
        dates = read_dates(distinct, Reading())
    by_cell = dict(zip(lines, dates, strict=True))
    return [by_cell[column.cells[row]] for row in rows]


def _compare(first: Column, other: Column, reading: Reading) -> tuple[str, int | None]:
    """The kind of period that the columns share on every row; failing any, the row at which the last kind fails."""
    rows = [row for row, cell in enumerate(other.cells) if cell]
    furthest = next((row for row in rows if other.cells[row] != first.cells[row]), None)
    if furthest is None:
        return "dates", None
    with suppress(ValueError, OverflowError):
        one, two = (_filled_dates(column, rows, reading) for column in (first, other))
        for (periods, start), (fine, coarse) in product(_STARTS.items(), [(one, two), (two, one)]):
            if any(start(date) != date for date in coarse):
                continue
            miss = next((row for row, a, b in zip(rows, fine, coarse, strict=True) if start(a) != b), None)
            if miss is None:
                return periods, None
            furthest = max(furthest, miss)
    return "", furthest


def share_periods(first: Column, other: Column, reading: Reading) -> bool:
    """Whether one column names the periods, such as months, in which the other's dates fall."""
    return _compare(first, other, reading)[1] is None


def refuse_rivals(first: Column, others: list[Column], reading: Reading) -> None:
    """Series side by side, each with dates of its own, would be misaligned under one of them."""
    for other in others:
        periods, row = _compare(first, other, reading)
        if row is not None:
            raise ValueError(
                f"{other.place(row)} differs from the date in column {first.label}; if one column dates "
                f'every series, name it, as in `date_column="{first.title}"`'
            )
        if not set(other.cells) <= {"", *first.cells}:
            reading.say(f"left out column {other.label}, which gives the same {periods} as column {first.label}")
