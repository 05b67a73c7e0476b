"""Whatever the bytes, reading ends in a table or a ValueError."""

import bz2
import gzip
import lzma
import random
import re
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from table_files import members_of, ods, read, stata, xls, xlsx, zipped

ROUNDS = 50
FRAME = pd.DataFrame({"date": pd.date_range("2020", periods=4, freq="QS"), "x": [1.5, 2, None, 4], "k": [*"abab"]})
ROWS = [["date", "x", "y"], *([datetime(2020, n, 1), n / 7, "#N/A" if n == 2 else n] for n in range(1, 5))]
CSV = FRAME.to_csv(index=False).encode()
SAMPLES = {
    "nothing": lambda: b"",
    "csv": lambda: CSV,
    "german": lambda: b"Titel\nQuartal;BIP;Zins\n2020 Q3;3.310,5;-0,47\n2020 Q2;3.040,0;N/A\n2020 Q1;3.365,2;(1)\n",
    "blanks": lambda: b"# year month x\n2020 1 1.5\n2020 2 2.5\n2020 3 NA\n",
    "short years": lambda: b"d,x\n28/02/96 23:30+01:00,1\n29/02/96 01:00+02:00,2\n01/03/00 01:00Z,3\n",
    "utf16": lambda: CSV.decode().encode("utf-16"),
    "long": lambda: (
        b"geo,id,TIME,Value,Flags\nAA,1,2020-Q1,1.5,\nBB,2,2020-Q1,7.5,p\nAA,1,2020-Q2,2,\nBB,2,2020-Q2,,\n"
    ),
    "wide": lambda: b"Title\nName,Code,2001,2002,2003,\nAa,A,1.5,,3,\nBb,B,4,5,6,\n",
    "packed": lambda: b"unit,geo\\time\t2001M01 \t2001M02 \nPC,AA\t1.5 p\t: \nPC,BB\t2 \t3 e\n",
    "levels": lambda: b"Price,Close,Close\nTicker,A,B\nDate,,\n2020-01-02,1.5,7\n2020-01-03,2,8\n",
    "two dates": lambda: b"DATE,TIME PERIOD,x\n2020-01-31,2020Jan,1\n2020-02-29,2020Feb,2\n",
    "klines": lambda: b"open_time,x\n1704067200000,1\n1704067260000,2\n1704067320000,3\n",
    "gzip": lambda: gzip.compress(CSV, mtime=0),
    "bz2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV, preset=0),
    "zip": lambda: zipped({"a.csv": CSV}),
    "xlsx": lambda: xlsx(Data=ROWS),
    "xls": lambda: xls(Data=ROWS),
    "ods": lambda: ods(Data=ROWS),
    "dta 114": lambda: stata(FRAME, version=114),
    "dta 118": lambda: stata(FRAME, version=118, convert_strl=["k"]),
    "parquet": lambda: pytest.importorskip("pyarrow") and FRAME.set_index("date").to_parquet(compression=None),
}
PIECES = [
    *b', ; \t \n \r | " # . - : 0 9 e ( % NA 1e999 2020 0000 Q1 Jan date 1e308 \0 \xff \xc2\xb2'.split(b" "),
    b" ",
]
PIECES += [b"99999999999", b"\xff\xff\xff\x7f", b"\xd9\xa3"]
OPTIONS = [{}] * 6 + [{"header": 1}, {"header": 2}, {"header": False}, {"date_column": False}, {"skip": [2]}]
OPTIONS += [{"date_format": "unix"}, {"date_format": "excel"}, {"columns": "x"}, {"separator": " "}, {"decimal": ","}]


def mutated(data, rng):
    """Overwritten, spliced, doubled or cut, mostly where the bytes are not padding."""
    data = bytearray(data or rng.randbytes(rng.randrange(200)))
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        spots = [found.start() for found in re.finditer(rb"[^\0\xff]", data)] or [0]
        at, piece = rng.choice(spots), rng.choice([rng.choice(PIECES), rng.choice(PIECES), rng.randbytes(1)])
        change = rng.random()
        if change < (0.85 if b"\0" in data else 0.4):
            data[at : at + len(piece)] = piece
        elif change < 0.9:
            data[at : at + rng.randrange(12)] = piece * rng.randrange(3)
        elif change < 0.97:
            data[at:at] = data[at : at + rng.randrange(40)]
        else:
            del data[at:]
    return bytes(data)


def within_the_archive(data, rng):
    """Checksums would stop any other change to a workbook before its parser saw it."""
    members = members_of(data)
    name = rng.choice([name for name in members if re.search("content.xml|sheet1|workbook.xml|styles", name)])
    values = [*re.finditer(rb'(?<==")[^":]*(?=")|(?<=>)[^<]+', members[name])]
    if values and rng.random() < 0.8:
        start, end = rng.choice(values).span()
        piece = rng.choice([b"", b"-1", b"0", b"1e999", b"99999999999", b"ZZZ9", b"A99999999999", b"nan", b"x"])
        return zipped(members | {name: members[name][:start] + piece + members[name][end:]})
    return zipped(members | {name: mutated(members[name], rng)})


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_table_or_a_value_error(tmp_path, kind):
    sample, rng, refusals = SAMPLES[kind](), random.Random(kind), 0
    if sample:
        read(tmp_path, sample)
    for _ in range(ROUNDS):
        change = within_the_archive if kind in ("xlsx", "ods") and rng.random() < 0.8 else mutated
        try:
            frame, notices = read(tmp_path, change(sample, rng), **rng.choice(OPTIONS))
        except ValueError as error:
            assert str(error).startswith("data.csv: ")
            refusals += 1
            continue
        assert frame.size and (frame.dtypes == np.float64).all() and not np.isinf(frame.to_numpy()).any()
        assert frame.columns.is_unique and frame.index.is_unique and frame.index.is_monotonic_increasing
        assert all(notice.startswith("data.csv: ") for notice in notices.split("\n") if notice)
    assert refusals
