"""Batches on all cores. Kernels release the GIL, so threads are enough."""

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

_thread = threading.local()
_chosen_jobs: int | None = None


def set_jobs(count: int | None) -> None:
    """Use this many threads from now on; None means all cores."""
    global _chosen_jobs
    _chosen_jobs = count


def jobs() -> int:
    if _chosen_jobs:
        return _chosen_jobs
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(level: int, size: int, process: int) -> ThreadPoolExecutor:
    from concurrent.futures import ThreadPoolExecutor

    # A thread waits only for pools below its own, so nesting cannot deadlock. A forked child has
    # none of its parent's threads, hence the process in the key.
    return ThreadPoolExecutor(size, initializer=setattr, initargs=(_thread, "level", level + 1))


def idle_jobs() -> int:
    """How many ways a small batch is worth splitting. Inside a pool the cores are busy already."""
    return 1 if hasattr(_thread, "level") else jobs()


def in_order(work: Callable[[Item], Outcome], items: Iterable[Item], most: int = 32) -> Iterator[Outcome]:
    """`map` on the pool, with at most `most` items under way. Nested twice, it runs inline."""
    level = getattr(_thread, "level", 0)
    size = jobs()
    items = iter(items)
    first = list(islice(items, 2 if min(size, most) > 1 and level < 2 else 0))
    if len(first) < 2:
        yield from map(work, chain(first, items))
        return
    pool = _pool(level, size, os.getpid())
    pending: deque[Future[Outcome]] = deque()
    try:
        while first:
            pending.append(pool.submit(work, first.pop(0)))
        while pending:
            room = min(most, 2 * size) - len(pending)
            try:
                pending.extend(pool.submit(work, item) for item in islice(items, max(room, 0)))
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
    """Run `work` on consecutive slices of range(count)."""
    parts = (slice(start, min(start + size, count)) for start in range(0, count, max(size, 1)))
    deque(in_order(work, parts), maxlen=0)
