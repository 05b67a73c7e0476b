"""Where the data lies in a grid: under titles and metadata, above footers and further tables.

One column anchors the search: the first of dates or, failing that, the first of numbers. A line that might
be damaged data stays in the table, where it fails with a message; only what is plainly not data is left out.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from .grid import Reading, Row, name_lines
from .guards import check_shape
from .numbers import is_missing, is_number
from .spellings import looks_like_date, readings

_SUMMARY = re.compile(r"(grand |sub)?(totals?|summe?|gesamt|average|avg|mean|median|min|max|count)\b", re.I)
_FAILED = re.compile(r"#[A-Z/0]+[!?]|#N/A|##+$|(?i:[-+]?inf(inity)?$)")  # what a formula leaves
LABEL = re.compile(r"#|.*:( |$)|(transform|tcode|factors?|units?|source|notes?|frequency|ticker)\b", re.I)


@dataclass
class Shape:
    """What most lines look like."""

    anchor: int
    numeric: list[int]  # the other columns of numbers
    spelled: bool  # the anchor holds dates that are not also numbers
    dated: bool  # it holds dates of any kind
    reading: Reading

    def anchored(self, row: Row) -> bool:
        cell = row.cell(self.anchor)
        if self.spelled:
            return looks_like_date(cell, self.reading.date_format)
        return is_number(cell) or (not self.dated and is_missing(cell, self.reading) and self.fits(row))

    def fits(self, row: Row) -> bool:
        """Whether the other columns of numbers hold no text."""
        return all(is_missing(cell := row.cell(n), self.reading) or is_number(cell) for n in self.numeric)

    def has_numbers(self, row: Row) -> bool:
        return any(is_number(row.cell(n)) for n in self.numeric)

    def is_data(self, row: Row) -> bool:
        if self.numeric:
            return self.has_numbers(row) and self.anchored(row)
        return bool(row.cell(self.anchor)) and self.anchored(row)

    def might_be_data(self, row: Row, touching: bool, below: bool = False) -> bool:
        """For a line at the edge of the table; `touching` if no empty line parts them."""
        cell = row.cell(self.anchor)
        if self.numeric and re.fullmatch("-+", "".join(row.cells)):
            return False  # a rule, or a row of units that has none
        if self.anchored(row):
            return touching or (self.fits(row) and (self.spelled or len(row.cells) > 1))
        if _FAILED.match(cell) and self.fits(row):
            return True
        if _SUMMARY.match(cell or row.cells[0]) or LABEL.match(cell) or cell.startswith("```"):
            return False
        if self.numeric and not (self.has_numbers(row) and self.fits(row)):
            return False
        if not self.numeric:
            return touching and len(cell.split()) < 3 and bool(re.search(r"\d", cell) or below)
        return not self.dated or is_missing(cell, self.reading) or bool(re.search(r"\d", cell))

    def is_heading(self, row: Row) -> bool:
        cells = [row.cell(n) for n in self.numeric or [self.anchor]]
        words = sum(not is_missing(cell, self.reading) and not is_number(cell) for cell in cells)
        return words > sum(map(is_number, cells)) and not self.anchored(row)


class Layout(NamedTuple):
    above: list[Row]  # the lines before the data that are not empty
    body: list[Row]
    shape: Shape


def _find_shape(rows: list[Row], reading: Reading) -> Shape:
    numbers, dates, words = (Counter[int]() for _ in range(3))
    for row in rows[:: len(rows) // 100 + 1]:
        kinds = []
        for n, cell in enumerate(row.cells):
            if not is_missing(cell, reading):
                date = not is_number(cell) and looks_like_date(cell, reading.date_format)
                kinds.append((n, dates if date else numbers if is_number(cell) else words))
        if any(kind is not words for _, kind in kinds):
            for n, kind in kinds:
                kind[n] += 1
    numeric = sorted(n for n in numbers if numbers[n] >= words[n] + dates[n])
    most = max([*numbers.values(), *dates.values()], default=0)
    spelled = sorted(n for n in dates if dates[n] >= words[n] + numbers[n] and 2 * dates[n] >= most)
    if spelled:
        return Shape(spelled[0], numeric, True, True, reading)
    if not numeric:
        hint = "; if it has some, check `separator=...`" if len(rows) > 1 else ""
        raise ValueError(f"found no rows of numbers; line {rows[-1].line} is {rows[-1].quote()}{hint}")
    first = [row.cells[0] for row in rows if is_number(row.cells[0])][:20]  # as in 2024 or 202401
    in_order = first in (sorted(first), sorted(first, reverse=True))
    dated = numeric[0] == 0 and len(numeric) > 1 and in_order and all(map(readings, first))
    return Shape(numeric[0], numeric[1:], False, dated, reading)


def _parted(upper: Row, lower: Row, reading: Reading) -> bool:
    return any(line not in reading.skip for line in range(upper.line + 1, lower.line))


def _next_table(rows: list[Row], start: int, shape: Shape) -> tuple[int, int | None]:
    """The last line of data of the table at `start`, and the first of the next table if there is one."""
    last = start
    for n in range(start + 1, len(rows)):
        if shape.is_data(rows[n]):
            between = [row for row in rows[last + 1 : n] if not shape.anchored(row)]
            if any(map(shape.is_heading, between)):
                gap = any(_parted(a, b, shape.reading) for a, b in pairwise(rows[last : n + 1]))
                if gap or (len(between) > 1 and shape.numeric):
                    return last, n
            last = n
    return last, None


def _is_header_of_numbers(rows: list[Row], n: int, shape: Shape) -> bool:
    """Whether a line like ",1,5,10" heads the dated lines below it, for want of any other header."""
    cell = rows[n].cell(shape.anchor)
    plain = not shape.anchored(rows[n]) and not re.search(r"\d", cell) and not _FAILED.match(cell)
    return plain and (shape.dated or not shape.numeric) and not any(map(shape.is_heading, rows[:n]))


def find_layout(all_rows: list[Row], reading: Reading) -> Layout:
    rows = [row for row in all_rows if any(row.cells) and row.line not in reading.skip]
    if not rows:
        raise ValueError("the file is empty")
    check_shape(len(rows), max(row.width for row in rows))
    floor = sum(row.line <= (reading.header or 0) for row in rows)  # nothing down to a given header is data
    if floor == len(rows):
        raise ValueError(f"there is nothing below `header={reading.header}`")
    shape = _find_shape(rows[floor:], reading)
    start = next((n for n in range(floor, len(rows)) if shape.is_data(rows[n])), None)
    if start is None:
        raise ValueError("found no rows of numbers")
    end, following = _next_table(rows, start, shape)
    while following and reading.header is None and end - start < 3 and not any(map(shape.is_heading, rows[:start])):
        start = following  # those were a few numbers among the titles
        end, following = _next_table(rows, start, shape)

    while start > floor and shape.might_be_data(rows[start - 1], not _parted(rows[start - 1], rows[start], reading)):
        if reading.header is None and _is_header_of_numbers(rows, start - 1, shape):
            break
        if not shape.numeric and not shape.anchored(rows[start - 1]) and start == 1 and reading.header is None:
            break  # the only line above a single column names it, digits or not
        start -= 1
    limit = following or len(rows)
    while end + 1 < limit and shape.might_be_data(
        rows[end + 1], not _parted(rows[end], rows[end + 1], reading), below=True
    ):
        end += 1

    headings = {tuple(row.cells) for row in rows[:start] if shape.is_heading(row)}
    corners = {cells[0] for cells in headings}
    body, inside = list[Row](), list[Row]()
    for row in rows[start : end + 1]:
        comment = row.cells[0].startswith("#") and not _FAILED.match(row.cells[0])
        repeated = row.cells[0] in corners and tuple(row.cells) in headings
        (inside if comment or repeated else body).append(row)
    if not body:
        raise ValueError("found no rows of numbers")
    reading.dropped(inside, "among the data")
    blank = [row.line for row in all_rows if not any(row.cells) and row.line not in reading.skip]
    if empty := [line for line in blank if body[0].line < line < body[-1].line]:
        gaps = "" if shape.dated else "; write NA where a value is missing"
        reading.say(f"left out empty {name_lines(empty)}{gaps}")
    if following:
        heading = next(row for row in reversed(rows[:following]) if shape.is_heading(row))
        reading.say(
            f"left out a second table, from line {rows[end + 1].line} on: {rows[end + 1].quote()}; "
            f"read that one with `header={heading.line}`"
        )
    else:
        reading.dropped(rows[end + 1 :], "below the data")
    return Layout(rows[:start], body, shape)
