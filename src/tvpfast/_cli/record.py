"""run.json, the record of a run.

It is a stored format, described in docs/cli.md: within a version, keys may be added but never removed,
renamed or given another meaning, and every version stays readable.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .. import __version__

NAME = "run.json"
_FORMAT = "tvpfast-run"


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_record(folder: Path, command: str, names: Iterable[str], **sections: Any) -> None:
    """Record the files `names`, which are already in `folder`."""
    record = {
        "format": _FORMAT,
        "format_version": 1,
        "tvpfast_version": __version__,
        "command": command,
        **sections,
        "files": {name: digest(folder / name) for name in names if name != NAME},
    }
    (folder / NAME).write_text(json.dumps(record, indent=2, allow_nan=False) + "\n", encoding="ascii")


def untouched_files(folder: Path, command: str) -> list[str]:
    """The files that an earlier run of `command` left in `folder`, and that nobody has changed since."""
    try:
        record = json.loads((folder / NAME).read_bytes())
        if (record["format"], record["command"]) != (_FORMAT, command):
            return []
        files = [path for path in folder.iterdir() if path.name in record["files"] and path.is_file()]
        return [path.name for path in files if digest(path) == record["files"][path.name]] + [NAME]
    except (OSError, ValueError, KeyError, TypeError):
        return []
