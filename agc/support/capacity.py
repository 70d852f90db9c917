"""How many threads the machine can keep busy, and how many it has room for."""

from __future__ import annotations

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_THIS_PROCESS = Path("/proc/self")

# In bytes of address space, which is far more than the memory in use.
_SPACE_FOR_WORK = 1 << 30  # the libraries, the compiler and the data
_SPACE_FOR_A_HEAP = 128 << 20  # glibc gives each thread a heap of half this size, and maps all of this to align it
_USUAL_STACK = 8 << 20


def cores() -> int:
    """Those that this process may run on, or as many as its CPU quota pays for."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, _quota(_THIS_PROCESS) or allowed)


def threads_that_fit() -> int | None:
    """Under `ulimit -v`, or None without it. Starting threads until one fails would leave no room for the data."""
    if sys.platform == "win32":
        return None
    import resource

    space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if space == resource.RLIM_INFINITY:
        return None
    stack, _ = resource.getrlimit(resource.RLIMIT_STACK)
    if stack == resource.RLIM_INFINITY:
        stack = _USUAL_STACK
    return max(space - _SPACE_FOR_WORK, 0) // (stack + _SPACE_FOR_A_HEAP)


@cache
def _quota(process: Path) -> int | None:
    """In whole cores, the tightest quota of the control groups around the process. None if there is none."""
    quotas = []
    with contextlib.suppress(OSError, ValueError):  # not Linux, or no /proc
        for group in _control_groups(process):
            with contextlib.suppress(OSError, ValueError):  # a group without a quota lacks the file, or says "max"
                quotas.append(_quota_of_group(group))
    return min((math.ceil(quota) for quota in quotas if quota > 0), default=None)


def _quota_of_group(group: Path) -> float:
    """Version 1 of control groups has two files, and a negative quota for none. Version 2 has one file."""
    if (group / "cpu.max").exists():
        quota, period = (group / "cpu.max").read_text().split()
    else:
        quota = (group / "cpu.cfs_quota_us").read_text()
        period = (group / "cpu.cfs_period_us").read_text()
    return int(quota) / int(period)


def _control_groups(process: Path) -> Iterator[Path]:
    """The folders of the groups that may ration the CPU for the process: its own, and those above."""
    own_groups = {}  # by the type of their file system
    for line in _lines(process / "cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers:
            own_groups["cgroup2"] = Path(group)
        elif "cpu" in controllers.split(","):
            own_groups["cgroup"] = Path(group)
    for line in _lines(process / "mountinfo"):
        mount, _, file_system = line.partition(" - ")
        kind, *_, options = file_system.split()
        if kind in own_groups and (kind == "cgroup2" or "cpu" in options.split(",")):
            # A container sees only a branch of the tree, which starts at `top`.
            top, mount_point = mount.split()[3:5]
            own = own_groups[kind]
            below_top = own.relative_to(top) if own.is_relative_to(top) else Path()
            yield from (mount_point / group for group in (below_top, *below_top.parents))


def _lines(file: Path) -> list[str]:
    return [os.fsdecode(line) for line in file.read_bytes().splitlines()]
