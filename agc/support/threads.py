"""Work on all cores. Kernels release the GIL, so threads are enough."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, islice
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Frames are shared among threads, and so are the strips of a frame. Work that is nested deeper runs inline.
_LEVELS_OF_POOLS = 2
# One item in work and one waiting, so that a thread never idles while the caller handles a result.
_ITEMS_PER_THREAD = 2

_thread = threading.local()  # in a pool's thread, `level` is how many pools deep it is
_chosen_jobs: int | None = None


def set_jobs(count: int | None) -> None:
    """Use this many threads from now on; None means all cores."""
    global _chosen_jobs
    _chosen_jobs = count


def jobs() -> int:
    """How many threads a pool has."""
    if _chosen_jobs:
        return _chosen_jobs
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def idle_jobs() -> int:
    """How many ways a small batch is worth splitting. Inside a pool the cores are busy already."""
    return 1 if hasattr(_thread, "level") else jobs()


@cache
def _pool(level: int, size: int, process: int) -> ThreadPoolExecutor:
    """A thread waits only for pools below its own, so nesting cannot deadlock.

    A forked child has none of its parent's threads, which is why the process is part of the key.
    """
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(size, initializer=setattr, initargs=(_thread, "level", level + 1))


def in_order(work: Callable[[Item], Outcome], items: Iterable[Item], most: int = 32) -> Iterator[Outcome]:
    """Like `map`, but on the pool, with at most `most` items under way."""
    level = getattr(_thread, "level", 0)
    items = iter(items)
    if min(jobs(), most) == 1 or level >= _LEVELS_OF_POOLS:
        yield from map(work, items)
        return
    first = deque(islice(items, 2))
    if len(first) < 2:  # a single item is not worth starting threads for
        yield from map(work, first)
        return
    pool = _pool(level, jobs(), os.getpid())
    window = min(most, _ITEMS_PER_THREAD * jobs())
    pending: deque[Future[Outcome]] = deque()
    try:
        while first:  # taken out one by one, so that nothing here keeps a large item alive
            pending.append(pool.submit(work, first.popleft()))
        while pending:
            try:
                pending.extend(pool.submit(work, item) for item in islice(items, window - len(pending)))
            except Exception:
                # What came before the fault in the input still counts.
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
    """`in_order`, for a last item so large that it should not share the memory with others."""
    held: list[Item] = []
    items = iter(items)

    def others() -> Iterator[Item]:
        for item in items:
            if is_last(item):
                held.append(item)
                return
            yield item

    yield from in_order(work, others(), most)
    yield from map(work, chain(held, items))


def in_parts(work: Callable[[slice], object], count: int, size: int) -> None:
    """Run `work` on consecutive slices of range(count), each of `size` but the last."""
    parts = (slice(start, min(start + size, count)) for start in range(0, count, max(size, 1)))
    for _ in in_order(work, parts):
        pass
