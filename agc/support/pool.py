"""A pool that makes do with the threads that the system lets it start, or with none.

ThreadPoolExecutor raises if a thread is refused, and then keeps the work in its queue but hands out no future for it.
"""

from __future__ import annotations

import atexit
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Lock, Thread
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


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
