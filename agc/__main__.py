"""The process around the command line."""

import contextlib
import gc
import io
import os
import signal
import sys
from types import FrameType
from typing import NoReturn

from agc.commands.output import SCRATCH_FILES


def _stop(number: int, frame: FrameType | None) -> None:
    """Clean up and die of the signal. An exception would not do: the compiler's callbacks swallow them."""
    for scratch in list(SCRATCH_FILES):
        with contextlib.suppress(OSError):
            os.unlink(scratch)
    if os.isatty(2):
        os.write(2, b"\x1b[?25h\n")  # a progress bar hides the cursor
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def main() -> NoReturn:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _stop)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # agc uses no BLAS, and its threads slow the start
    gc.set_threshold(100_000)  # importing numba makes many objects and no garbage
    # Stand-ins for closed streams. Writing data to this one fails, as it should.
    sys.stdout = sys.stdout or os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    sys.stderr = sys.stderr or os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    from agc.cli import run

    status = run()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):  # `run` has reported it
            stream.flush()
    os._exit(status)  # all output is closed; this skips waiting for workers and unloading the compiler


if __name__ == "__main__":
    main()
