"""The cores and memory that this process may use: the machine's, within its cgroups' limits."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_OWN_PROCESS = Path("/proc/self")


def usable_cores(process: Path = _OWN_PROCESS) -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for group in _cgroups("cpu", process):
        match _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period]:
                limits.append(math.ceil(quota / period))
    return min(limits)


def usable_memory_bytes(process: Path = _OWN_PROCESS) -> int:
    limits = [psutil.virtual_memory().total]
    for group in _cgroups("memory", process):
        limits += _numbers(group, "memory.max", "memory.limit_in_bytes")
    return min(limits)


def _numbers(group: Path, *names: str) -> list[int]:
    """Version 2 writes no limit as "max" and version 1 as -1, which are both left out."""
    return [int(word) for name in names for word in _text(group / name).split() if word.isdigit()]


def _cgroups(controller: str, process: Path) -> Iterator[Path]:
    """The folders of the process's groups and of their visible ancestors, whose limits hold too."""
    own = {}
    for line in _text(process / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _text(process / "mountinfo").splitlines():
        mount, _, source = line.partition(" - ")
        system, *_, options = source.split()
        if system in own and (system == "cgroup2" or controller in options.split(",")):
            # A container often sees its own group mounted as the top of the tree.
            top, folder = mount.split()[3:5]
            below = own[system].relative_to(top if own[system].is_relative_to(top) else own[system])
            yield from (Path(folder, level) for level in (below, *below.parents))


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace")
    return ""
