"""This module turns a frame that was found into its data, and checks that against its digest.

`ReceivedCells` reads the cells and checks their tags, `_FrameBody` corrects the words in them, and `Repairer` makes the
attempts. See "Reading" in docs/format.md.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from agc.algebra.matrices import transpose
from agc.formats import mending
from agc.formats.cells import TAG, Cells
from agc.formats.container.anchors import Frame, latest_at_or_before
from agc.formats.container.format import USUAL_FRAME, Header, digest_of, strips_in_flight
from agc.formats.mending import Damaged, DecoderChoice, Mended, MendingCounts, erasure_budget
from agc.io.bad_sectors import ErasureMap, FailingDisk
from agc.support.arrays import Bytes, Integers, Mask, Symbols, Words
from agc.support.threads import idle_jobs, in_order

# A header alone must not claim much memory. Past the first amount, its body must partly be there.
_MEMORY_ON_TRUST = 4 * USUAL_FRAME
_MEMORY_FOR_A_BYTE_PRESENT = 64


@dataclass
class Repair:
    """This says what became of one frame."""

    data: Bytes | None = None  # None if too little of the frame is there
    lost: list[tuple[int, int]] = field(default_factory=list)  # ranges [start, end) of `data` that may be wrong
    errors: int = 0  # symbols corrected, and wrong bytes in the headers
    erasures: int = 0
    is_damaged: bool = True
    margin: float = 1.0  # the share of the code's power that the worst word left unused

    @property
    def lost_bytes(self) -> int:
        return sum(end - start for start, end in self.lost)


class Repairer:
    """This repairs the frames of one input. Several threads may use it at once."""

    def __init__(self, decoder: DecoderChoice, bad_bytes: ErasureMap | None, disk: FailingDisk | None) -> None:
        self._decoder = decoder
        self._bad_bytes = bad_bytes
        self._disk = disk
        self._chosen: dict[Header, Repair] = {}  # the results of `choose`, so that `repair` need not work again

    def repair(self, frame: Frame) -> tuple[Header, Repair]:
        return frame.header, self._chosen.pop(frame.header, None) or self._best_of([frame])[1]

    def choose(self, candidates: list[Frame]) -> tuple[Frame, bool]:
        """Return the best of these candidates for one frame, and whether its digest confirms it."""
        frame, result = self._best_of(candidates)
        self._chosen[frame.header] = result
        return frame, not result.lost

    def _best_of(self, candidates: list[Frame]) -> tuple[Frame, Repair]:
        """Return the first candidate that its digest confirms, or else the one of which most is saved."""
        best: tuple[Frame, Repair] | None = None
        for frame, bad_bytes in self._attempts(candidates):
            frame.layout.code.decoder(*self._decoder)  # refuses an unsuitable one, also if nothing is damaged
            result = _attempt(frame, bad_bytes, self._decoder)
            if not result.lost:
                return frame, result
            if best is None or _saved_bytes(frame, result) > _saved_bytes(*best):
                best = frame, result
        assert best is not None
        return best

    def _attempts(self, candidates: list[Frame]) -> Iterator[tuple[Frame, ErasureMap | None]]:
        """Yield what to try.

        A map may be wrong, so after it fails its sectors are read after all, and it is dropped.
        """
        for frame in candidates:
            yield frame, self._bad_bytes
        base = candidates[0].base
        data = candidates[0].data
        if self._bad_bytes is None or not self._bad_bytes.ranges(candidates[0].start, candidates[0].end):
            return
        if self._disk is not None:
            data = data.copy()  # other frames share the array
            if self._disk.read_skipped(data, base):
                for frame in candidates:
                    yield replace(frame, data=data), self._bad_bytes
        for frame in candidates:
            yield replace(frame, data=data), None


def _saved_bytes(frame: Frame, result: Repair) -> int:
    return frame.header.length - result.lost_bytes


def _attempt(frame: Frame, bad_bytes: ErasureMap | None, decoder: DecoderChoice) -> Repair:
    """Read the cells, mend them in up to two rounds, and let the digest judge each."""
    header = frame.header
    if frame.layout.memory > _MEMORY_ON_TRUST + _MEMORY_FOR_A_BYTE_PRESENT * len(frame.data):
        return Repair(lost=[(0, header.length)])
    received = ReceivedCells(frame)
    errors = received.header_errors()
    if not frame.layout.cells:  # the frame of an empty input is nothing but headers
        data = np.zeros(0, np.uint8)
        return Repair(data, [] if digest_of(data) == header.digest else [(0, 0)], errors, is_damaged=errors > 0)

    body = _FrameBody(received, bad_bytes)
    body.erase_or_correct(decoder)
    data = body.data()
    lost = []
    if digest_of(data) != header.digest:
        body.erase_again()
        data = body.data()
        if digest_of(data) != header.digest:
            # If the tags cannot say what is wrong, all of it is in doubt.
            lost = (body.doubtful_ranges() if header.encoder == "systematic" else []) or [(0, header.length)]

    errors += int(body.errors.sum())
    is_intact = not errors and not lost and received.is_good.all() and not frame.is_shifted
    used = int(body.budget_used.max()) / max(erasure_budget(frame.layout.code), 1)
    return Repair(data, lost, errors, int(body.erasures.sum()), is_damaged=not is_intact, margin=1 - min(used, 1.0))


# A frame's cells as they arrived: where each one is, and whether its tag fits.


# Between two copies of the header that disagree about the start by at most this many bytes, every shift is tried.
_MOST_SHIFTS = 512
# So that failing takes bounded time, such trials stop once they have read this many bytes of cells in one frame.
_TRIAL_BUDGET = 1 << 30
_COST_OF_A_TRIAL = 1 << 18  # charged besides the bytes, since a trial of few cells takes time too

_BLANK_SAMPLES = 16  # about so many bytes of a cell are compared; that they agree by chance is out of the question
_CELLS_AT_A_TIME = 1024  # looked up in a map, which takes an index of 8 bytes for each of their bytes


class ReceivedCells:
    """This reads every cell of a frame. Each of these arrays has an entry or a row for each cell:

    positions    its index in `frame.data`, which may lie outside
    packed       its plain bytes; zeros if it is missing
    tags         its tag as it was stored
    is_good      whether that tag fits
    is_missing   whether it lies outside the input, or is blank
    """

    def __init__(self, frame: Frame) -> None:
        layout = frame.layout
        self.frame = frame
        self.layout = layout
        self.cells = Cells(frame.header.cell_seed, layout.cell_bytes)
        self.packed: Bytes = np.empty((layout.cells, layout.cell_bytes), np.uint8)
        self.tags: Bytes = np.zeros((layout.cells, TAG), np.uint8)
        self.is_good: Mask = np.zeros(layout.cells, bool)

        # For the copies of the header that were found, in order: the number of each, the first cell after it, and
        # the index in `frame.data` at which it implies that the frame starts.
        self._copies = np.array(sorted(frame.starts))
        self._first_cells = layout.cells_before_copy[self._copies]
        self._starts = np.array([frame.starts[copy] for copy in self._copies.tolist()]) - frame.base
        self._in_frame = layout.cell_positions()

        # Each cell is sought where the copy before it says, and if it is not there, towards the copy after it.
        every = np.arange(layout.cells)
        self.positions: Integers = frame.cell_indices(every)
        self._read(every)
        self._find_shifted_cells()

        self.is_missing = ~self._is_inside(self.positions)
        self.is_missing[self._blank_cells()] = True
        self.packed[self.is_missing] = 0

    def body(self) -> Symbols:
        """Return a row of symbols for each cell. If symbols are bytes, it is `packed` itself."""
        layout = self.layout
        if layout.stored.is_bytes:
            return self.packed
        body = np.empty((layout.cells, layout.cell_symbols), layout.code.arithmetic.dtype)
        layout.stored.to_symbols(self.packed, body)
        return body

    def known_bad(self, bad_bytes: ErasureMap | None) -> Mask | None:
        """Return which symbols of `body` the map lists, or None if it lists none. A good cell is spared."""
        if bad_bytes is None:
            return None
        frame = self.frame
        layout = self.layout
        is_bad_byte = bad_bytes.mask(frame.base, frame.base + len(frame.data))
        if is_bad_byte is None:
            return None
        is_bad_symbol = np.zeros((layout.cells, layout.cell_symbols), bool)
        doubtful = np.flatnonzero(~self.is_good & ~self.is_missing)
        for first in range(0, len(doubtful), _CELLS_AT_A_TIME):
            which = doubtful[first : first + _CELLS_AT_A_TIME]
            by_cell = is_bad_byte[self.positions[which, None] + np.arange(layout.cell_bytes)]
            is_bad_symbol[which] = layout.stored.touched(by_cell, layout.cell_symbols)
        return is_bad_symbol

    def header_errors(self) -> int:
        """Return how many bytes are wrong in the copies of the header.

        A copy that lies outside the input counts once.
        """
        frame = self.frame
        layout = self.layout
        starts = self._starts[latest_at_or_before(self._copies, np.arange(layout.copies))]
        positions = starts + layout.copy_positions
        is_inside = (positions >= 0) & (positions + layout.header_size <= len(frame.data))
        found = frame.data[positions[is_inside, None] + np.arange(layout.header_size)]
        expected = frame.header.copies(layout.copies)[is_inside]
        return int(np.count_nonzero(found != expected) + np.count_nonzero(~is_inside))

    def _is_inside(self, positions: Integers) -> Mask:
        """Return whether a cell at each of these positions would lie within the input, tag and all."""
        return (positions >= 0) & (positions + self.layout.tagged_cell_bytes <= len(self.frame.data))

    def _read(self, which: Integers) -> None:
        """Read these cells from their positions, as far as they are there."""
        which = which[self._is_inside(self.positions[which])]
        tags, is_good = self.cells.read(self.frame.data, self.positions[which], which, self.packed)
        self.tags[which] = tags
        self.is_good[which] = is_good

    def _find_shifted_cells(self) -> None:
        """Seek the cells between two neighbouring copies that imply different starts, where bytes were lost or added.

        If that happened once, the cells after the place fit the later copy's start. If it happened more often, some
        fit a start between the two.
        """
        budget = _TRIAL_BUDGET
        for before in np.flatnonzero(np.diff(self._starts)):
            after = before + 1
            cells_between = np.arange(self._first_cells[before], self._first_cells[after])
            trial_starts = [self._starts[after]]
            low, high = sorted((self._starts[before], self._starts[after]))
            if high - low <= _MOST_SHIFTS and budget > 0:
                trial_starts.extend(range(low + 1, high))
            for start in trial_starts:
                tried = self._move_cells_that_fit(cells_between, start)
                budget -= tried * self.layout.cell_bytes + _COST_OF_A_TRIAL

    def _move_cells_that_fit(self, which: Integers, start: int) -> int:
        """Try the bad ones of these cells as if the frame began at `start`, and say how many were tried."""
        which = which[~self.is_good[which]]
        which = which[self._is_inside(start + self._in_frame[which])]
        fitting = which[self.cells.fit(self.frame.data, start + self._in_frame[which], which)]
        self.positions[fitting] = start + self._in_frame[fitting]
        self._read(fitting)
        return len(which)

    def _blank_cells(self) -> Integers:
        """Return the bad cells that are one repeated byte. No scrambled cell is, so someone has filled a hole."""
        bad = np.flatnonzero(~self.is_good)
        stride = self.layout.cell_bytes // _BLANK_SAMPLES + 1
        sampled = np.arange(0, self.layout.cell_bytes, stride)
        stored = self.packed[bad[:, None], sampled] ^ self.cells.pad[sampled]
        return bad[(stored == stored[:, :1]).all(axis=1)]


# Correcting a frame's body in place, a strip at a time.
#
# The words of a strip share their cells, which is what formats/mending.py asks for.


_Item = TypeVar("_Item", bound=np.generic)

# A stored tag can be hit like any other byte. One that is right but for a byte still speaks for its cell.
_NEARLY_WHOLE_TAG = TAG - 1


class _FrameBody:
    """This holds a frame's body while it is corrected. Strips share nothing, so each can have its own thread."""

    def __init__(self, received: ReceivedCells, bad_bytes: ErasureMap | None) -> None:
        self._received = received
        self._layout = received.layout
        self._code = received.layout.code
        self._body = received.body()  # a row for each cell
        self._known_bad = received.known_bad(bad_bytes)  # of the same shape

        # These have an entry for each strip.
        count = self._layout.strips
        self._is_solved = np.zeros(count, bool)  # its words are codewords, though perhaps not the right ones
        self._is_certain = np.zeros(count, bool)  # it was restored from nothing but cells that arrived with good tags
        self.errors = np.zeros(count, np.int64)
        self.erasures = np.zeros(count, np.int64)
        self.budget_used = np.zeros(count, np.int64)  # how much of the erasure budget its worst word needed

    def erase_or_correct(self, decoder: DecoderChoice) -> None:
        """Do the first round, by the tags as they arrived: steps 2 and 3 of "Reading" in docs/format.md."""

        def mend(strip: int, damaged: Damaged) -> None:
            mended = mending.erase_or_correct(self._code, damaged, decoder)
            self._keep(strip, mended)
            self._is_certain[strip] = mended.is_by_erasure

        self._is_certain[self._mend_bad_strips(~self._received.is_good, mend)] = True

    def erase_again(self) -> None:
        """Do the second round, step 4. Most words are right by now, so the tags show the errors of the others."""

        def mend(strip: int, damaged: Damaged) -> None:
            mended = mending.erase(self._code, damaged)
            if mended is not None:
                self._keep(strip, mended)

        self._mend_bad_strips(self._matching_tag_bytes() < _NEARLY_WHOLE_TAG, mend)

    def data(self) -> Bytes:
        """Return the frame's data, as the body has it now. It may be a view of the body."""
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
        """Return the ranges of data in cells that nothing vouches for. This needs the systematic encoder."""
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

    def _mend_bad_strips(self, is_bad_cell: Mask, mend: Callable[[int, Damaged], None]) -> list[int]:
        """Mend each strip that has a bad cell, unless it is certain already or is hopeless.

        Return those that erasing restores where they lie. The others are handed to `mend`.
        """
        has_bad_cell = is_bad_cell.reshape(-1, self._layout.strips).any(axis=0)
        needs_mending = has_bad_cell & ~self._is_certain
        self._is_solved[~needs_mending] = True
        restored = []

        def work(strip: int) -> None:
            is_missing = self._by_position(self._received.is_missing, strip)
            is_bad = self._by_position(is_bad_cell, strip)
            if is_missing.sum() > self._code.n - self._code.k:
                self._is_solved[strip] = False
            elif self._erase_in_place(strip, is_bad, is_missing):
                restored.append(strip)
            else:
                mend(strip, self._damaged(strip, is_bad, is_missing))

        most = strips_in_flight(self._layout, is_alone=idle_jobs() > 1)
        list(in_order(work, np.flatnonzero(needs_mending).tolist(), most))
        return restored

    def _erase_in_place(self, strip: int, is_bad: Mask, is_missing: Mask) -> bool:
        layout = self._layout
        places = layout.places()
        erased = is_missing[places, None]
        if self._known_bad is not None:
            erased = erased | self._matrix(self._known_bad, strip)
        words = slice(strip * layout.strip_words, (strip + 1) * layout.strip_words)
        counts = mending.erase_in_columns(
            self._code, self._body.reshape(-1, layout.words), words, places, is_bad, erased
        )
        if counts is not None:
            self._count(strip, counts, is_solved=True)
        return counts is not None

    def _damaged(self, strip: int, is_bad: Mask, is_missing: Mask) -> Damaged:
        """Return the strip's words, with the symbols erased that are missing or that the map condemns."""
        words = self._to_words(self._matrix(self._body, strip))
        erased = np.broadcast_to(is_missing, words.shape)  # which takes no memory
        if self._known_bad is not None:
            # The marks pass for bytes on the way, since the quick transpose takes only symbols.
            erased = erased | self._to_words(self._matrix(self._known_bad, strip).view(np.uint8)).view(bool)
        return Damaged(words, is_bad, erased, self._layout.places())

    def _keep(self, strip: int, mended: Mended) -> None:
        """Put the words back into the body, and count what it took."""
        self._matrix(self._body, strip)[:] = transpose(mended.words)[self._layout.places()]
        self._count(strip, mended, mended.is_solved)

    def _count(self, strip: int, counts: MendingCounts | Mended, is_solved: bool) -> None:
        self._is_solved[strip] = is_solved
        self.errors[strip] += counts.errors
        self.erasures[strip] = counts.erasures  # a second round meets the same ones again
        self.budget_used[strip] = max(self.budget_used[strip], counts.budget_used)

    def _matrix(self, by_cell: NDArray[_Item], strip: int) -> NDArray[_Item]:
        """Return a view of one strip in an array that is shaped like the body, with a column for each word."""
        layout = self._layout
        return by_cell.reshape(-1, layout.strips, layout.strip_words)[: layout.rows, strip]

    def _to_words(self, matrix: Symbols) -> Words:
        """Return a new array with each column as a word. The positions that are not stored are zero."""
        columns = np.zeros((self._code.n, matrix.shape[1]), matrix.dtype)
        columns[self._layout.places()] = matrix
        return transpose(columns)

    def _by_position(self, by_cell: Mask, strip: int) -> Mask:
        """Turn a mark for each cell of the frame into one for each position of this strip's words."""
        layout = self._layout
        by_band = by_cell[strip :: layout.strips]
        by_row = by_band.repeat(layout.cell_rows)[: layout.rows]
        by_position = np.zeros(self._code.n, bool)
        by_position[layout.places()] = by_row
        return by_position

    def _matching_tag_bytes(self) -> Integers:
        """Return for each cell how many bytes of its tag now agree with the stored one. None do if it is missing."""
        received = self._received
        packed = self._layout.stored.to_bytes(self._body, self._layout.cell_bytes)
        matching = (received.cells.tags(packed) == received.tags).sum(axis=1)
        matching[received.is_missing] = 0
        return matching
