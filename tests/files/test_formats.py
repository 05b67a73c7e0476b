"""Workbooks, Parquet, archives, and real downloads."""

import sys
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from table_files import days, read

EXPECTED = pd.DataFrame({"x": [1.234, 2.345], "y": [np.nan, 7]}, index=days("2020-01-01", "2020-04-01"))
ROWS = [["date", "x", "y"], [datetime(2020, 1, 1), 1.234, "#N/A"], [datetime(2020, 4, 1), 2.345, 7]]


def workbook(folder, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "data.csv")  # the content tells the kind, not the name


def test_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    workbook(tmp_path, About=[["Made by a bank"]], Data=[["Title"], [], *ROWS], More=[["z"], [1], [2]])
    frame, notices = read(tmp_path, None)
    pd.testing.assert_frame_equal(frame, EXPECTED)
    assert "read sheet 'Data' and left out 'About', 'More'" in notices
    assert read(tmp_path, None, sheet="More")[0].z.tolist() == [1, 2]
    with pytest.raises(ValueError, match="no sheet 'more'.*'About', 'Data', 'More'"):
        read(tmp_path, None, sheet="more")


def test_stored_numbers_are_not_reread_under_the_decimal_mark_of_text_cells(tmp_path):
    workbook(tmp_path, Data=[*ROWS, [datetime(2020, 7, 1), "3,5", 8]])
    assert read(tmp_path, None)[0].x.tolist() == [1.234, 2.345, 3.5]


@pytest.mark.parametrize(("cell", "message"), [("#DIV/0!", "is not a number"), ("=B2+B3", "no stored value")])
def test_failed_and_uncomputed_formulas_are_not_missing_values(tmp_path, cell, message):
    workbook(tmp_path, Data=[*ROWS, [datetime(2020, 7, 1), cell, 8]])
    with pytest.raises(ValueError, match=f"line 4, column .*{message}"):
        read(tmp_path, None)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    workbook(tmp_path, Data=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="openpyxl, from the 'files' extra"):
        read(tmp_path, None)


@pytest.mark.parametrize(
    "stored",
    [EXPECTED, EXPECTED.reset_index(), EXPECTED.to_period("Q"), EXPECTED.astype({"y": "Int64"})]
    + [EXPECTED.tz_localize("Europe/Paris"), EXPECTED.rename_axis(None)],
)
def test_parquet(tmp_path, stored):
    pytest.importorskip("pyarrow")
    frame, notices = read(tmp_path, stored.to_parquet())
    pd.testing.assert_frame_equal(frame, EXPECTED)
    assert not notices


def test_zip_of_one_table(tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("inner.CSV", EXPECTED.to_csv())
    pd.testing.assert_frame_equal(read(tmp_path, None, "data.zip")[0], EXPECTED)
    with zipfile.ZipFile(tmp_path / "data.zip", "a") as archive:
        archive.writestr("other.csv", "x\n1\n")
    with pytest.raises(ValueError, match="holds inner.CSV, other.csv"):
        read(tmp_path, None, "data.zip")


@pytest.mark.parametrize(
    ("name", "shape", "first", "by_hand"),
    [
        ("fred_md_current.csv", (782, 126), "1959-01-01", {"skiprows": [1]}),
        ("fred_DGS10.csv", (16203, 1), "1962-01-02", {"na_values": "."}),
        ("yahoo_SPY.csv", (6067, 6), "2000-01-03", {}),
        ("F-F_Research_Data_Factors.CSV", (1119, 4), "1926-07-01", {"skiprows": 3, "nrows": 1119}),
        ("ecb_eurofxref-hist.csv", (399, 30), "2023-10-13", {}),
        ("kk2010_ydata.dat", (215, 3), None, {"sep": "\t", "header": None, "index_col": None}),
    ],
)
def test_downloads_match_pandas_told_how_to_read_each(reference_data, name, shape, first, by_hand):
    folder = reference_data / "downloads"
    frame, _ = read(folder, None, name)
    expected = pd.read_csv(folder / name, **{"index_col": 0} | by_hand)
    assert frame.shape == shape
    assert frame.index[0] == (pd.Timestamp(first) if first else 0) and frame.index.is_monotonic_increasing
    expected = expected.dropna(axis=1, how="all")[:: -1 if "ecb" in name else 1]
    np.testing.assert_allclose(frame, expected, rtol=1e-14)
