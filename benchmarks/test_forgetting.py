"""The filter with forgetting factors and connectedness at every date, beside plain NumPy."""

import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import real_sets
from tables import at_most

import tvpfast

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from forgetting_oracle import forgetting, total_connectedness

HORIZON = 10
MOST_MB = 1000


@pytest.mark.skipif(not real_sets.available(), reason="TVPFAST_REFERENCE_DATA does not name the reference data folder")
@pytest.mark.filterwarnings("ignore:The filter discarded")
@pytest.mark.parametrize(("name", "target"), [("dy2012", 5), ("dy2009", 3)])
def test_filter_and_connectedness(name, target, compare, record):
    data, lags = real_sets.load(name)

    def ours():
        return tvpfast.TVVAR(data, lags).fit(method="forgetting").connectedness(HORIZON).total

    def theirs():
        path = forgetting(data.to_numpy(), lags)
        return total_connectedness(path.B, path.S, HORIZON)

    def agree(one, other):
        np.testing.assert_allclose(one, other, rtol=0, atol=1e-8)

    case = f"{name}: k = {data.shape[1]}, {lags} lags, {len(data) - lags} dates"
    compare("forgetting", case, ours, {"NumPy": theirs}, target=target, check=agree)
    tracemalloc.start()
    ours()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    record(
        "forgetting-memory", {"Case": case, "Peak allocated": f"{peak:.0f} MB", "Target": at_most(peak, MOST_MB, " MB")}
    )
