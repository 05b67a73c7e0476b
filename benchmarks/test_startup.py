"""A new process that imports the package and uses it, beside one that imports statsmodels."""

import re
from pathlib import Path
from statistics import median

import pytest
from processes import python
from tables import at_most, duration, figure
from timing import CORES, time_once

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
PEER = "import statsmodels.api"
# The code, and its targets with a warm cache and with an empty one.
CASES = {
    "The README's example": (re.search(r"```python\n(.*?)```", README, re.S)[1], None, 5),
    "The paper's fit": ("import tvpfast; tvpfast.TVVAR(tvpfast.datasets.us_macro(), 2).fit().bse", 1.5, 15),
}


@pytest.mark.parametrize("case", CASES)
def test_startup(case, tmp_path, record):
    code, warm_target, empty_target = CASES[case]

    def run(code, cache):
        settings = {"NUMBA_CACHE_DIR": str(cache), "MPLBACKEND": "Agg"}
        return time_once(lambda: python("-c", code, cores=len(CORES), **settings))[0]

    def state(cache):
        return {path: path.stat().st_mtime_ns for path in cache.rglob("*") if path.is_file()}

    def turn(cache):
        empty, compiled = run(code, cache), state(cache)
        peer, warm = run(PEER, cache), run(code, cache)
        assert compiled and state(cache) == compiled, "a second process compiled something"
        return empty, peer, warm

    empty, peer, warm = map(median, zip(*(turn(tmp_path / name) for name in "abc"), strict=True))
    for cache, seconds, target in ("warm", warm, warm_target), ("empty", empty, empty_target):
        row = {"A new process runs": case, "Cache": cache, "Time": duration(seconds), f"`{PEER}`": duration(peer)}
        ratio = seconds / peer
        record("startup", row | {"Ratio": f"{figure(ratio)}x", "Target": at_most(ratio, target)})
