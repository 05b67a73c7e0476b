"""Files that appear whole or not at all.

`tempfile` is avoided. What it makes is private to its owner, and stays so when moved; and on Windows it takes a refusal
for a clash of names, and tries again two billion times.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def unused_name(folder: Path) -> Path:
    """A hidden path in `folder` that nothing else will choose."""
    return folder / f".tvpfast-unfinished-{os.urandom(6).hex()}"


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write, and on success move that file to `path`, with the folder's usual permissions."""
    target = Path(os.path.realpath(path))  # as open() does, write through a link
    temporary = unused_name(target.parent)
    try:
        yield temporary
        os.replace(temporary, target)
    except OSError as error:
        if error.filename is not None and str(error.filename) == str(temporary):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with suppress(OSError):
            temporary.unlink()
