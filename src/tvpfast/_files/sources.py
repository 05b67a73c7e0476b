"""A file of any supported kind to a grid. The kind is told by content: downloads are often misnamed."""

import re
from pathlib import Path

from .archives import ZIP, read_bytes
from .frames import read_parquet, read_stata
from .grid import Grid, Reading
from .text import read_text
from .workbooks import XLS, read_workbook

_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01\x00")  # before Stata 13: version, byte order, 1, 0
_MARKUP = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml)", re.I)


def read_grid(path: Path, reading: Reading) -> Grid:
    data = read_bytes(path, reading)
    if data.startswith((ZIP, XLS)):
        return read_workbook(data, reading)
    if reading.sheet is not None:
        raise ValueError("`sheet=...` applies to workbooks only")
    if data.startswith(b"PAR1") and b"\0" in data:
        return read_parquet(data, reading)
    if _STATA.match(data):
        return read_stata(data, reading)
    if _MARKUP.match(data):
        raise ValueError("this is a web page or XML, not a table; the download may have failed")
    return read_text(data, reading)
