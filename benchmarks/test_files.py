"""Reading a large daily file, and one of ten times its rows. Each reading has a process of its own, for its memory."""

import json
import sys
import time

import numpy as np
import pandas as pd
import pytest
from processes import python
from tables import at_most, duration, figure

DAYS = 6500  # 25 years of trading
# kind: the number of series, and how the table is saved
KINDS = {
    "CSV": (50, lambda frame, path: frame.to_csv(path)),
    "Long CSV": (2, lambda frame, path: frame.melt(ignore_index=False, var_name="ticker").to_csv(path)),
    "Parquet": (10, lambda frame, path: frame.to_parquet(path)),
    "Workbook": (1, lambda frame, path: frame.to_excel(path, engine="openpyxl")),
}


def daily(days, series):
    values = np.random.default_rng(0).normal(size=(days, series)).round(6)
    return pd.DataFrame(values, pd.bdate_range("1900", periods=days, name="date")).add_prefix("share")


def read(small, path, days, series):
    """After a `small` file of the same kind, which loads the libraries."""
    from jobs import peak_memory

    import tvpfast

    tvpfast.read_table(small)
    before, start = peak_memory(), time.process_time()
    frame = tvpfast.read_table(path)
    used = {"seconds": time.process_time() - start, "growth": peak_memory() - before}
    expected = daily(int(days), int(series))
    assert np.array_equal(frame, expected) and (frame.index == expected.index).all()
    return used


@pytest.mark.parametrize("kind", KINDS)
def test_ten_times_the_rows(kind, record, tmp_path):
    series, save = KINDS[kind]
    paths = {days: tmp_path / f"{days}.xlsx" for days in (10, DAYS, 10 * DAYS)}  # the content tells the kind
    for days, path in paths.items():
        save(daily(days, series), path)
    short, long = (
        json.loads(python(__file__, str(paths[10]), str(paths[days]), str(days), str(series), cores=1))
        for days in (DAYS, 10 * DAYS)
    )
    slower, larger = long["seconds"] / short["seconds"], long["growth"] / short["growth"]
    row = {"File": f"{kind}, {series} series", "Days": f"{DAYS:,} to {10 * DAYS:,}"}
    row |= {"Time": f"{duration(short['seconds'])} to {duration(long['seconds'])}", "Time target": at_most(slower, 12)}
    row |= {"Memory": f"{figure(short['growth'] / 1e6)} to {figure(long['growth'] / 1e6)} MB"}
    record("files", row | {"Memory target": at_most(larger, 12)})


if __name__ == "__main__":
    print(json.dumps(read(*sys.argv[1:])))
