import pytest

from tvpfast._system.limits import limit, within


@pytest.mark.parametrize("name", ["draws", "steps"])
def test_a_billion_is_refused_until_the_limit_is_raised(name, monkeypatch):
    variable = f"TVPFAST_MAX_{name.upper()}"
    within(name, limit(name), "burn")
    with pytest.raises(ValueError, match=f"burn is above the limit of {limit(name):,}.*{variable}"):
        within(name, 10**9, "burn")
    monkeypatch.setenv(variable, "1e9")
    within(name, 10**9, "burn")


@pytest.mark.parametrize("setting", ["many", "0", "-1", "inf", "nan"])
def test_a_setting_that_is_no_count_is_named(setting, monkeypatch):
    monkeypatch.setenv("TVPFAST_MAX_DRAWS", setting)
    with pytest.raises(ValueError, match="TVPFAST_MAX_DRAWS must be a positive number"):
        limit("draws")
