"""The high-precision smoother is itself right, and has digits to spare."""

import numpy as np
import pytest
from exact_smoother import exact_smooth
from hard_cases import CASES
from random_problems import random_problem

from tvpfast.reference import dense


@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_the_papers_formulas(seed):
    problem = random_problem(seed, k=1 + seed % 2, n=2, T=12)
    expected = dense(**problem)
    for name, value in exact_smooth(**problem)._asdict().items():
        if getattr(expected, name) is None:
            assert value is None
        else:
            np.testing.assert_allclose(value, getattr(expected, name), rtol=0, atol=1e-10, err_msg=name)


@pytest.mark.parametrize("name", [name for name in CASES if "k1" in name and ("e13" in name or "e-12" in name)])
def test_more_digits_and_a_wider_prior_change_nothing(name, monkeypatch):
    problem = CASES[name]()
    usual = exact_smooth(**problem)
    monkeypatch.setattr("exact_smoother.WIDE", 10**150)
    finer = exact_smooth(**problem, digits=600)
    for field in ("beta", "var", "loglike", "resid"):
        np.testing.assert_allclose(getattr(usual, field), getattr(finer, field), rtol=1e-15, err_msg=field)
