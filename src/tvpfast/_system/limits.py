"""The stated limits: sizes that only a slip or a damaged file reaches, refused before any work is done."""

import os

_LIMITS = {
    "draws": 500_000_000,  # hours of sweeps on the smallest model
    "steps": 100_000_000,  # gigabytes of forecasts for a single series
    "saved_bytes": 100_000_000_000,  # the bands of a large VAR take several GB
    "file_bytes": 1_000_000_000,  # 500 series over 25 years of days take 60 MB as text, and 150 MB as a workbook
    "file_cells": 50_000_000,  # that file has 3 million
    "file_columns": 100_000,  # a column for every share ever listed in the US, or for every day of two centuries
}


def _variable(name: str) -> str:
    return f"TVPFAST_MAX_{name.upper()}"


def limit(name: str) -> int:
    """The largest value allowed, as the environment sets it at this moment."""
    setting = os.environ.get(_variable(name), "").strip()
    if not setting:
        return _LIMITS[name]
    try:
        value = int(float(setting))
    except (ValueError, OverflowError):
        value = 0
    if value < 1:
        raise ValueError(f"{_variable(name)} must be a positive number, such as 2e9, not {setting!r}")
    return value


def within(name: str, value: int, what: str) -> None:
    """Refuse a `value` past the limit. `what` is the subject of the message, as in "burn" or "the number of cells"."""
    if value > (most := limit(name)):
        raise ValueError(
            f"{what} is above the limit of {most:,}; to raise it, set the environment variable {_variable(name)}"
        )
