"""What keeps a damaged or enormous file from ending in anything but a message."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

from .._system.limits import within
from .._system.memory import TooLarge, require

# Peak memory of a reading, measured on long and on wide tables.
_BYTES_PER_CELL = 120
_BYTES_PER_ROW = 900
_BYTES_PER_BYTE = 5  # of text or XML, in which a number takes up to 40
_CHEAPER = "read it with pandas, or in parts"


def extra(module: str, kind: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise ImportError(f"reading {kind} needs {module}, from the 'files' extra: pip install {module}") from None


@contextmanager
def parsing(what: str) -> Iterator[None]:
    """Around a library's parser, which may raise anything, and which warns about styles and encodings."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"{what} is damaged or incomplete ({str(error)[:200] or type(error).__name__})") from None


def _within(name: str, value: int, what: str) -> None:
    try:
        within(name, value, what)
    except ValueError as error:
        raise TooLarge(str(error)) from None  # which `parsing` does not take for damage


def check_bytes(size: int) -> None:
    _within("file_bytes", size, "the file's size in bytes, once expanded,")


def check_memory(size: int) -> None:
    """Before that many bytes of text or XML are parsed."""
    require(_BYTES_PER_BYTE * size, f"a table of {size:,} bytes", _CHEAPER)


def check_lines(lines: int) -> None:
    _within("file_cells", lines, f"the number of lines, {lines:,},")
    require(lines * _BYTES_PER_ROW, f"a table of {lines:,} lines", _CHEAPER)


def check_shape(rows: int, columns: int) -> None:
    _within("file_columns", columns, f"the number of columns, {columns:,},")
    _within("file_cells", rows * columns, f"the number of cells, {rows:,} rows by {columns:,} columns,")


def check_room(rows: int, columns: int) -> None:
    """Before a table of that shape is built."""
    check_shape(rows, columns)
    needed = rows * (_BYTES_PER_ROW + columns * _BYTES_PER_CELL)
    require(needed, f"a table of {rows:,} rows by {columns:,} columns", _CHEAPER)
