"""CPU quotas, in made-up trees of control groups, and the limit on address space."""

import os
import resource

import pytest

from agc.io import machine
from agc.support import threads

VERSION_1 = "cgroup cgroup rw,cpu,cpuacct"
VERSION_2 = "cgroup2 cgroup2 rw,nsdelegate"


def version_1(group, quota):
    return {f"{group}/cpu.cfs_quota_us": f"{quota}\n", f"{group}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "top", "file_system", "files", "expected"),
    [
        ("0::/", "/", VERSION_2, {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", "/", VERSION_2, {"cpu.max": "1000 100000\n"}, 1),
        ("0::/", "/", VERSION_2, {"cpu.max": "max 100000\n"}, 24),
        ("0::/", "/", VERSION_2, {"cpu.max": "9900000 100000\n"}, 24),
        ("0::/a/b/c", "/", VERSION_2, {"a/cpu.max": "2 1", "a/b/cpu.max": "5 1", "a/b/c/cpu.max": "max 1"}, 2),
        ("0::/a", "/", VERSION_2, {"other/cpu.max": "2 1"}, 24),
        ("3:cpuset:/x\n2:cpu,cpuacct:/a\n0::/", "/", VERSION_1, version_1(".", -1) | version_1("a", 400000), 4),
        ("2:cpu,cpuacct:/docker/1f", "/docker/1f", VERSION_1, version_1(".", 150000), 2),
        ("2:cpu,cpuacct:/", "/", VERSION_1, version_1(".", -1), 24),
        ("nonsense", "/", VERSION_2, {}, 24),
    ],
)
def test_the_default_follows_the_quota(tmp_path, monkeypatch, membership, top, file_system, files, expected):
    groups = tmp_path / "groups"
    for name, content in files.items():
        (groups / name).parent.mkdir(parents=True, exist_ok=True)
        (groups / name).write_text(content)
    (tmp_path / "cgroup").write_text(membership + "\n")
    (tmp_path / "mountinfo").write_text(
        f"20 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 20 0:26 {top} {groups} rw,nosuid shared:4 - {file_system}\n"
    )
    monkeypatch.setattr(machine, "_THIS_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(24), raising=False)
    assert threads.jobs() == expected


@pytest.mark.parametrize(("space", "expected"), [(500 << 20, 1), (2 << 30, 3), (resource.RLIM_INFINITY, 32)])
def test_threads_leave_address_space_for_the_data(monkeypatch, space, expected):
    limits = {resource.RLIMIT_AS: space, resource.RLIMIT_STACK: 8 << 20}
    monkeypatch.setattr(resource, "getrlimit", lambda which: (limits[which], resource.RLIM_INFINITY))
    monkeypatch.setattr(threads, "_chosen_jobs", 1024)
    assert threads.jobs() == expected
