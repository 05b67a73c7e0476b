"""The memory left under Linux's control groups, by which containers and schedulers such as Slurm set their limits."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class _Names(NamedTuple):
    limit: str
    usage: str
    reclaimable: tuple[str, ...]  # lines of memory.stat: cached files, which count as used but are given up on demand


_NAMES = {
    "cgroup": _Names("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
    "cgroup2": _Names("memory.max", "memory.current", ("active_file", "inactive_file")),
}


def headroom(process: Path = Path("/proc/self")) -> float:
    """The least number of bytes left in the process's group or in any above it; infinity if none has a limit."""
    least = math.inf
    with suppress(OSError, ValueError, IndexError):
        for folder, names in _groups(process):
            least = min(least, _left(folder, names))
    return least


def _groups(process: Path) -> Iterator[tuple[Path, _Names]]:
    own = {}
    for line in (process / "cgroup").read_text(errors="replace").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in (process / "mountinfo").read_text(errors="replace").splitlines():
        mount, _, system = line.partition(" - ")
        kind = system.split()[0]
        if kind in own and (kind == "cgroup2" or "memory" in system.split()[-1].split(",")):
            root, top = mount.split()[3:5]  # a container's mount shows only the groups from its own down
            below = own[kind].relative_to(root) if own[kind].is_relative_to(root) else Path()
            for group in (below, *below.parents):
                yield top / group, _NAMES[kind]


def _left(folder: Path, names: _Names) -> float:
    left = math.inf
    with suppress(OSError, ValueError):  # no such file, or a limit of "max"
        left = int((folder / names.limit).read_text())
        counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        left -= int((folder / names.usage).read_text()) - sum(int(counts.get(name, 0)) for name in names.reclaimable)
    return left
