"""Limits are read from cgroup trees as containers and systemd lay them out."""

import os

import psutil
import pytest

from worker.resources import usable_cores, usable_memory_bytes

GIB = 2**30
V2 = "30 25 0:26 / {0} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = """40 32 0:30 {1} {0}/cpu,cpuacct ro - cgroup cgroup rw,cpu,cpuacct
41 32 0:31 {1} {0}/cpuset ro - cgroup cgroup rw,cpuset
42 32 0:32 {1} {0}/memory ro - cgroup cgroup rw,memory"""
V1_GROUPS = "5:cpuset:/\n4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n0::/"


def v1_files(below, quota, memory):
    return {
        f"cpu,cpuacct/{below}cpu.cfs_quota_us": quota,
        f"cpu,cpuacct/{below}cpu.cfs_period_us": 100_000,
        f"memory/{below}memory.limit_in_bytes": memory,
    }


@pytest.mark.parametrize(
    ("groups", "mounts", "top", "files", "cores", "memory"),
    [
        ("0::/", V2, "", {"cpu.max": "250000 100000", "memory.max": GIB}, 3, GIB),
        ("0::/", V2, "", {"cpu.max": "max 100000", "memory.max": "max"}, 64, None),
        ("0::/", V2, "", {"cpu.max": "12800000 100000", "memory.max": 2**50}, 64, None),
        (
            "0::/slice/unit",
            V2,
            "",
            {"slice/cpu.max": "5000 10000", "slice/memory.max": 9, "slice/unit/memory.max": GIB},
            1,
            9,
        ),
        (V1_GROUPS, V1, "/docker/a", v1_files("", 400_000, GIB), 4, GIB),
        (V1_GROUPS, V1, "/", v1_files("docker/a/", 400_000, GIB), 4, GIB),
        (V1_GROUPS, V1, "/", v1_files("docker/b/", 400_000, GIB), 64, None),
        (V1_GROUPS, V1, "/docker/a", v1_files("", -1, 2**63 - 4096), 64, None),
        ("", "", "", {}, 64, None),
    ],
)
def test_limits(tmp_path, monkeypatch, groups, mounts, top, files, cores, memory):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name, text in {
        "cgroup": groups,
        "mountinfo": mounts.format(tmp_path, top),
        **files,
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(text))
    assert usable_cores(tmp_path) == cores
    assert usable_memory_bytes(tmp_path) == (memory or psutil.virtual_memory().total)
