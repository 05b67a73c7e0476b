"""What is printed can be read: no table wraps, and none is cut in silence."""

import numpy as np
import pandas as pd
import pytest

from tvpfast import TVVAR, datasets
from tvpfast._cli.tables import landmarks, table_text


@pytest.mark.filterwarnings("ignore::tvpfast.DegenerateFitWarning")
def test_printed_responses_are_the_library_s(cli):
    printed = cli("fit macro.csv --method gls --H 1 --Q 1e-4 --irf 20 --bands 40").out
    header, _, *rows = printed.split("band excludes zero\n")[1].splitlines()
    horizons = [int(word) for word in header.split()[1:]]
    irf = TVVAR(datasets.us_macro()).fit("gls", H=1, Q=1e-4).irf(20, draws=40, seed=0)
    assert horizons[0] == 0 and horizons[-1] == 20 and len(rows) == 9
    for row, (shock, response) in zip(rows, np.ndindex(3, 3), strict=True):
        name, *cells = row.split()[-len(horizons) - 1 :]
        value, lower, upper = (part[-1, horizons, response, shock] for part in (irf.values, irf.lower, irf.upper))
        assert name == irf.names[response]
        np.testing.assert_allclose([float(cell.rstrip("*")) for cell in cells], value, atol=0.005 * abs(value).max())
        assert [cell.endswith("*") for cell in cells] == list(lower * upper > 0)


def test_a_large_table_says_what_it_leaves_out():
    lines = table_text("Title", pd.DataFrame(np.full((50, 30), 0.12345))).splitlines()
    assert max(map(len, lines)) <= 100 and len(lines) == 43
    assert lines[-1] == f"The first 40 of 50 rows and {len(lines[1].split())} of 30 columns; --out saves all."


@pytest.mark.parametrize("last", [0, 1, 7, 8, 12, 40, 10**6])
def test_landmarks_keep_both_ends(last):
    steps = landmarks(last)
    assert (steps[0], steps[-1], len(steps)) == (0, last, min(8, last + 1)) and steps == sorted(set(steps))
