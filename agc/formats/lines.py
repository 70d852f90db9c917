"""The lines of a text as they arrive, for inputs that stay open: a terminal, or a pipe from a program that waits."""

from __future__ import annotations

import codecs
import select
from collections.abc import Iterator

from agc.formats.streams import Joined, Readable
from agc.formats.text import ENCODING_SAMPLE, encoding_of, with_newlines

# More than any buffer between here and the system, so that no bytes wait there, where `Pace` would not see them.
_READ_SIZE = 1 << 18


class Pace:
    """Tells the reader of an input when that has run dry, and its caller when the reader would wait.

    Without a descriptor the input never counts as dry.
    """

    def __init__(self, descriptor: int | None = None) -> None:
        self.has_next = True  # kept by the reader: it can give its next part without waiting for the input
        self._descriptor = descriptor

    def is_ready(self) -> bool:
        return self.has_next or self._descriptor is None

    def is_dry(self) -> bool:
        """Whether a read would wait."""
        if self._descriptor is None:
            return False
        try:
            readable, _, _ = select.select([self._descriptor], [], [], 0)
        except (OSError, ValueError):  # some systems can tell for sockets only
            return False
        return not readable


def peek_lines(stream: Readable, size: int, pace: Pace) -> tuple[bytes, Joined]:
    """As `streams.peek`, but content with less than `size` bytes if they hold a line and the input has run dry."""
    head = b""
    buffer = memoryview(bytearray(_READ_SIZE))
    while len(head) < size and not (pace.is_dry() and (b"\n" in head or b"\r" in head)):
        count = stream.readinto(buffer)
        if not count:
            # A stream that has ended is not asked again, since a terminal would wait for more.
            return head, Joined(iter([head]))
        head += buffer[:count]
    return head, Joined(iter([head]), stream)


def line_groups(stream: Readable, longest: int, pace: Pace) -> Iterator[list[str]]:
    """After each read, the lines that it completes, without their ends.

    A line of `longest` characters or more is for the caller to refuse. It may be cut short, and then nothing follows.
    """
    head, stream = peek_lines(stream, ENCODING_SAMPLE, pace)
    decoder = codecs.getincrementaldecoder(encoding_of(head[:ENCODING_SAMPLE]))("replace")
    buffer = memoryview(bytearray(_READ_SIZE))
    unfinished = ""
    is_after_return = False  # a CR ends its line at once, and the LF that may follow belongs to it
    while count := stream.readinto(buffer):
        decoded = decoder.decode(bytes(buffer[:count]))
        fresh = decoded.removeprefix("\n") if is_after_return else decoded
        if decoded:
            is_after_return = decoded.endswith("\r")
        *lines, unfinished = (unfinished + with_newlines(fresh)).split("\n")
        if len(unfinished) >= longest:
            yield [*lines, unfinished]
            return
        yield lines
    yield [unfinished + decoder.decode(b"", final=True)]
