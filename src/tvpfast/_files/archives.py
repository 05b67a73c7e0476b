"""A path to the bytes of its table, out of any compression, within the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import Path

from .grid import Reading, name_some
from .guards import check_bytes, parsing

ZIP = b"PK\x03\x04"
XLSX_PART, ODS_PART = "xl/workbook.xml", "content.xml"
_CHUNK = 2**24
_STREAMS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
}
_COMPANION = re.compile(r"meta_?data|read_?me|licen[cs]e", re.I)  # what publishers zip with a table


def _drain(read: Callable[[int], bytes]) -> bytes:
    """A stream does not say how long it is, so it is cut off as it passes the limit."""
    data = io.BytesIO()
    while chunk := read(_CHUNK):
        check_bytes(data.tell() + len(chunk))
        data.write(chunk)
    return data.getvalue()


def _unzip(data: bytes, reading: Reading) -> bytes:
    """The one table in the archive. A workbook, which is itself a zip archive, stays as it is."""
    with parsing("the file"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_bytes(sum(member.file_size for member in archive.infolist()))
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    if XLSX_PART in names or ODS_PART in names:
        return data
    tables = [name for name in names if not _COMPANION.search(name)] or names
    if len(tables) != 1:
        raise ValueError(f"the archive holds {name_some(names, 5) or 'nothing'}; extract one table, as CSV or .xlsx")
    if len(names) > 1:
        reading.say(f"read {tables[0]} and left out {name_some([name for name in names if name != tables[0]])}")
    with parsing("the file"), archive.open(tables[0]) as member:
        return _drain(member.read)


def _unpack(data: bytes, reading: Reading) -> bytes:
    for mark, opener in _STREAMS.items():
        if re.match(mark, data):
            with parsing("the file"), opener(io.BytesIO(data)) as stream:
                return _drain(stream.read)
    return _unzip(data, reading) if data.startswith(ZIP) else data


def read_bytes(path: Path, reading: Reading) -> bytes:
    with path.open("rb") as file:
        check_bytes(path.stat().st_size)
        data = _drain(file.read)
    for _ in range(3):  # a compressed workbook takes two rounds; an archive can be made to hold itself
        packed, data = data, _unpack(data, reading)
        if data is packed:
            return data
    raise ValueError("the file holds archives within archives; extract the table")
