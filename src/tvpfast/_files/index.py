"""Which columns date the rows."""

import re
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from .dates import read_dates, unevenness
from .grid import Column, Reading, name_some
from .numbers import is_missing, is_number
from .spellings import looks_like_date

_DATE_NAME = re.compile(r"(\w+[ _.]|sas|obs|cal|data)?(dates?|datum|fecha)|caldt|datetime|timestamp", re.I)
_YEAR_NAME = re.compile(r"years?|yr|yyyy|jahr|ann[ée]e|año|ano|anno", re.I)
_QUARTER_NAME = re.compile(r"quarter|qtr|q|quartal|trimestre", re.I)
_MONTH_NAME = re.compile(r"month|mon|mm|monat|mois|mes", re.I)
_DAY_NAME = re.compile(r"day|dd|tag|jour", re.I)
_PERIOD_NAME = re.compile(
    r"time|(time[ _]?)?p[eé]riod[eo]?|zeit|data|week|obs|observation|index|t|yyyy(mm|mmdd|q|qq)|y[mq]"
    r"|year[ _-]?(month|quarter|mon|qtr)|unnamed: 0",
    re.I,
)


class Dates(NamedTuple):
    column: Column
    values: list[datetime]
    used: set[int]  # the positions of the columns that went into it


def names_time(name: str) -> bool:
    patterns = _DATE_NAME, _YEAR_NAME, _QUARTER_NAME, _MONTH_NAME, _DAY_NAME, _PERIOD_NAME
    return any(pattern.fullmatch(name) for pattern in patterns)


