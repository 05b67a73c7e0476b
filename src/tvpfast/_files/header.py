"""Which line names the columns, and whether the data lines up under it."""

import re
from collections import Counter
from itertools import zip_longest

from .grid import Column, Reading, Row, name_lines
from .index import counts_rows, names_time
from .layout import LABEL, Layout
from .names import join_levels, make_distinct
from .numbers import is_missing, is_number
from .spellings import looks_like_date

_UNIT = re.compile(
    r"[(\[].*[)\]]|[%$€£]|-+|(in )?(percent|per cent|pct|index|units?|text|number|level"
    r"|thousands?|[mb]illions?|bn|mn|usd|eur|gbp|dollars|persons|kg)( .*)?",
    re.I,
)


def _merit(row: Row, layout: Layout, width: int) -> tuple[object, ...]:
    """Orders the lines above the data by how much each looks like the header. The lowest wins a tie."""
    shape = layout.shape
    cells = [row.cell(n) for n in shape.numeric or [shape.anchor]]
    corner = row.cell(shape.anchor)
    return (
        all(cells) or row.width == width - 1,
        any(is_number(cell) or not looks_like_date(cell) for cell in cells),
        shape.dated and names_time(corner),
        not all(map(is_number, cells)),
        not LABEL.match(corner.lstrip("#")),
        len(set(cells)) == len(cells),
        row.width == width,
        bool(corner),
        not any(len(cell.split()) > 3 for cell in row.cells),
        -sum(bool(_UNIT.fullmatch(cell)) for cell in row.cells),
        row.line,
    )


def _names_only_dates(row: Row, layout: Layout) -> bool:
    """Under a header of several lines, pandas gives the name of the dates a line of its own."""
    return bool(layout.shape.numeric) and row.width == 1 and names_time(row.cells[0])


def _find_header(layout: Layout, width: int, separator: str, reading: Reading) -> Row | None:
    if reading.header is False:
        return None
    if reading.header is not None:
        if not layout.above or reading.header not in [row.line for row in layout.above]:
            raise ValueError(f"`header={reading.header}` is an empty line")
        return next(row for row in layout.above if row.line == reading.header)
    rows = layout.above
    if separator == " ":  # any title splits into words, so only the right count of them will do
        rows = [row for row in rows if row.width == width or (row.width == width - 1 and row is rows[-1])]
    rows = [row for row in rows if row.width > 1 or width == 1 or (width == 2 and row is layout.above[-1])]
    rows = [row for row in rows if not row.cells[0].startswith("```")]
    if len(rows) > 1 and _names_only_dates(rows[-1], layout):
        rows = rows[:-1]
    header = max(rows, key=lambda row: _merit(row, layout, width), default=None)
    if header and width == 1 and len(rows) > 1:
        upper, lower = rows[-2:]
        if header is lower and upper.line + 1 == lower.line and " " not in upper.cells[0] + lower.cells[0]:
            raise ValueError(
                f"line {lower.line}, {lower.quote()}, may be the column's name or a damaged number; pass "
                f"`header={lower.line}` or `header={upper.line}`"
            )
    return header


def _refuse_dates_across(row: Row) -> None:
    cells = [cell for cell in row.cells if cell][-4:]
    years = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells[1:])
    if len(cells) == 4 and all(map(looks_like_date, cells[1:])):
        steps = {abs(int(cells[n + 1]) - int(cells[n])) for n in (1, 2)} if years else None
        if steps == {1} or not any(map(is_number, cells[1:])):
            raise ValueError(
                f"line {row.line} seems to have dates running across the columns; if so, give each row a label and "
                f"pass `header={row.line}`, and otherwise pass `date_column=False`"
            )


def _names(header: Row, body: list[Row], width: int, reading: Reading) -> list[str]:
    names = [" ".join(cell.split()) for cell in header.cells[: header.width]]
    names[0] = names[0].removeprefix("#").strip() or names[0]
    first = [row.cell(0) for row in body]
    if len(names) == width - 1 == len(header.cells) and all(len(row.cells) >= width for row in body):
        # R writes no name above its row names. Decimal commas that split a cell give the same count.
        dated = not names_time(names[0]) and all(looks_like_date(cell) for cell in first[:20])
        if dated or (counts_rows(first) and len(body) > 2) or not any(re.search(r"\d", cell) for cell in first):
            reading.say(f"line {header.line} has one name too few, so the first column was taken to label the rows")
            names.insert(0, "")
    return names


def _check_alignment(body: list[Row], width: int, source: str, separator: str, reading: Reading) -> None:
    for row in body:
        extra = [cell for cell in row.cells[width:] if not is_missing(cell, reading)]
        if any(re.match(r"\W*\d", cell) for cell in extra) or (separator == " " and len(row.cells) != width):
            cause = {
                ",": "quote numbers that hold commas",
                " ": "write NA for a missing value, and no blanks within a cell",
            }.get(separator, "name every column")
            raise ValueError(
                f"line {row.line} has {row.width} cells where {source} has {width}: {row.quote()}; {cause}, "
                f"or see `header=...` and `skip=[{row.line}]`"
            )
    if separator and (short := [row.line for row in body if len(row.cells) < width]):
        reading.say(f"too few cells on {name_lines(short)}: the last columns were read as missing there")


def split_columns(layout: Layout, separator: str, reading: Reading) -> list[Column]:
    """The named columns of the table, without those that have neither name nor content."""
    above, body, shape = layout
    counts = Counter(len(row.cells) for row in body)
    usual = counts.most_common(1)[0][0] if separator else max(counts)
    width = max(row.width for row in body if len(row.cells) <= usual)
    header = _find_header(layout, width, separator, reading)
    if not shape.dated and reading.date_column is None:
        for row in [*above[-3:], body[0]]:
            _refuse_dates_across(row)
    if header:
        names = _names(header, body, width, reading)
        others = [row for row in above if row is not header]
        if others and others[-1].line > header.line and _names_only_dates(others[-1], layout):
            corner = others.pop().cells[0]
            names[0] = names[0] if reading.date_column == names[0] or shape.anchor else corner
        joined = {
            row.line for row in join_levels(names, header, others, shape.anchor if shape.dated else None, reading)
        }
        others = [row for row in others if row.line not in joined]
        names = make_distinct(names, reading)
        reading.dropped([row for row in others if row.line < header.line], "above the header")
        reading.dropped([row for row in others if row.line > header.line], f"under the header on line {header.line}")
        if separator == "\t" and "" in names[1:] and len(counts) > 1:
            raise ValueError(
                f"line {header.line} and those below it seem padded with runs of tabs; if so, pass "
                '`separator=" "`, and otherwise name every column'
            )
        _check_alignment(body, len(names), f"the header on line {header.line}", separator, reading)
    else:
        names = [""] * (width if separator == " " else max(width, usual - 1))
        line = body[0].line
        reading.dropped(above, "above the data")
        if reading.header is None:
            if width > 1 and counts_rows(body[0].cells[:width]) and any("." in c for c in body[-1].cells):
                raise ValueError(f"line {line} may be data or numbered columns; pass `header=False` or `header={line}`")
            reading.say(f"found no header, so line {line} is data; if it names the columns, pass `header={line}`")
        _check_alignment(body, len(names), "the usual line", separator, reading)
    lines = [row.line for row in body]
    names += [""] * (max(row.width for row in body) - len(names))
    transposed = zip_longest(names, *(row.cells for row in body), fillvalue="")
    columns = (Column(name, n, cells, lines) for n, (name, *cells) in enumerate(transposed))
    return [column for column in columns if column.name or any(column.cells)]
