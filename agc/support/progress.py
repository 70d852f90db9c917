"""Telling a caller how far long work has come."""

from __future__ import annotations

from collections.abc import Callable
from threading import Lock
from typing import TypeAlias

# It is called with the name of a phase, how much of that is done, and its total if that is known. A phase begins at 0.
Progress: TypeAlias = Callable[[str, int, "int | None"], object]
Advance: TypeAlias = Callable[[int], None]


def begin(progress: Progress | None, phase: str, total: int | None) -> Advance:
    """Begin a phase, and return the function through which any thread adds to what is done."""
    if progress is None:
        return lambda amount: None
    lock, done = Lock(), 0

    def advance(amount: int) -> None:
        nonlocal done
        with lock:
            done += amount
            progress(phase, done, total)

    advance(0)
    return advance
