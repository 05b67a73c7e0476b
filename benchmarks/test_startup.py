"""A new process that imports the package and fits the paper's model, beside importing statsmodels."""

from processes import python
from tables import at_most, duration, figure
from timing import CORES, time_once

FIT = "import tvpfast; tvpfast.TVVAR(tvpfast.datasets.us_macro(), 2).fit().bse"
PEER = "import statsmodels.api"


def test_startup(tmp_path, record):
    def run(code):
        return time_once(lambda: python("-c", code, cores=len(CORES), NUMBA_CACHE_DIR=str(tmp_path)))[0]

    def cache_state():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*") if path.is_file()}

    cold, compiled = run(FIT), cache_state()
    warm, peer = map(min, zip(*((run(FIT), run(PEER)) for _ in range(5)), strict=True))
    assert compiled and cache_state() == compiled, "a second process compiled something"
    for name, seconds, target in (("warm", warm, 1.5), ("empty", cold, 15)):
        row = {"Cache": name, "Import and fit": duration(seconds), f"`{PEER}`": duration(peer)}
        ratio = seconds / peer
        record("startup", row | {"Ratio": f"{figure(ratio)}x", "Target": at_most(ratio, target)})
