import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real data with published results, which is not part of the repository."""
    folder = os.environ.get("TVPFAST_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("TVPFAST_REFERENCE_DATA does not name the reference data folder")
    return Path(folder)
