"""This module makes a container of a stream, without knowing how long that is."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from agc.algebra.matrices import transpose
from agc.codes.base import Code
from agc.formats.cells import Cells
from agc.formats.container.format import FrameLayout, Header, digest_of, frame_length, frames_in_flight, layout_of
from agc.io.streams import Readable, fill
from agc.support.arrays import Bytes, Symbols
from agc.support.threads import in_order_with_last_alone, in_parts

_SYMBOLS_AT_A_TIME = 1 << 21  # that one thread encodes; a usual frame then has enough parts for several threads


@dataclass
class _FrameData:
    """This is the run of the input that goes into one frame."""

    index: int
    offset: int
    buffer: Bytes  # starts with the data, and may have room for the whole body
    length: int
    is_last: bool


def encode(stream: Readable, code: Code, encoder: str = "systematic", burst: int | None = None) -> Iterator[Bytes]:
    """Yield the container a frame at a time. `burst` asks for frames that survive a hole of so many bytes."""
    length = frame_length(code, burst)
    code.encoder(encoder)  # refuses an unsuitable one before anything is read
    usual = FrameLayout(code, encoder, length, header_size=0)
    # If symbols are bytes, the data is read straight into what becomes the body.
    buffer_size = usual.memory if usual.message.is_bytes else length
    frames = in_order_with_last_alone(
        partial(_frame_without_headers, code, encoder),
        _cut_into_frames(stream, length, buffer_size),
        frames_in_flight(usual),
        lambda data: data.is_last,
    )
    previous = None
    for unchained, frame in frames:
        header = unchained.after(previous)
        _put_headers(header, frame)
        yield frame
        del frame  # or it would stay in memory while the next is made
        previous = header


def frame_of(header: Header, data: Bytes) -> Bytes:
    """Return the whole frame that has this header and this data."""
    frame = _cells_in_place(header, data[: header.length])
    _put_headers(header, frame)
    return frame


def _cut_into_frames(stream: Readable, length: int, buffer_size: int) -> Iterator[_FrameData]:
    """Yield runs of `length` bytes. A remainder joins the run before it, as a short frame is weak against bursts."""
    held = np.empty(buffer_size, np.uint8)
    count = fill(stream, held[:length])
    if count < length:
        yield _FrameData(index=0, offset=0, buffer=held, length=count, is_last=True)
        return
    index = 0
    while True:
        following = np.empty(buffer_size, np.uint8)
        count = fill(stream, following[:length])
        if count < length:
            joined = np.concatenate([held[:length], following[:count]])
            del held, following  # so that they are not kept beside the largest frame
            yield _FrameData(index, index * length, joined, len(joined), is_last=True)
            return
        yield _FrameData(index, index * length, held, length, is_last=False)
        held = following
        index += 1


def _frame_without_headers(code: Code, encoder: str, data: _FrameData) -> tuple[Header, Bytes]:
    """Do all the work that does not depend on the frames before, so that several can be made at once.

    The header lacks its chain, and the frame has gaps for the header's copies.
    """
    digest = digest_of(data.buffer[: data.length])
    header = Header(code.name, encoder, data.index, data.offset, data.length, data.is_last, digest)
    return header, _cells_in_place(header, data.buffer)


def _cells_in_place(header: Header, buffer: Bytes) -> Bytes:
    """Return a frame with gaps for its headers. The buffer starts with the data, and any room after it is used."""
    layout = layout_of(header)
    frame = np.empty(layout.size, np.uint8)
    if layout.cells:
        body = _body_with_messages(layout, buffer)
        _encode_columns(layout, header.encoder, body)
        packed = layout.stored.to_bytes(body.reshape(layout.cells, -1), layout.cell_bytes)
        Cells(header.cell_seed, layout.cell_bytes).write(packed, frame, layout.cell_positions())
    return frame


def _put_headers(header: Header, frame: Bytes) -> None:
    layout = layout_of(header)
    frame[layout.copy_positions[:, None] + np.arange(header.size)] = header.copies(layout.copies)


def _body_with_messages(layout: FrameLayout, buffer: Bytes) -> Symbols:
    """Return the flat body: the data as symbols, then zeros wherever no parity will go. It may be the buffer."""
    body: Symbols
    if layout.message.is_bytes and len(buffer) >= layout.body_symbols:
        body = buffer[: layout.body_symbols]
    else:
        body = np.empty(layout.body_symbols, layout.code.arithmetic.dtype)
        layout.message.to_symbols(buffer[None, : layout.length], body[None, : layout.message_symbols])
    body[layout.message_symbols : layout.message_rows * layout.words] = 0
    body[layout.rows * layout.words :] = 0
    return body


def _encode_columns(layout: FrameLayout, encoder: str, body: Symbols) -> None:
    """Make each column of the matrix a codeword, in place: its information symbols, and then its parity."""
    code = layout.code
    matrix = body[: layout.rows * layout.words].reshape(layout.rows, layout.words)
    if encoder != "systematic":
        # The information symbols of each codeword take the place of its message. Nested, each array is freed early.
        matrix[: code.k] = transpose(code.messages_of(code.encode_plain(transpose(matrix[: code.k]), encoder)))
    words_at_a_time = max(_SYMBOLS_AT_A_TIME // code.n, 1)
    in_parts(partial(code.systematic.fill_parity, matrix), layout.words, words_at_a_time)


# Writing a container from bytes that are handed over a few at a time. The frames are those that `encode` makes.


_ENCODER = "systematic"


class Appender:
    """This hands `write` each frame as soon as it is known not to be the last. It is of no use after an error."""

    def __init__(self, code: Code, write: Callable[[memoryview], None]) -> None:
        self._code = code
        self._write = write
        self._length = frame_length(code)
        # A short remainder joins the frame before it, so a frame waits until the next is full.
        self._held = np.empty(2 * self._length, np.uint8).data
        self._count = 0  # of the bytes that are held
        self._previous: Header | None = None

    def add(self, data: memoryview) -> None:
        while data:
            taken = min(len(data), len(self._held) - self._count)
            self._held[self._count : self._count + taken] = data[:taken]
            self._count += taken
            data = data[taken:]
            if self._count == len(self._held):
                self._write_frame(self._length, is_last=False)
                self._held[: self._length] = self._held[self._length :]
                self._count = self._length

    def end(self, is_complete: bool) -> None:
        """Write what is held. Unless `is_complete`, no frame is marked as the last, so readers miss the end."""
        self._write_frame(self._count, is_last=is_complete)
        self._held = memoryview(b"")

    def _write_frame(self, length: int, is_last: bool) -> None:
        data = np.frombuffer(self._held, np.uint8)[:length]
        previous = self._previous
        index = previous.index + 1 if previous else 0
        offset = previous.end if previous else 0
        header = Header(self._code.name, _ENCODER, index, offset, length, is_last, digest_of(data)).after(previous)
        self._write(frame_of(header, data).data)
        self._previous = header
