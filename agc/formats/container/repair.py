"""From a located frame to its data, checked against its digest."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from agc.algebra.matrices import transpose
from agc.decoders.batch import count_marks
from agc.formats.container.header import digest_of
from agc.formats.container.layout import TAG, USUAL_FRAME
from agc.formats.container.locator import Frame
from agc.formats.container.received import Received
from agc.formats.erasure_map import ErasureMap
from agc.support.lazy import Array
from agc.support.threads import in_order

Choice = tuple[str, int | None]  # a decoder and its radius


@dataclass
class Repair:
    data: Array | None = None  # None if too little of the frame is there
    lost: list[tuple[int, int]] = field(default_factory=list)  # byte ranges within the frame's data
    errors: int = 0
    erasures: int = 0
    is_damaged: bool = True
    strain: float = 0.0  # how much of the code's power the worst word needed


class _Strips:
    """Decodes a frame's words in place, a strip at a time."""

    def __init__(self, received: Received, bad_bytes: ErasureMap | None, decoder: Choice) -> None:
        self.received, self.layout, self.code, self._decoder = (
            received,
            received.layout,
            received.layout.code,
            decoder,
        )
        self.body, self._known_bad = received.body(), received.known_bad(bad_bytes)
        self.is_solved, self.is_certain = np.zeros((2, self.layout.strips), bool)
        self.errors, self.erasures, self.strain = np.zeros((3, self.layout.strips), np.int64)

    def _matrix(self, by_cell: Array, strip: int) -> Array:
        """A view of the strip, with a column for each word."""
        return by_cell.reshape(-1, self.layout.strips, self.layout.strip_words)[: self.layout.rows, strip]

    def _words(self, matrix: Array) -> Array:
        columns = np.zeros((self.code.n, matrix.shape[1]), matrix.dtype)
        columns[self.layout.places()] = matrix
        return transpose(columns)

    def _positions(self, is_marked: Array, strip: int) -> Array:
        """From a mark on cells to one on the positions of the strip's words."""
        marks = np.zeros(self.code.n, bool)
        marks[self.layout.places()] = is_marked[strip :: self.layout.strips].repeat(self.layout.cell_rows)[
            : self.layout.rows
        ]
        return marks

    def mend(self, is_bad: Array, is_first_round: bool, strip: int) -> None:
        code, bad = self.code, self._positions(is_bad, strip)
        missing = self._positions(self.received.is_missing, strip)
        if not bad.any() or missing.sum() > code.n - code.k:
            self.is_solved[strip] = not bad.any()
            return
        matrix = self._matrix(self.body, strip)
        before = self._words(matrix)
        words, erased = before.copy(), np.tile(missing, (len(before), 1))
        if self._known_bad is not None:
            erased |= self._words(self._matrix(self._known_bad, strip).view(np.uint8)).view(bool)
        by_erasure = bool(bad.sum() <= code.n - code.k) and self._decode(
            words, np.tile(bad, (len(words), 1)), (code.bulk_erasure_decoder, None)
        )
        if by_erasure:
            self.is_solved[strip], self.is_certain[strip] = True, is_first_round
        elif is_first_round:
            words[:] = before
            self.is_solved[strip] = self._decode(words, erased, self._decoder)
            if not self.is_solved[strip] and (burst := self._burst(bad)) is not None:
                retried = before.copy()
                if self._decode(retried, erased | burst, self._decoder):
                    words, erased, self.is_solved[strip] = retried, erased | burst, True
        else:
            return
        matrix[:] = transpose(words)[self.layout.places()]
        errors, erasures = count_marks((words != before) & ~erased), count_marks(erased)
        needed = (2 * errors + erasures).max()
        self.strain[strip] = max(self.strain[strip], min(needed, bad.sum()) if by_erasure else needed)
        self.errors[strip] += errors.sum()
        self.erasures[strip] = erasures.sum()

    def _burst(self, bad: Array) -> Array | None:
        """The longest run of bad rows, if it can be erased. Among scattered errors, it is likely to be a burst."""
        places, budget = self.layout.places(), (self.code.distance_bound - 1) * self.code.height
        runs = _runs(bad[places])
        start, end = runs[np.diff(runs).argmax()]
        burst = np.zeros_like(bad)
        burst[places[start:end]] = True
        return burst if budget // 8 < end - start < budget else None

    def _decode(self, words: Array, erased: Array, decoder: Choice) -> bool:
        """In growing batches, giving up when most fail: a long word's failure costs more than its repair."""
        tolerated = 0.25 if self.code.n > 1024 else 0.9
        done, failed, size = 0, 0, max(4, 16384 // self.code.n)
        while done < len(words) and failed <= tolerated * done:
            part = slice(done, done + size)
            failed += (~self.code.correct(words[part], erased[part], *decoder).ok).sum()
            done, size = done + size, 4 * size if failed else len(words)
        return failed == 0

    def mend_all(self, is_bad: Array, is_first_round: bool) -> None:
        strips = np.flatnonzero(~self.is_certain & is_bad.reshape(-1, self.layout.strips).any(axis=0))
        self.is_solved[np.setdiff1d(np.arange(self.layout.strips), strips, assume_unique=True)] = True
        list(in_order(partial(self.mend, is_bad, is_first_round), strips.tolist()))

    def matching_tag_bytes(self) -> Array:
        packed = self.layout.stored.to_bytes(self.body, self.layout.cell_bytes)
        return np.where(
            self.received.is_missing, 0, (self.received.cells.tags(packed) == self.received.tags).sum(axis=1)
        )

    def data(self, encoder: str) -> Array:
        layout, symbols = self.layout, self.body.reshape(-1)
        if encoder != "systematic":
            information = transpose(symbols[: self.code.k * layout.words].reshape(self.code.k, -1))
            symbols = transpose(self.code.messages_of(self.code.encode_plain(information), encoder)).reshape(-1)
        return layout.message.to_bytes(symbols[None], layout.length)[0]

    def lost(self) -> list[tuple[int, int]]:
        """The data in every cell that neither its own tag nor the tags of its strip vouch for."""
        layout, matching = self.layout, self.matching_tag_bytes()
        solved, certain = (np.tile(marks, layout.cell_bands) for marks in (self.is_solved, self.is_certain))
        trusted = (matching == TAG) | certain | (solved & (matching == TAG - 1))
        edges = _runs(~trusted) * layout.cell_symbols
        group, bits = layout.message.symbols, layout.message.bits
        ranges = [(start // group * bits // 8, layout.message.bytes_for(end)) for start, end in edges.tolist()]
        return [(start, min(end, layout.length)) for start, end in ranges if start < layout.length]


def _runs(marks: Array) -> Array:
    """The start and the end of each run of marks."""
    return np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2)


def repair(frame: Frame, bad_bytes: ErasureMap | None, decoder: Choice) -> Repair:
    """The hints may mislead: a map may condemn good bytes, and a header may be a stray copy. So drop them in turn."""
    usual_start = Counter(frame.starts.values()).most_common(1)[0][0]
    unshifted = replace(frame, starts={copy: start for copy, start in frame.starts.items() if start == usual_start})
    results = []
    for placed in (frame, unshifted) if unshifted.starts != frame.starts else (frame,):
        for hints in (bad_bytes, None) if bad_bytes else (None,):
            results.append(_attempt(placed, hints, decoder))
            if not results[-1].lost:
                return results[-1]
    return min(results, key=lambda result: sum(end - start for start, end in result.lost))


def _attempt(frame: Frame, bad_bytes: ErasureMap | None, decoder: Choice) -> Repair:
    header, layout = frame.header, frame.layout
    everything = [(0, header.length)]
    if layout.memory > 4 * USUAL_FRAME + 64 * len(frame.data):  # a header alone must not claim much memory
        return Repair(lost=everything)
    if not layout.cells:
        empty = np.zeros(0, np.uint8)
        errors = Received(frame).header_errors()
        return Repair(empty, [] if digest_of(empty) == header.digest else everything, errors, 0, errors > 0)
    received = Received(frame)
    strips = _Strips(received, bad_bytes, decoder)
    strips.mend_all(~received.is_good, is_first_round=True)
    data, lost = strips.data(header.encoder), []
    if digest_of(data) != header.digest:
        # Most words are right by now, so the tags show which cells hold the others' errors.
        strips.mend_all(strips.matching_tag_bytes() < TAG - 1, is_first_round=False)
        data = strips.data(header.encoder)
        if digest_of(data) != header.digest:
            lost = (strips.lost() if header.encoder == "systematic" else []) or everything
    errors = int(strips.errors.sum()) + received.header_errors()
    is_damaged = bool(errors or lost or not received.is_good.all() or len(set(frame.starts.values())) > 1)
    strain = strips.strain.max() / max((layout.code.distance_bound - 1) * layout.code.height, 1)
    return Repair(data, lost, errors, int(strips.erasures.sum()), is_damaged, min(float(strain), 1.0))
