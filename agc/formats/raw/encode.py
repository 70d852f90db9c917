"""Encoding messages into bare words, as a device stores them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from agc.codes.base import Code
from agc.formats.raw.binary import Binary, Side
from agc.formats.raw.conventions import Frames, Rows
from agc.formats.raw.text import side_of
from agc.io import text
from agc.io.pipes import Source
from agc.io.streams import Piece, Readable, peek
from agc.io.text import Pace
from agc.support.arrays import Bytes, Words
from agc.support.errors import AgcError
from agc.support.threads import in_order

_TEXT_SAMPLE = 4096  # bytes of an input from which to guess whether it is text


class RawEncoder:
    """This turns messages into stored words. `base` is that of their text, or None for binary."""

    def __init__(self, words: Side, base: int | None, encoder: str) -> None:
        self._code = words.code
        self._encoder = encoder
        self._messages = side_of(words.code, False, base, words.conventions)
        self._words = words

    def prepare(self) -> None:
        """Build the encoder now, so that a wrong one is refused before any file is touched."""
        self._code.encoder(self._encoder)

    def encode(self, source: Source, is_followed: bool = False) -> Iterator[Piece]:
        """Yield the stored words in parts. `is_followed` says that another input's words come right after them."""
        # Text needs no sample, and a line that is typed must not wait for one.
        sample, stream = peek(source, _TEXT_SAMPLE) if isinstance(self._messages, Binary) else (b"", source)
        pace = Pace(source.descriptor)

        def encode_part(messages: Frames | Rows) -> Piece:
            if isinstance(messages, Frames):
                return self._encode_packed(messages)
            if messages.padding and is_followed:
                raise AgcError("its short last word would run into the next file's words; give -o a directory")
            words = self._code.encode_plain(messages.symbols, self._encoder)
            return self._words.render(Rows(words, padding=messages.padding))

        try:
            yield from in_order(encode_part, self._read(stream, pace), is_ready=pace.is_ready)
        except AgcError as error:
            # Any bytes can be messages, so their looks count only once they have failed.
            if cure := text.cure_for_dump(sample):
                raise AgcError(cure) from None
            if text.hex_share(sample) == 1:
                cause = str(error).partition(";")[0]
                raise AgcError(f"the input looks like hex or decimal text; add --hex or --dec ({cause})") from None
            raise

    def _read(self, stream: Readable, pace: Pace) -> Iterator[Frames | Rows]:
        stays_packed = self._encoder == "systematic" and self._words.storage.has_packed_bits
        if stays_packed and isinstance(self._messages, Binary) and self._code.packed:
            return self._messages.read_packed(stream)
        parts = self._messages.read(stream, pace=pace)
        return parts if self._words.conventions.words_per_frame == 1 else _in_whole_frames(parts, self._messages)

    def _encode_packed(self, stored: Frames) -> Bytes:
        words = encode_packed(self._code, self._messages.storage.plain_bytes(stored.data))
        return self._words.storage.frames_of_plain(words).reshape(-1)


def encode_packed(code: Code, messages: Bytes) -> Bytes:
    """Return the words of a binary code's messages, both with their bits packed."""
    assert code.packed
    words = code.packed.encode(messages)

    def pick(rows: slice) -> tuple[Words, Words]:
        return np.unpackbits(messages[rows], axis=1, count=code.k), np.unpackbits(words[rows], axis=1, count=code.n)

    code.sampler("systematic").check(len(words), pick)
    return words


def _in_whole_frames(parts: Iterator[Rows], messages: Side) -> Iterator[Rows]:
    """Yield the same messages, in parts that fill whole frames. Only a part that ended early has to be copied."""
    count = 0
    waiting = messages.code.arithmetic.zeros(0, messages.length)
    for part in parts:
        count += len(part.symbols)
        symbols = np.concatenate([waiting, part.symbols]) if len(waiting) else part.symbols
        cut = len(symbols) - len(symbols) % messages.conventions.words_per_frame
        waiting = symbols[cut:]
        if cut:
            yield Rows(symbols[:cut])
    if len(waiting):
        raise messages.partial_frame(count * messages.storage.frame_bytes)
