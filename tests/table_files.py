"""Writing a small file and reading it back with its notices."""

import io
import warnings
import zipfile
from datetime import datetime

import pandas as pd
import pytest

import tvpfast


def read(folder, content, name="data.csv", **options):
    """The table in `content` (text, bytes, or None for a file that exists), and its notices as one string."""
    path = folder / name
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = tvpfast.read_table(path, **options)
    return frame, "\n".join(str(warning.message) for warning in caught)


def days(*dates, name="date"):
    return pd.DatetimeIndex(dates, name=name).as_unit("us")


def _saved(save, **options):
    file = io.BytesIO()
    save(file, **options)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rezipped(content, old, new):
    """A zipped workbook with a piece of its XML replaced."""
    members = members_of(content)
    assert any(old in member for member in members.values())
    return zipped({name: member.replace(old, new) for name, member in members.items()})


def stata(frame, **options):
    return _saved(frame.to_stata, write_index=False, time_stamp=datetime(2020, 1, 1), **options)


# Each writer takes sheets of rows, in which "=..." is a formula without a value and "#..." the error of one.


def xlsx(from_1904=False, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    book.epoch = datetime(1904, 1, 1) if from_1904 else book.epoch
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return _saved(book.save)


def xls(from_1904=False, **sheets):
    pytest.importorskip("xlrd")
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for row, column, value in ((r, c, value) for r, cells in enumerate(rows) for c, value in enumerate(cells)):
            if isinstance(value, datetime):
                sheet.write(row, column, value, xlwt.easyxf(num_format_str="yyyy-mm-dd"))
            elif str(value).startswith("#"):
                sheet.row(row).set_cell_error(column, value.replace("#N/A", "#N/A!"))
            else:
                sheet.write(row, column, xlwt.Formula(value[1:]) if str(value).startswith("=") else value)
    return _saved(book.save)


def ods(from_1904=False, **sheets):
    pytest.importorskip("odf")
    from odf import opendocument, table, text

    def cell(value):
        if value is None or str(value).startswith("="):
            return table.TableCell(**({"formula": f"of:{value}"} if value else {}))
        if isinstance(value, datetime):
            made = table.TableCell(valuetype="date", datevalue=value.isoformat())
        elif str(value).startswith("#"):
            made = table.TableCell(formula="of:=1/0", valuetype="float", value=0)
        elif isinstance(value, str):
            made = table.TableCell(valuetype="string")
        else:
            made = table.TableCell(valuetype="float", value=value)
        made.addElement(text.P(text=value if isinstance(value, str) else "as shown"))
        return made

    book = opendocument.OpenDocumentSpreadsheet()
    if from_1904:
        book.spreadsheet.addElement(settings := table.CalculationSettings())
        settings.addElement(table.NullDate(datevalue="1904-01-01"))
    for title, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=title))
        for values in rows:
            sheet.addElement(row := table.TableRow())
            for value in values:
                row.addElement(cell(value))
    return _saved(book.write)
