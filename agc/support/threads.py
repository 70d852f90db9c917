"""This module shares work among all cores. Kernels release the GIL, so threads are enough."""

from __future__ import annotations

import atexit
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import cache
from itertools import chain, islice
from queue import SimpleQueue
from threading import Lock, Thread
from typing import TypeVar

from agc.io import machine
from agc.support import heap
from agc.support.lazy import is_building

Item = TypeVar("Item")
Answer = TypeVar("Answer")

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
    """Return how many threads a pool may have."""
    wanted = min(_chosen_jobs or machine.cores(), _MOST_ITEMS)
    fitting = machine.threads_that_fit()
    if fitting is None:
        return wanted
    return max(min(wanted, fitting // _LEVELS_OF_POOLS), 1)


def idle_jobs() -> int:
    """Return how many ways a small batch is worth splitting. Inside a pool the cores are busy already."""
    return 1 if hasattr(_thread, "level") else jobs()


@cache
def _pool(level: int, size: int, process: int) -> _Pool:
    """Return the pool of a level. A thread waits only for pools below its own, so nesting cannot deadlock.

    A forked child has none of its parent's threads, which is why the process is part of the key.
    """
    heap.share_among_threads()
    return _Pool(size, prepare=lambda: setattr(_thread, "level", level + 1))


def in_order(
    work: Callable[[Item], Answer],
    items: Iterable[Item],
    most: int = _MOST_ITEMS,
    is_ready: Callable[[], bool] = lambda: True,
) -> Iterator[Answer]:
    """Do as `map`, but on the pool, with at most `most` items under way.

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


def _on_pool(work: Callable[[Item], Answer], items: Iterator[Item], most: int, level: int) -> Iterator[Answer]:
    """Yield the results in order. If `items` raises, what came before the fault still counts."""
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
    pending: deque[Future[Answer]] = deque()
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
    work: Callable[[Item], Answer], items: Iterable[Item], most: int, is_last: Callable[[Item], bool]
) -> Iterator[Answer]:
    """Do as `in_order`, for large items. While memory is short they take turns, and the last is always alone."""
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


class _Pool:
    """This has up to `size` threads, each started when work would have to wait, and each calls `prepare` first.

    It makes do with the threads that the system grants, or with none. ThreadPoolExecutor raises if one is refused, and
    then keeps the work in its queue but hands out no future for it.
    """

    def __init__(self, size: int, prepare: Callable[[], None]) -> None:
        self._size = size
        self._prepare = prepare
        self._tasks: SimpleQueue[Callable[[], None] | None] = SimpleQueue()  # None ends a thread
        self._lock = Lock()  # for the next two
        self._threads: list[Thread] = []
        self._unfinished = 0
        atexit.register(self._close)  # so that no kernel is running when its code is unloaded

    def submit(self, work: Callable[[Item], Answer], item: Item) -> Future[Answer]:
        future: Future[Answer] = Future()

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
