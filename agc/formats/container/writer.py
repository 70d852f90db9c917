"""Bytes to a container, without knowing how many there will be."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from agc.algebra.matrices import transpose
from agc.codes.base import Code
from agc.formats.container.cells import Cells
from agc.formats.container.header import Header, digest_of
from agc.formats.container.layout import Layout, frame_length, frames_in_flight, layout_of
from agc.formats.streams import Readable, fill
from agc.support.lazy import Array
from agc.support.threads import in_order_with_last_alone, in_parts

_PART = 1 << 21  # symbols that a thread encodes at a time

# A frame's data, as the start of a buffer that may have room for its parity.
_Piece = tuple[int, Array, int, bool]


def encode(stream: Readable, code: Code, encoder: str = "systematic", burst: int | None = None) -> Iterator[Array]:
    """The container, a frame at a time."""
    length = frame_length(code, burst)
    code.encoder(encoder)
    usual = Layout(code, encoder, length, 0)
    pieces = _pieces(stream, length, usual.memory if code.field_spec.order == 256 else length)
    previous, work = None, partial(_frame, code, encoder, length)
    for header, frame in in_order_with_last_alone(work, pieces, frames_in_flight(usual), lambda piece: piece[3]):
        previous, layout = header.after(previous), layout_of(header)
        frame[layout.copy_positions[:, None] + np.arange(header.size)] = previous.copies(layout.copies)
        yield frame


def _pieces(stream: Readable, length: int, room: int) -> Iterator[_Piece]:
    """A short remainder joins the frame before it, since a short frame would be weak against bursts."""
    index, held = 0, np.empty(room, np.uint8)
    if (count := fill(stream, held[:length])) < length:
        yield index, held, count, True
        return
    while True:
        following = np.empty(room, np.uint8)
        if (count := fill(stream, following[:length])) < length:
            yield index, np.concatenate([held[:length], following[:count]]), length + count, True
            return
        yield index, held, length, False
        index, held = index + 1, following


def _frame(code: Code, encoder: str, usual_length: int, piece: _Piece) -> tuple[Header, Array]:
    """All but the copies of the header, which depend on the frames before."""
    index, buffer, length, is_last = piece
    header = Header(code.name, encoder, index, index * usual_length, length, is_last, digest_of(buffer[:length]))
    layout = layout_of(header)
    frame = np.empty(layout.size, np.uint8)
    if layout.cells:
        body = _body(layout, buffer)
        matrix = body[: layout.rows * layout.words].reshape(layout.rows, layout.words)
        if encoder != "systematic":
            matrix[: code.k] = transpose(code.messages_of(code.encode_plain(transpose(matrix[: code.k]), encoder)))
        in_parts(partial(code.systematic.fill_parity, matrix), layout.words, max(_PART // code.n, 1))
        packed = layout.stored.to_bytes(body.reshape(layout.cells, -1), layout.cell_bytes)
        Cells(header, layout).write(packed, frame, layout.cell_positions())
    return header, frame


def _body(layout: Layout, buffer: Array) -> Array:
    """The data as symbols, then zeros wherever no parity will go."""
    symbols, is_bytes = layout.message.symbols_for(layout.length), layout.message.order == 256
    if is_bytes and len(buffer) >= layout.body_symbols:
        body = buffer[: layout.body_symbols]
    else:
        body = np.empty(layout.body_symbols, layout.code.arithmetic.dtype)
        layout.message.to_symbols(buffer[None, : layout.length], body[None, :symbols])
    body[symbols : layout.message_rows * layout.words] = body[layout.rows * layout.words :] = 0
    return body
