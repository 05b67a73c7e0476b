"""Files are whole, safe to open, and never replace others unasked."""

import csv
import errno
import hashlib
import json
import os
import signal
import sys
from pathlib import Path

import pandas as pd
import pytest

import tvpfast
from tvpfast._cli import output, record


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_nothing_is_replaced_without_force(cli, no_matplotlib):
    assert "pip install matplotlib" in cli("fit macro.csv --max-root --out out").err
    Path("out/mine.txt").write_text("mine")
    before = contents()
    ran = cli("fit macro.csv --lags 2 --out out", 1)
    assert "already exists; pass --force" in ran.err and not ran.out and contents() == before
    assert "from an earlier run: max_root.csv" in cli("fit macro.csv --lags 2 --out out --force").err
    assert contents()["mine.txt"] == b"mine" and contents()["coefficients.csv"] != before["coefficients.csv"]


def test_even_force_spares_the_input(cli, no_matplotlib):
    Path("macro.csv").rename("forecast.csv")
    assert "is the input file" in cli("fit forecast.csv --forecast 1 --out . --force", 1).err


def disk_full():
    raise OSError(28, "No space left on device")


@pytest.mark.parametrize(
    ("stop", "status"),
    [(lambda: signal.raise_signal(signal.SIGTERM), 130), (disk_full, 1)],
)
def test_a_run_stopped_while_writing_leaves_things_as_they_were(cli, no_matplotlib, monkeypatch, stop, status):
    cli("fit macro.csv --out out")
    before, handler = contents(), signal.getsignal(signal.SIGTERM)

    def write_half(table, path):
        path.write_text("date,half")
        if path.name == "standard_errors.csv":
            stop()

    monkeypatch.setattr(output, "write_csv", write_half)
    cli("fit macro.csv --lags 2 --out out --force", status)
    cli("fit macro.csv --out new/deep", status)
    assert contents() == before and not Path("new").exists()
    assert signal.getsignal(signal.SIGTERM) is handler


@pytest.mark.parametrize("leaving", [True, False])
def test_force_replaces_every_file_or_none(cli, no_matplotlib, monkeypatch, leaving):
    cli("fit macro.csv --out out")
    before, replace, refusals = contents(), os.replace, [PermissionError(errno.EACCES, "Access is denied")]

    def locked(source, target):
        if (source if leaving else target) == Path("out/summary.txt") and refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    assert "summary.txt is locked" in cli("fit macro.csv --lags 2 --max-root --out out --force", 1).err
    assert contents() == before


def test_outputs_get_the_folder_s_usual_permissions(tmp_path):
    (tmp_path / "plain").mkdir()
    with output.staged(tmp_path, [], []) as stage:  # on Windows, files inherit from the folder that they are made in
        assert stage.stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL])
def test_files_are_written_after_the_pipe_has_closed(cli, no_matplotlib, monkeypatch, code):
    def closed(text):
        raise OSError(code, os.strerror(code))

    with open("pipe", "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(pipe, "write", closed)
        patch.setattr(sys, "stdout", pipe)
        cli("fit macro.csv --out out")
    assert "run.json" in contents()


def test_names_stay_text_everywhere(cli):
    names = ["=1+1", "$a_^$ <b>é", "../up\x1b[2J"]
    tvpfast.datasets.us_macro()[:40].set_axis(names, axis=1).to_csv("odd.csv")
    ran = cli("fit odd.csv --intercept none --method ols --fevd 1 --out out")
    assert "\x1b" not in ran.out
    assert sorted(path.name for path in Path().iterdir()) == ["macro.csv", "odd.csv", "out"]
    assert contents()["coefficients.png"].startswith(b"\x89PNG") and contents()["fevd.png"].startswith(b"\x89PNG")
    assert b"&lt;b&gt;" in contents()["summary.html"] and b"<b>\xc3" not in contents()["summary.html"]
    for name in "coefficients.csv", "fevd.csv":
        assert contents()[name].startswith(b"\xef\xbb\xbf")
        cells = [cell for row in csv.reader(contents()[name].decode().splitlines()) for cell in row]
        assert any(cell.startswith("'=1+1") for cell in cells) and not any(c.startswith("=") for c in cells)
    assert pd.read_csv("out/fevd.csv").columns[0] == "date"


def test_which_names_get_an_apostrophe():
    for name in "=A1", "+1m", "-x", "@x", " =A1", "007", "1E5", "1-2", "Mar 10":
        assert output.as_text(name) == "'" + name
    assert output.as_text("a;=A1") == "a;'=A1"
    for name in "Mkt-RF", "10y", "gdp:L1.gdp":
        assert output.as_text(name) == name


def test_the_record_keeps_version_1_of_its_format(cli, no_matplotlib):
    cli("fit macro.csv --columns unemp --exog infl --transform unemp=log --end 1999 --lags 2 --irf --out out")
    files = {name: hashlib.sha256(data).hexdigest() for name, data in contents().items() if name != "run.json"}
    assert json.loads(contents()["run.json"]) == {
        "format": "tvpfast-run",
        "format_version": 1,
        "tvpfast_version": tvpfast.__version__,
        "command": "fit",
        "input": {"file": "macro.csv", "sha256": hashlib.sha256(Path("macro.csv").read_bytes()).hexdigest()},
        "settings": {
            **{"model": "ar", "columns": ["unemp"], "exog": ["infl"], "transform": {"unemp": "log"}},
            **{"end": "1999", "dropna": False, "lags": 2, "intercept": "varying", "method": "fgls"},
            **{"irf": 10, "seed": 0},
        },
        "sample": {"first": "1959-10-01", "last": "1999-10-01", "dates": 161, "lags": 2},
        "files": files,
    }


def test_a_version_1_record_is_read_and_a_stranger_is_not(tmp_path):
    (tmp_path / "a.png").write_bytes(b"")
    (tmp_path / "run.json").write_text(
        '{"format": "tvpfast-run", "format_version": 1, "tvpfast_version": "0.1.0", "command": "demo", '
        '"files": {"a.png": "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"}}'
    )
    assert record.untouched_files(tmp_path, "demo") == ["a.png", "run.json"]
    assert record.untouched_files(tmp_path, "fit") == []
    for other in "[]", "{}", "not json":
        (tmp_path / "run.json").write_text(other)
        assert record.untouched_files(tmp_path, "demo") == []
