import shlex
import sys
from types import SimpleNamespace

import pytest

import tvpfast
from tvpfast._cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, but for macro.csv."""
    monkeypatch.chdir(tmp_path)
    tvpfast.datasets.us_macro().to_csv("macro.csv")

    def run(line, status=0):
        found = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert found == status, err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def no_matplotlib(monkeypatch):
    """As if it were not installed. Drawing is also most of a run's time."""
    monkeypatch.setitem(sys.modules, "matplotlib", None)
