"""Making pipelines quicker."""

from __future__ import annotations

import contextlib
import io
from typing import BinaryIO

_PIPE_SIZE = 1 << 20  # the most that Linux grants an ordinary user, unless it is set otherwise


def widen_pipe(stream: BinaryIO | io.BufferedIOBase) -> None:
    """A larger pipe means fewer switches between the stages of a pipeline.

    This does nothing if the stream is no pipe, or if the system has no such setting.
    """
    with contextlib.suppress(ImportError, AttributeError, OSError, ValueError):
        import fcntl

        fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_SIZE)
