"""Every public name has a docstring, and docs/api.md lists it with its true signature."""

import inspect
import re
from functools import cached_property
from pathlib import Path

import pytest

import tvpfast
from tvpfast._estimation.methods import METHODS, options_of
from tvpfast._results.analyses.connectedness import Connectedness, Limits
from tvpfast._results.analyses.constancy import Constancy
from tvpfast._results.analyses.decomposition import Decomposition
from tvpfast._results.analyses.efficiency import Efficiency
from tvpfast._results.analyses.frequency import FrequencyConnectedness
from tvpfast._results.analyses.granger import Granger
from tvpfast._results.analyses.long_run import LongRunMean
from tvpfast._results.analyses.responses import Responses
from tvpfast._results.analyses.stability import Roots
from tvpfast._results.error_correction import LevelsVAR, VECResults
from tvpfast._results.forecasts.backtest import Backtest
from tvpfast._results.forecasts.forecast import Forecast
from tvpfast._results.forecasts.one_step import OneStep
from tvpfast._results.summary import Summary
from tvpfast._solvers.results import Filtered, Smoothed

PAGE = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
RETURNED = [VECResults, LevelsVAR, Summary, Smoothed, Filtered]
RETURNED += [Forecast, OneStep, Responses, Decomposition, Connectedness, Efficiency, Constancy, Roots]
RETURNED += [Backtest, FrequencyConnectedness, Limits, Granger, LongRunMean]


def exported(module, prefix=""):
    for name in module.__all__:
        value = getattr(module, name)
        yield prefix + name, value
        if inspect.ismodule(value):
            yield from exported(value, f"{prefix}{name}.")


def members(owner):
    """The methods and properties that this package gives a class."""
    ours = [base for base in reversed(owner.__mro__) if base.__module__.startswith("tvpfast")]
    return {
        name: value
        for base in ours
        for name, value in vars(base).items()
        if not name.startswith("_") and (inspect.isfunction(value) or isinstance(value, property | cached_property))
    }


def call(name, function):
    """The signature as the page writes it: no annotations, no `self`, and a function by its name."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    text = str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))
    return name + re.sub(r"<function (\w+) at \w+>", r"\1", text).replace("'", '"')


EXPORTED = dict(exported(tvpfast))
CLASSES = [value for value in EXPORTED.values() if inspect.isclass(value)] + RETURNED


@pytest.mark.parametrize("name", EXPORTED)
def test_an_exported_name_is_documented(name):
    value = EXPORTED[name]
    assert value.__doc__
    assert not value.__doc__.startswith(f"{name.split('.')[-1]}(")  # what a dataclass writes for itself
    if inspect.ismodule(value):
        assert f"`{name}." in PAGE
    else:
        assert f"`{name}`" in PAGE or f"`{call(name, value)}`" in PAGE


@pytest.mark.parametrize("owner", CLASSES, ids=lambda owner: owner.__name__)
def test_the_members_of_a_class_are_documented(owner):
    assert owner.__doc__
    for name, value in members(owner).items():
        assert value.__doc__, name
        assert f"`{call(name, value) if inspect.isfunction(value) else name}`" in PAGE


@pytest.mark.parametrize("method", METHODS)
def test_the_options_of_a_method_are_listed(method):
    (row,) = [line.split("|") for line in PAGE.splitlines() if re.match(rf'\| (`"\w+"`, )?`"{method}"`', line)]
    assert set(re.findall(r"`(\w+)`", row[2])) == set(options_of(method))
