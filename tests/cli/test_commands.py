"""`demo`, `replicate`, help and progress."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import tvpfast
from tvpfast._cli import demo, main, output
from tvpfast._cli.parser import build_parser


def test_help_and_version_load_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "tvpfast", "--version"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert ran.stdout == f"tvpfast {tvpfast.__version__}\n"
    assert not re.search(r"\| +(numpy|pandas|numba)\b", ran.stderr)


@pytest.mark.parametrize("command", ["", "fit", "demo", "replicate"])
def test_every_example_in_the_help_parses(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    examples = re.findall(r"^ +tvpfast (.*)", capsys.readouterr().out.replace("\\\n", ""), re.M)
    assert len(examples) >= 2
    for example in examples:
        assert build_parser().parse_args(shlex.split(example)).command == example.split()[0]


def test_the_manual_lists_every_flag(capsys):
    manual = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
    for command in "fit", "demo", "replicate":
        with pytest.raises(SystemExit):
            main([command, "--help"])
    flags = set(re.findall(r"--[\w-]+", capsys.readouterr().out)) - {"--help"}
    assert flags <= set(re.findall(r"--[\w-]+", manual))


def test_demo_without_matplotlib_prints_every_fit_and_writes_nothing(cli, no_matplotlib, monkeypatch):
    monkeypatch.setitem(demo._FITS, "figure4_bayes.png", demo._FITS["figure4_bayes.png"] | {"draws": 20, "burn": 0})
    ran = cli("demo")
    assert ran.out.count("TV-VAR(2), estimated by") == len(demo._FITS)
    assert all(f"estimated by {name}" in ran.out for name in ("OLS", "1FGLS", "2FGLS", "Bayes", "ML"))
    assert "pip install matplotlib" in ran.err and not Path("tvpfast-demo").exists()


def test_demo_runs_twice_but_spares_what_is_not_its_own(cli, monkeypatch):
    monkeypatch.setattr(demo, "_FITS", dict(list(demo._FITS.items())[:1]))  # drawing takes seconds
    figure, mine = Path("tvpfast-demo/figure1_ols.png"), Path("tvpfast-demo/notes.txt")
    cli("demo")
    assert figure.read_bytes().startswith(b"\x89PNG")
    mine.write_text("mine")
    monkeypatch.setattr(demo.Results, "plot", lambda self: "drawn")
    monkeypatch.setattr(output, "write_figure", lambda figure, path: path.write_text(figure))
    cli("demo")
    assert figure.read_text() == "drawn"
    figure.write_text("edited")
    assert "figure1_ols.png already exists" in cli("demo", 1).err
    assert figure.read_text() == "edited"
    cli("demo --force")
    assert figure.read_text() == "drawn" and mine.read_text() == "mine"


def test_replicate_prints_the_library_s_report(cli):
    expected = tvpfast.simulate.replicate(1, replications=2, seed=5).summary()
    assert cli("replicate --table 1 --replications 2 --seed 5 --jobs 1").out == expected + "\n"
