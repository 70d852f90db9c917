"""A lazy value is built on first use, and only once, whichever thread asks."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cached_property
from threading import RLock
from typing import TYPE_CHECKING

from agc.io import system

# One lock for all building, since galois's field factory is not safe to enter from two threads.
building = RLock()

_held_during_fork: list[AbstractContextManager[object]] = [building]
# Those that the fork in progress took. More may have been registered since.
_taken: list[AbstractContextManager[object]] = []

# `Array` is for plugins written against release 1.0, which import it from here. agc itself uses support/arrays.py.
if TYPE_CHECKING:
    from numpy import ndarray as Array

    lazy = cached_property
else:
    Array = object

    class lazy(cached_property):
        """This property is worked out under the lock when first read, and is a plain attribute from then on."""

        def __get__(self, instance, owner=None):
            with building:
                return super().__get__(instance, owner)


def is_building() -> bool:
    """Return whether this thread holds the lock. It must then wait for no other thread, which might need it too."""
    return bool(building._is_owned())  # type: ignore[attr-defined]


def hold_during_fork(lock: AbstractContextManager[object]) -> None:
    """Make a fork wait for this lock. A child has no other threads, so a lock that one held would stay held.

    Locks are taken in the order of these calls, after `building`.
    """
    # Not under `building`: this runs during an import, and the thread that holds `building` may be waiting for it.
    _held_during_fork.append(lock)


def _before_fork() -> None:
    for lock in _held_during_fork:
        lock.__enter__()
        _taken.append(lock)


def _after_fork() -> None:
    taken = _taken[::-1]
    _taken.clear()  # while `building` still keeps other forks out
    for lock in taken:
        lock.__exit__(None, None, None)


system.around_fork(_before_fork, _after_fork)

__all__ = ["Array", "building", "hold_during_fork", "is_building", "lazy"]
