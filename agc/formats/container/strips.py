"""Mending a frame's body in place, a strip at a time.

The words of a strip share their cells (see layout.py), which is what formats/mending.py asks for. This file turns
cells into such words and back, and keeps track of how each strip has fared.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from agc.algebra.matrices import transpose
from agc.formats import mending
from agc.formats.cells import TAG
from agc.formats.container.layout import strips_in_flight
from agc.formats.container.received import Received
from agc.formats.erasure_map import ErasureMap
from agc.formats.mending import Damaged, DecoderChoice, Mended
from agc.support.arrays import Bytes, Integers, Mask, Symbols, Words
from agc.support.threads import idle_jobs, in_order

_Item = TypeVar("_Item", bound=np.generic)

# A stored tag can be hit like any other byte. One that is right but for a byte still speaks for its cell.
_NEARLY_WHOLE_TAG = TAG - 1


class Strips:
    """A frame's body while it is being mended. Strips share nothing, so each can have its own thread."""

    def __init__(self, received: Received, bad_bytes: ErasureMap | None) -> None:
        self._received = received
        self._layout = received.layout
        self._code = received.layout.code
        self._body = received.body()  # a row for each cell
        self._known_bad = received.known_bad(bad_bytes)  # of the same shape

        # These have an entry for each strip.
        count = self._layout.strips
        self._is_solved = np.zeros(count, bool)  # its words are codewords, though perhaps not the right ones
        self._is_certain = np.zeros(count, bool)  # it was restored from nothing but cells that arrived with good tags
        self.errors = np.zeros(count, np.int64)  # these three are as in `Mended`
        self.erasures = np.zeros(count, np.int64)
        self.strain = np.zeros(count, np.int64)

    def erase_or_correct(self, decoder: DecoderChoice) -> None:
        """The first round, by the tags as they arrived. It is steps 2 and 3 of "Reading" in docs/format.md."""

        def mend(strip: int, damaged: Damaged) -> None:
            mended = mending.erase_or_correct(self._code, damaged, decoder)
            self._keep(strip, mended)
            self._is_certain[strip] = mended.is_by_erasure

        self._mend_bad_strips(~self._received.is_good, mend)

    def erase_again(self) -> None:
        """The second round, step 4. Most words are right by now, so the tags show where the others' errors are."""

        def mend(strip: int, damaged: Damaged) -> None:
            mended = mending.erase(self._code, damaged)
            if mended is not None:
                self._keep(strip, mended)

        self._mend_bad_strips(self._matching_tag_bytes() < _NEARLY_WHOLE_TAG, mend)

    def data(self) -> Bytes:
        """The frame's data, as the body has it now. It may be a view of the body."""
        layout = self._layout
        code = self._code
        encoder = self._received.frame.header.encoder
        symbols = self._body.reshape(-1)
        if encoder != "systematic":
            information = transpose(symbols[: code.k * layout.words].reshape(code.k, layout.words))
            messages = code.messages_of(code.encode_plain(information), encoder)
            symbols = transpose(messages).reshape(-1)
        return layout.message.to_bytes(symbols[None], layout.length)[0]

    def doubtful_ranges(self) -> list[tuple[int, int]]:
        """The ranges of data in cells that nothing vouches for. Only the systematic encoder keeps data in cells."""
        layout = self._layout
        matching = self._matching_tag_bytes()
        is_in_solved_strip = np.tile(self._is_solved, layout.cell_bands)
        is_in_certain_strip = np.tile(self._is_certain, layout.cell_bands)
        is_trusted = (matching == TAG) | is_in_certain_strip | (is_in_solved_strip & (matching == _NEARLY_WHOLE_TAG))
        ranges = []
        for first_cell, end_cell in mending.runs(~is_trusted).tolist():
            # A wrong symbol spoils its whole group, so both ends move outwards to the edge of one.
            first_group = first_cell * layout.cell_symbols // layout.message.symbols
            start = first_group * layout.message.bits // 8
            end = layout.message.bytes_for(end_cell * layout.cell_symbols)
            if start < layout.length:  # the cells after the data hold parity
                ranges.append((start, min(end, layout.length)))
        return ranges

    def _mend_bad_strips(self, is_bad_cell: Mask, mend: Callable[[int, Damaged], None]) -> None:
        """Hand `mend` each strip that has a bad cell, unless the strip is certain already or is hopeless."""
        has_bad_cell = is_bad_cell.reshape(-1, self._layout.strips).any(axis=0)
        needs_mending = has_bad_cell & ~self._is_certain
        self._is_solved[~needs_mending] = True

        def work(strip: int) -> None:
            is_missing = self._by_position(self._received.is_missing, strip)
            if is_missing.sum() > self._code.n - self._code.k:
                self._is_solved[strip] = False
            else:
                mend(strip, self._damaged(strip, self._by_position(is_bad_cell, strip), is_missing))

        most = strips_in_flight(self._layout, is_alone=idle_jobs() > 1)
        list(in_order(work, np.flatnonzero(needs_mending).tolist(), most))

    def _damaged(self, strip: int, is_bad: Mask, is_missing: Mask) -> Damaged:
        """The strip's words, with the symbols erased that are missing or that the map condemns."""
        words = self._to_words(self._matrix(self._body, strip))
        erased = np.broadcast_to(is_missing, words.shape)  # which takes no memory
        if self._known_bad is not None:
            # The marks pass for bytes on the way, since the quick transpose takes only symbols.
            erased = erased | self._to_words(self._matrix(self._known_bad, strip).view(np.uint8)).view(bool)
        return Damaged(words, is_bad, erased, self._layout.places())

    def _keep(self, strip: int, mended: Mended) -> None:
        """Put the words back into the body, and count what it took."""
        self._matrix(self._body, strip)[:] = transpose(mended.words)[self._layout.places()]
        self._is_solved[strip] = mended.is_solved
        self.errors[strip] += mended.errors
        self.erasures[strip] = mended.erasures  # a second round meets the same ones again
        self.strain[strip] = max(self.strain[strip], mended.strain)

    def _matrix(self, by_cell: NDArray[_Item], strip: int) -> NDArray[_Item]:
        """A view of one strip in an array that is shaped like the body, with a column for each word."""
        layout = self._layout
        return by_cell.reshape(-1, layout.strips, layout.strip_words)[: layout.rows, strip]

    def _to_words(self, matrix: Symbols) -> Words:
        """A new array with each column as a word. The positions that are not stored are zero."""
        columns = np.zeros((self._code.n, matrix.shape[1]), matrix.dtype)
        columns[self._layout.places()] = matrix
        return transpose(columns)

    def _by_position(self, by_cell: Mask, strip: int) -> Mask:
        """From a mark for each cell of the frame to one for each position of this strip's words."""
        layout = self._layout
        by_band = by_cell[strip :: layout.strips]
        by_row = by_band.repeat(layout.cell_rows)[: layout.rows]
        by_position = np.zeros(self._code.n, bool)
        by_position[layout.places()] = by_row
        return by_position

    def _matching_tag_bytes(self) -> Integers:
        """For each cell as it is now, how many bytes of its tag agree with the stored one. None do if it is missing."""
        received = self._received
        packed = self._layout.stored.to_bytes(self._body, self._layout.cell_bytes)
        matching = (received.cells.tags(packed) == received.tags).sum(axis=1)
        matching[received.is_missing] = 0
        return matching
