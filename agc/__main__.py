"""This module sets up the process of the command line: its signals, its streams, and a quick start and end."""

from __future__ import annotations

import contextlib
import gc
import os
import signal
import sys
from types import FrameType
from typing import NoReturn

from agc.commands import console, status
from agc.io import atomic, pipes, system
from agc.support import heap

_SHOW_CURSOR = b"\x1b[?25h"
# Importing numba makes many objects and no garbage, so collecting as often as usual would only cost time.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main() -> NoReturn:
    _handle_signals()
    _shorten_imports()
    os.environ["NUMBA_DISABLE_JIT"] = "0"  # people set it to debug programs of their own, and none of those runs here
    heap.keep_small()
    pipes.prepare()
    _exit_at_once(_run())


def _stop(signal_number: int, frame: FrameType | None) -> None:
    """Clean up and die of the signal. An exception would not do: the compiler's callbacks swallow them."""
    atomic.remove_all()
    if os.isatty(pipes.ERROR):
        with contextlib.suppress(OSError):
            os.write(pipes.ERROR, _SHOW_CURSOR + b"\n")  # a progress bar hides the cursor
    system.die_of(signal_number)


def _handle_signals() -> None:
    for signal_number in system.stopping_signals():
        # A signal that the parent chose to ignore, as nohup does, stays ignored.
        if signal.getsignal(signal_number) != signal.SIG_IGN:
            signal.signal(signal_number, _stop)


def _shorten_imports() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # agc uses no BLAS, and its threads slow the start
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def _exit_at_once(exit_status: int) -> NoReturn:
    """Exit without waiting for the workers or unloading the compiler. All files are closed by now."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):  # `run` has reported it
            stream.flush()
    os._exit(exit_status)


def _run() -> int:
    """Run the command line. Left to Python, an exception would end in status 1, which says that data was lost."""
    try:
        from agc.cli import run  # only now, so that an interrupt during the import ends quietly too

        return run()
    except BaseException as error:
        if status.wants_traceback():
            sys.excepthook(type(error), error, error.__traceback__)
        else:
            print(f"agc: {console.plain(status.describe(error))}", file=sys.stderr)
        return status.BAD_INPUT


if __name__ == "__main__":
    main()
