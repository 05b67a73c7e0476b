"""What each format of workbook is read into."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import NamedTuple

Rows = Iterator[tuple[int, dict[int, object]]]  # a line from 1, and its filled cells by column from 0


class Uncomputed(NamedTuple):
    """A formula without a value, as programs that write workbooks leave it."""

    formula: str


class Book(NamedTuple):
    sheets: dict[str, Callable[[], Rows]]
    epoch: datetime  # day 0 of its serial dates
