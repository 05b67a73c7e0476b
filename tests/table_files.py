"""Writing a small file and reading it back with its notices."""

import warnings

import pandas as pd

import tvpfast


def read(folder, content, name="data.csv", **options):
    """The table in `content` (text, bytes, or None for a file that exists), and its notices as one string."""
    path = folder / name
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = tvpfast.read_table(path, **options)
    return frame, "\n".join(str(warning.message) for warning in caught)


def days(*dates, name="date"):
    return pd.DatetimeIndex(dates, name=name).as_unit("us")
