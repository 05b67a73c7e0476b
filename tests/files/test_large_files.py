"""Files past a limit are refused by its name, in every format. The limits are lowered to keep the files small."""

import bz2
import gzip
import lzma

import pandas as pd
import pytest
from table_files import ods, read, rezipped, stata, xls, xlsx, zipped

FRAME = pd.DataFrame([[row + column / 8 for column in range(6)] for row in range(40)], columns=[*"abcdef"])
ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]
CSV = FRAME.to_csv(index=False).encode()
FILES = {
    "csv": lambda: CSV,
    "blanks": lambda: CSV.replace(b",", b" "),
    "gzip": lambda: gzip.compress(CSV),
    "bz2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped({"a.csv": CSV}),
    "xlsx": lambda: xlsx(Data=ROWS),
    "xls": lambda: xls(Data=ROWS),
    "ods": lambda: ods(Data=ROWS),
    "dta": lambda: stata(FRAME),
    "parquet": lambda: pytest.importorskip("pyarrow") and FRAME.to_parquet(),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_limit_is_named_and_can_be_raised(tmp_path, monkeypatch, kind):
    content = FILES[kind]()
    for name, low, high in ("BYTES", 1000, 10**6), ("CELLS", 200, 246), ("COLUMNS", 5, 6):
        monkeypatch.setenv(f"TVPFAST_MAX_FILE_{name}", str(low))
        with pytest.raises(ValueError, match=f"^data.csv: the [^(]* limit of {low:,};.*TVPFAST_MAX_FILE_{name}$"):
            read(tmp_path, content)
        monkeypatch.setenv(f"TVPFAST_MAX_FILE_{name}", str(high))
    pd.testing.assert_frame_equal(read(tmp_path, content)[0], FRAME)


def test_empty_cells_to_the_edge_of_the_sheet_do_not_count(tmp_path, monkeypatch):
    monkeypatch.setenv("TVPFAST_MAX_FILE_COLUMNS", "6")
    styled = rezipped(xlsx(Data=ROWS), b"</row>", b'<c r="XFD1" s="0"/></row>')
    filler = b'<table:table-cell table:number-columns-repeated="16378"/></table:table-row>'
    below = b'<table:table-row table:number-rows-repeated="1048535">' + filler + b"</table:table>"
    padded = rezipped(rezipped(ods(Data=ROWS), b"</table:table-row>", filler), b"</table:table>", below)
    for content in styled, padded:
        pd.testing.assert_frame_equal(read(tmp_path, content)[0], FRAME)


def test_small_files_that_stand_for_large_tables(tmp_path):
    repeated = b'<table:table-row table:number-rows-repeated="99999999">'
    scattered = "area,year,x\n" + "".join(f"k{n},{n // 2},1\n" for n in range(2000, 14000))
    for content in rezipped(ods(Data=[[1]]), b"<table:table-row>", repeated), scattered:
        with pytest.raises(ValueError, match="TVPFAST_MAX_FILE_CELLS"):
            read(tmp_path, content)


def test_a_text_that_parquet_stores_once_counts_on_every_row(tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    monkeypatch.setenv("TVPFAST_MAX_FILE_BYTES", "100000")
    with pytest.raises(ValueError, match="TVPFAST_MAX_FILE_BYTES"):
        read(tmp_path, FRAME.assign(note="a" * 5000).to_parquet())
