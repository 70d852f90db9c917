"""From a frame that was found to its data, checked against its digest. See "Reading" in docs/format.md."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from agc.formats.container.frame import Frame
from agc.formats.container.header import digest_of
from agc.formats.container.layout import USUAL_FRAME
from agc.formats.container.received import Received
from agc.formats.container.strips import Strips
from agc.formats.erasure_map import ErasureMap
from agc.formats.failing_disk import FailingDisk
from agc.formats.mending import DecoderChoice, erasure_budget
from agc.support.arrays import Bytes

# A header alone must not claim much memory. Past the first amount, its body must partly be there.
_MEMORY_ON_TRUST = 4 * USUAL_FRAME
_MEMORY_FOR_A_BYTE_PRESENT = 64


@dataclass
class Repair:
    """What became of one frame."""

    data: Bytes | None = None  # None if too little of the frame is there
    lost: list[tuple[int, int]] = field(default_factory=list)  # ranges [start, end) of `data` that may be wrong
    errors: int = 0  # symbols corrected, and wrong bytes in the headers
    erasures: int = 0
    is_damaged: bool = True
    strain: float = 0.0  # the share of the code's power that the worst word needed

    @property
    def lost_bytes(self) -> int:
        return sum(end - start for start, end in self.lost)


class Repairer:
    """Repairs the frames of one input. Several threads may use it at once."""

    def __init__(self, decoder: DecoderChoice, bad_bytes: ErasureMap | None, disk: FailingDisk | None) -> None:
        self._decoder = decoder
        self._bad_bytes = bad_bytes
        self._disk = disk

    def best_of(self, candidates: list[Frame]) -> tuple[Frame, Repair]:
        """The first candidate that its digest confirms, or else the one of which most is saved."""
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
        """A map may condemn good bytes. So after it has failed, its sectors are read after all, and it is dropped."""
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
    received = Received(frame)
    if not frame.layout.cells:
        return _without_data(received)

    strips = Strips(received, bad_bytes)
    strips.erase_or_correct(decoder)
    data = strips.data()
    if digest_of(data) == header.digest:
        return _result(received, strips, data, lost=[])

    strips.erase_again()
    data = strips.data()
    if digest_of(data) == header.digest:
        return _result(received, strips, data, lost=[])

    # Something is wrong, so if the tags cannot say what, all of it is in doubt.
    lost = strips.doubtful_ranges() if header.encoder == "systematic" else []
    return _result(received, strips, data, lost or [(0, header.length)])


def _without_data(received: Received) -> Repair:
    """The frame of an empty input, which is nothing but headers."""
    data = np.zeros(0, np.uint8)
    is_right = digest_of(data) == received.frame.header.digest
    errors = received.header_errors()
    return Repair(data, lost=[] if is_right else [(0, 0)], errors=errors, is_damaged=errors > 0)


def _result(received: Received, strips: Strips, data: Bytes, lost: list[tuple[int, int]]) -> Repair:
    errors = int(strips.errors.sum()) + received.header_errors()
    is_intact = not errors and not lost and received.is_good.all() and not received.frame.is_shifted
    strain = int(strips.strain.max()) / max(erasure_budget(received.layout.code), 1)
    return Repair(data, lost, errors, int(strips.erasures.sum()), is_damaged=not is_intact, strain=min(strain, 1.0))