def counts_rows(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(all(cell == str(n) for n, cell in enumerate(cells, first)) for first in (0, 1))


def find_column(name: str, columns: list[Column]) -> Column:
    """The column of that name, ignoring case and padding if that leaves just one."""
    named = [(column.name or f"column{column.position + 1}", column) for column in columns]
    found = [column for label, column in named if label == name]
    found = found or [column for label, column in named if label.casefold() == name.strip().casefold()]
    if len(found) != 1:
        from difflib import get_close_matches

        labels = [label for label, _ in named]
        close = get_close_matches(name, labels, 1)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        raise ValueError(f"there is no column {name!r}{hint}; the columns are {name_some(labels, 20)}")
    return found[0]


def _mostly_dates(column: Column, reading: Reading, *, as_text: bool) -> bool:
    step = len(column.cells) // 50 + 1
    cells = [cell for cell in column.cells[::step] if not is_missing(cell, reading)]
    dates = sum(not (as_text and is_number(cell)) and looks_like_date(cell, reading.date_format) for cell in cells)
    return 2 * dates > len(cells)


def _if_regular(column: Column, reading: Reading) -> list[datetime] | None:
    """Dates from numbers that nothing but their own progression marks as dates."""
    trial = replace(reading, notices=[])
    try:
        dates = read_dates(column, trial)
    except ValueError:
        return None
    days = abs(dates[-1] - dates[0]).days / max(len(dates) - 1, 1)
    daily = all(len(cell) == 8 and cell.isdigit() for cell in column.cells)
    if len(dates) < 3 or days > 366 or unevenness(dates) > (30 if daily else 1.2):
        return None
    reading.notices += trial.notices
    reading.say(f"read column {column.label} as dates; if it is a series, pass `date_column=False`")
    return dates


def _joined(year: Column, rest: list[Column], template: str) -> tuple[Column, set[int]]:
    """One column of dates from a year and its subdivisions. `template` is for those that are bare numbers."""
    cells = []
    for parts in zip(year.cells, *(column.cells for column in rest), strict=True):
        whole = [part.removesuffix(".0") for part in parts]
        cells.append(template.format(*whole) if whole[1].isdigit() else " ".join(whole))
    return year._replace(name="date", cells=cells), {column.position for column in (year, *rest)}


def _with_subdivisions(year: Column, columns: list[Column]) -> tuple[Column, set[int]]:
    def named(pattern: re.Pattern[str]) -> list[Column]:
        return [column for column in columns if pattern.fullmatch(column.name)][:1]

    if month := named(_MONTH_NAME):
        day = named(_DAY_NAME)
        return _joined(year, month + day, "{}-{}-{}" if day else "{}M{}")
    if len(set(year.cells)) < len(year.cells):
        if quarter := named(_QUARTER_NAME):
            return _joined(year, quarter, "{}Q{}")
        if period := [column for column in columns if column.name.lower() in ("period", "week")][:1]:
            return _joined(year, period, "{}W{}" if period[0].name.lower() == "week" else "{}:{}")
    return year, {year.position}


def _refuse_rivals(first: Column, others: list[Column]) -> None:
    """Series side by side, each with dates of its own, would be misaligned under one of them."""
    for other in others:
        for row, cell in enumerate(other.cells):
            if cell and cell != first.cells[row]:
                name = first.name or f"column{first.position + 1}"
                raise ValueError(
                    f"{other.place(row)} differs from the date in column {first.label}; if one column dates "
                    f'every series, name it, as in `date_column="{name}"`'
                )


def _spelled_out(found: list[Column], columns: list[Column], reading: Reading) -> Dates:
    """The dates among columns of evident dates, of which those that barely change are stamps."""
    changing = [c for c in found if len(set(filter(None, c.cells))) > max(sum(map(bool, c.cells)) / 2, 1)]
    first, *others = changing or found[:1]
    _refuse_rivals(first, others)
    used = {column.position for column in (first, *others)}
    clocks = [c for c in columns if all(re.fullmatch(r"\d\d?(:\d\d)+( ?[AP]M)?", cell) for cell in c.cells)]
    if clocks and len(set(first.cells)) < len(first.cells):
        first = first._replace(cells=[*map("{} {}".format, first.cells, clocks[0].cells)])
        used.add(clocks[0].position)
    return Dates(first, read_dates(first, reading), used)


def _refuse_serials(column: Column, reading: Reading) -> None:
    serial = all(re.fullmatch(r"(\d{5}|\d{9,10})([.,]\d+)?", cell) for cell in column.cells)
    quarters = len(column.cells) > 4 and all(map(looks_like_date, column.cells))  # as in 19591
    if serial and not quarters and not reading.date_format:
        raise ValueError(
            f"{column.place(0)} counts from an origin that the file does not give; pass "
            '`date_format="excel"` for days as spreadsheets count them, `date_format="unix"` for seconds '
            "since 1970, or `date_column=False`"
        )


def _named_as_dates(columns: list[Column], reading: Reading) -> list[Column]:
    """The columns whose names promise dates, surest first. A "time" of small numbers is not one."""

    def is_calendar(column: Column) -> bool:
        has_years = all(re.search(r"(?<![\d.,])\d{4}", cell) for cell in column.cells[:20])
        return has_years or _mostly_dates(column, reading, as_text=False)

    found = [column for column in columns if _DATE_NAME.fullmatch(column.name)]
    found += [column for column in columns if _YEAR_NAME.fullmatch(column.name) and is_calendar(column)]
    for column in columns:
        may_be_series = len(column.name) < 3 or column.name.lower() in ("index", "data")
        if names_time(column.name) and not may_be_series and is_calendar(column):
            found.append(column)
    return [column for column in found if any(column.cells) and not counts_rows(column.cells)]


def find_dates(columns: list[Column], reading: Reading) -> Dates | None:
    """The dates of the rows, or None if the table has none."""
    if reading.date_column is False:
        return None
    if isinstance(reading.date_column, str):
        candidates = [find_column(reading.date_column, columns)]
    elif found := [column for column in columns if _mostly_dates(column, reading, as_text=True)]:
        return _spelled_out(found, columns, reading)
    else:
        candidates = _named_as_dates(columns, reading) or (columns[:1] if reading.date_format else [])
    if candidates:
        column, used = candidates[0], {candidates[0].position}
        _refuse_serials(column, reading)
        if reading.date_column is None:  # a repeated name has gained a suffix
            twins = [other for other in columns if other.name.rpartition(".")[0] == column.name != ""]
            _refuse_rivals(column, twins)
            used |= {twin.position for twin in twins}
        if _YEAR_NAME.fullmatch(column.name):
            column, used = _with_subdivisions(column, columns)
        return Dates(column, read_dates(column, reading), used)
    first = columns[0]
    unnamed = not first.name and any(column.name for column in columns)
    if unnamed:
        _refuse_serials(first, reading)
    if _mostly_dates(first, reading, as_text=False):
        trials = [(first, {first.position})]
        trials += [_joined(first, columns[1:2], "{}:{}")] if len(columns) > 2 else []
        for column, used in trials:
            if len(columns) > 1 and (dates := _if_regular(column, reading)):
                return Dates(column, dates, used)
        if unnamed:
            return Dates(first, read_dates(first, reading), {first.position})
    return None
