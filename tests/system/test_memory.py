import math
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from tvpfast._system import cgroups, memory

V1 = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file", "9223372036854771712"
V2 = "memory.max", "memory.current", "inactive_file", "max"


@pytest.mark.skipif(sys.platform == "win32", reason="the paths are Linux's")
@pytest.mark.parametrize("root", ["/", "/slurm"])
@pytest.mark.parametrize(
    ("entry", "system", "names"), [("4:cpu,memory", "cgroup cgroup rw,cpu,memory", V1), ("0:", "cgroup2 none rw", V2)]
)
def test_the_tightest_enclosing_group_counts_with_what_it_holds(tmp_path, root, entry, system, names):
    limit, usage, cached, unlimited = names
    top = tmp_path / "mount"
    (tmp_path / "cgroup").write_text(f"7:pids:/other\n{entry}:/slurm/job/step\n")
    (tmp_path / "mountinfo").write_text(f"1 0 8:1 / / rw - ext4 /dev/a rw\n2 1 0:3 {root} {top} rw a:1 - {system}\n")
    slurm = top / "slurm" if root == "/" else top
    for group, most, used in (".", 9000, 5000), ("job", 4000, 3000), ("job/step", unlimited, 2000), ("other", 1, 0):
        (slurm / group).mkdir(parents=True)
        (slurm / group / limit).write_text(f"{most}\n")
        (slurm / group / usage).write_text(f"{used}\n")
        (slurm / group / "memory.stat").write_text(f"anon 7\n{cached} 500\n")
    assert cgroups.headroom(tmp_path) == 4000 - 3000 + 500
    assert cgroups.headroom(tmp_path / "absent") == math.inf


def test_windows_has_a_limit(monkeypatch):
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=16e9, available=3e9))
    with pytest.raises(MemoryError, match=r"needs 4\.0 GB of memory, and 3\.0 GB is available"):
        memory.require(4e9, "this", "ask for less")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_what_is_allocated_counts_against_a_limit(kind):
    code = f"""
import resource, numpy, psutil
from tvpfast._system.memory import available
used = getattr(psutil.Process().memory_info(), "vms" if "{kind}" == "RLIMIT_AS" else "data")
resource.setrlimit(resource.{kind}, (used + 600_000_000, resource.getrlimit(resource.{kind})[1]))
held = numpy.empty(50_000_000)
print(available())
"""
    left = float(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)
    assert left == pytest.approx(200e6, rel=0.05)
