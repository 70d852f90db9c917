"""The process around the command line."""

import contextlib
import gc
import io
import os
import signal
import sys
from types import FrameType
from typing import NoReturn


def _interrupt(number: int, frame: FrameType | None) -> NoReturn:
    raise KeyboardInterrupt


def main() -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # agc uses no BLAS, and its threads slow the start
    gc.set_threshold(100_000)  # importing numba makes many objects and no garbage
    status = 130
    with contextlib.suppress(KeyboardInterrupt):
        for name in ("SIGTERM", "SIGHUP"):  # so that scratch files are removed
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
                signal.signal(getattr(signal, name), _interrupt)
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
