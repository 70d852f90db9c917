"""This module asks the operating system about processors and memory, and steers the C library's heap."""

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

_M_ARENA_MAX = -8  # from glibc's malloc.h


def cores() -> int:
    """Return how many cores this process may run on, or as many as its CPU quota pays for."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, _quota(_THIS_PROCESS) or allowed)


def threads_that_fit() -> int | None:
    """Return how many threads leave room for the data under `ulimit -v`, or None without that limit."""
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
    """Return the tightest quota of the control groups around the process, in whole cores, or None."""
    quotas = []
    with contextlib.suppress(OSError, ValueError):  # not Linux, or no /proc
        for group in _control_groups(process):
            with contextlib.suppress(OSError, ValueError):  # a group without a quota lacks the file, or says "max"
                quotas.append(_quota_of_group(group))
    return min((math.ceil(quota) for quota in quotas if quota > 0), default=None)


def _quota_of_group(group: Path) -> float:
    """Return a quota in cores. Version 2 has one file, and version 1 has two and a negative quota for none."""
    if (group / "cpu.max").exists():
        quota, period = (group / "cpu.max").read_text().split()
    else:
        quota = (group / "cpu.cfs_quota_us").read_text()
        period = (group / "cpu.cfs_period_us").read_text()
    return int(quota) / int(period)


def _control_groups(process: Path) -> Iterator[Path]:
    """Yield the directories of the groups that may ration the CPU for the process: its own, and those above."""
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


def resident_bytes() -> int:
    """Return how much memory this process occupies, or 0 where the system does not say."""
    try:
        return int((_THIS_PROCESS / "statm").read_bytes().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except (OSError, AttributeError):  # Wine shows /proc, and has no sysconf
        return 0


def use_one_heap() -> None:
    """Have threads that start from now on allocate from one heap."""
    _call_glibc("mallopt", _M_ARENA_MAX, 1)


def trim_heap() -> None:
    """Give the memory that has been freed back to the system."""
    _call_glibc("malloc_trim", 0)


def _call_glibc(name: str, *arguments: int) -> None:
    if "CS_GNU_LIBC_VERSION" in getattr(os, "confstr_names", ()):
        import ctypes

        if function := getattr(ctypes.CDLL(None), name, None):
            function(*arguments)
