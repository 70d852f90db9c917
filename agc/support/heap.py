"""This module keeps the command line's memory under 500 MB, on any number of threads and with the compiler loaded.

It takes Linux and glibc. Elsewhere, and in a program that only imports agc, nothing here has an effect.
"""

from agc.io import machine

# Bytes in memory. What is left up to the promise is for the work that has begun, and for one more frame.
_CROWDED = 370_000_000
_FULL = 450_000_000  # what is left is for small arrays, and for kernels that are still to be compiled

_is_kept_small = False


def keep_small() -> None:
    """Give the functions below their effect, which is on the whole process."""
    global _is_kept_small
    _is_kept_small = True


def share_among_threads() -> None:
    """Have threads that start from now on allocate from one heap.

    Otherwise each has its own, where what it has freed is of no use to the others. That saves waiting for a lock, but
    Python's threads allocate under one lock anyway.
    """
    if _is_kept_small:
        machine.use_one_heap()


def make_room() -> bool:
    """Return whether there is room for more work. If memory is short, what was freed first goes back to the system."""
    if not _is_kept_small or machine.resident_bytes() < _CROWDED:
        return True
    give_back()
    return machine.resident_bytes() < _CROWDED


def room_for(wanted: int) -> int:
    """Return as many of these bytes as there is room for."""
    if not _is_kept_small:
        return wanted
    give_back()
    return min(wanted, _FULL - machine.resident_bytes())


def give_back() -> None:
    """Give what has been freed to the system. Large arrays are mapped afresh, and would come on top of it."""
    if _is_kept_small:
        machine.trim_heap()
