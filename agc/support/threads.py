"""Work on all cores. Kernels release the GIL, so threads are enough."""

from __future__ import annotations

import atexit
import contextlib
import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import cache
from itertools import chain, islice
from pathlib import Path
from queue import SimpleQueue
from threading import Lock, Thread
from typing import TypeVar

from agc.support import heap
from agc.support.lazy import is_building

# How many threads the machine can keep busy, and how many it has room for.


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


Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Frames are shared among threads, and so are the strips of a frame. Work that is nested deeper runs inline.
_LEVELS_OF_POOLS = 2
# One item in work and one waiting, so that a thread never idles while the caller handles a result.
_ITEMS_PER_THREAD = 2
# Each item under way takes memory, and one thread reads and writes for them all. More threads would find no work.
_MOST_ITEMS = 32
# Nested work belongs to large items, beside which there is room for the scratch space of only so many threads.
_MOST_NESTED_THREADS = 12

_thread = threading.local()  # in a pool's thread, `level` is how many pools deep it is
_chosen_jobs: int | None = None


def set_jobs(count: int | None) -> None:
    """Use up to this many threads from now on; None means all cores."""
    global _chosen_jobs
    _chosen_jobs = count


def jobs() -> int:
    """How many threads a pool may have."""
    wanted = min(_chosen_jobs or cores(), _MOST_ITEMS)
    fitting = threads_that_fit()
    if fitting is None:
        return wanted
    return max(min(wanted, fitting // _LEVELS_OF_POOLS), 1)


def idle_jobs() -> int:
    """How many ways a small batch is worth splitting. Inside a pool the cores are busy already."""
    return 1 if hasattr(_thread, "level") else jobs()


@cache
def _pool(level: int, size: int, process: int) -> Pool:
    """A thread waits only for pools below its own, so nesting cannot deadlock.

    A forked child has none of its parent's threads, which is why the process is part of the key.
    """
    heap.share_among_threads()
    return Pool(size, prepare=lambda: setattr(_thread, "level", level + 1))


def in_order(
    work: Callable[[Item], Outcome],
    items: Iterable[Item],
    most: int = _MOST_ITEMS,
    is_ready: Callable[[], bool] = lambda: True,
) -> Iterator[Outcome]:
    """Like `map`, but on the pool, with at most `most` items under way.

    `is_ready` says whether the next item can be had without waiting for input. If it cannot, the outcome of every
    item so far is yielded before that one is asked for.
    """
    level = getattr(_thread, "level", 0)
    items = iter(items)
    if level >= _LEVELS_OF_POOLS or min(jobs(), most) == 1 or is_building():
        yield from map(work, items)
        return
    has_ended = False

    def until_a_wait() -> Iterator[Item]:
        nonlocal has_ended
        for item in items:
            yield item
            if not is_ready():
                return
        has_ended = True

    while not has_ended:
        yield from _on_pool(work, until_a_wait(), most, level)


def _on_pool(work: Callable[[Item], Outcome], items: Iterator[Item], most: int, level: int) -> Iterator[Outcome]:
    """If `items` raises, what came before the fault still counts."""
    first: deque[Item] = deque()
    try:
        first.extend(islice(items, 2))
    except Exception:
        yield from map(work, first)
        raise
    if len(first) < 2:  # a single item is not worth starting threads for
        yield from map(work, first)
        return
    size = min(jobs(), _MOST_NESTED_THREADS) if level else jobs()
    pool = _pool(level, size, os.getpid())
    window = min(most, _ITEMS_PER_THREAD * size, _MOST_ITEMS)
    pending: deque[Future[Outcome]] = deque()
    try:
        while first:  # taken out one by one, so that nothing here keeps a large item alive
            pending.append(pool.submit(work, first.popleft()))
        while pending:
            try:
                pending.extend(pool.submit(work, item) for item in islice(items, window - len(pending)))
            except Exception:
                while pending:
                    yield pending.popleft().result()
                raise
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def in_order_with_last_alone(
    work: Callable[[Item], Outcome], items: Iterable[Item], most: int, is_last: Callable[[Item], bool]
) -> Iterator[Outcome]:
    """`in_order`, for large items. While memory is short they take turns, and the last is always alone."""
    held: list[Item] = []
    items = iter(items)

    def others() -> Iterator[Item]:
        for item in items:
            if is_last(item):
                held.append(item)
                return
            yield item

    yield from in_order(work, others(), most, is_ready=heap.make_room)
    heap.make_room()
    yield from map(work, chain(held, items))


def in_parts(work: Callable[[slice], object], count: int, size: int) -> None:
    """Run `work` on consecutive slices of range(count), each of `size` but the last."""
    parts = (slice(start, min(start + size, count)) for start in range(0, count, max(size, 1)))
    for _ in in_order(work, parts):
        pass


# A pool that makes do with the threads that the system lets it start, or with none.
#
# ThreadPoolExecutor raises if a thread is refused, and then keeps the work in its queue but hands out no future for it.


class Pool:
    """Up to `size` threads, each started when work would have to wait. Each calls `prepare` first."""

    def __init__(self, size: int, prepare: Callable[[], None]) -> None:
        self._size = size
        self._prepare = prepare
        self._tasks: SimpleQueue[Callable[[], None] | None] = SimpleQueue()  # None ends a thread
        self._lock = Lock()  # for the next two
        self._threads: list[Thread] = []
        self._unfinished = 0
        atexit.register(self._close)  # so that no kernel is running when its code is unloaded

    def submit(self, work: Callable[[Item], Outcome], item: Item) -> Future[Outcome]:
        future: Future[Outcome] = Future()

        def task() -> None:
            try:
                if future.set_running_or_notify_cancel():
                    future.set_result(work(item))
            except BaseException as error:
                future.set_exception(error)
            with self._lock:
                self._unfinished -= 1

        with self._lock:
            self._unfinished += 1
            if len(self._threads) < min(self._unfinished, self._size):
                self._start_thread()
        if self._threads:
            self._tasks.put(task)
        else:
            task()
        return future

    def _start_thread(self) -> None:
        thread = Thread(target=self._serve, daemon=True)
        try:
            thread.start()
        except RuntimeError:  # the limit on processes or on memory is reached
            self._size = len(self._threads)
        else:
            self._threads.append(thread)

    def _serve(self) -> None:
        self._prepare()
        while task := self._tasks.get():
            task()
            del task  # or its item would stay in memory while this thread waits

    def _close(self) -> None:
        """Wait for the threads. Whatever is submitted later runs inline."""
        self._size = 0
        threads, self._threads = self._threads, []
        for _ in threads:
            self._tasks.put(None)
        for thread in threads:
            thread.join()
