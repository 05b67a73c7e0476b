"""Writing a run's files: each appears whole or not at all, and none replaces a file without leave."""

import os
import re
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from .._files.numbers import is_number
from .._files.spellings import looks_like_date

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_MATPLOTLIB = "figures need matplotlib, from the 'plot' extra: pip install matplotlib"


def _refuse_clashes(folder: Path, names: Collection[str], replaceable: Collection[str]) -> None:
    for name in names:
        if (folder / name).is_dir():
            raise ValueError(f"{folder / name} is a folder; choose another --out")
        if os.path.lexists(folder / name) and name not in replaceable:
            raise ValueError(f"{folder / name} already exists; pass --force to replace it, or choose another --out")


@contextmanager
def staged(folder: Path, names: Collection[str], replaceable: Collection[str]) -> Iterator[Path]:
    """Yield a hidden folder in which to write `names`, and on success move them into `folder`, in order.

    Clashes and a folder that cannot be written are reported on entry, before any work is done.
    """
    if os.path.lexists(folder) and not folder.is_dir():
        raise ValueError(f"--out {folder} is not a folder")
    _refuse_clashes(folder, names, replaceable)
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".tvpfast-unfinished-", dir=folder))
    except OSError as error:
        raise ValueError(f"cannot write to {folder}: {error.strerror}") from None
    try:
        yield stage
        _refuse_clashes(folder, names, replaceable)  # another run may have finished meanwhile
        for name in names:
            os.replace(stage / name, folder / name)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        for path in created:
            with suppress(OSError):
                path.rmdir()  # only if nothing was delivered


def as_text(name: object) -> str:
    """A name that a spreadsheet keeps as text, be it shaped like a formula, a number or a date."""
    text = re.sub(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])""", r"\1'", str(name))
    return f"'{text}" if is_number(text) or looks_like_date(text) or re.fullmatch(r"[\d\s:/.-]+", text) else text


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write the columns, with numbers in full. A byte-order mark goes in only if Excel needs one."""
    header = [as_text(name) for name in table.columns]
    table, texts = table.set_axis(range(len(header)), axis=1), list(header)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind in "OUT":  # long tables hold names in their cells
            names = {name: as_text(name) for name in table[position].unique()}
            table[position] = table[position].map(names)
            texts += names.values()
    encoding = "utf-8" if "".join(texts).isascii() else "utf-8-sig"
    table.to_csv(path, header=header, index=False, encoding=encoding, lineterminator="\n")


def can_draw() -> bool:
    """Whether matplotlib is there; if so, it is set to draw to files rather than to a screen."""
    try:
        import matplotlib
    except ImportError:
        return False
    matplotlib.use("Agg")
    return True


def write_figure(figure: "Figure", path: Path) -> None:
    import matplotlib.pyplot as plt

    try:
        figure.savefig(path, dpi=120)
    finally:
        plt.close(figure)
