"""From a frame that was found to its data, checked against its digest. See "Reading" in docs/format.md."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from agc.formats.container.frame import Frame
from agc.formats.container.header import digest_of
from agc.formats.container.layout import USUAL_FRAME
from agc.formats.container.received import Received
from agc.formats.container.strips import Strips
from agc.formats.erasure_map import ErasureMap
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


def repair(frame: Frame, bad_bytes: ErasureMap | None, decoder: DecoderChoice) -> Repair:
    """The first attempt that loses nothing, or else the one that loses least."""
    failures = []
    for placed_frame, erasure_map in _hints_to_try(frame, bad_bytes):
        result = _attempt(placed_frame, erasure_map, decoder)
        if not result.lost:
            return result
        failures.append(result)
    return min(failures, key=lambda failure: failure.lost_bytes)


def _hints_to_try(frame: Frame, bad_bytes: ErasureMap | None) -> Iterator[tuple[Frame, ErasureMap | None]]:
    """Hints may mislead: a map may condemn good bytes, and a header may be a stray copy. So drop them in turn."""
    placements = [frame]
    if frame.is_shifted:
        placements.append(_by_majority(frame))
    for placed_frame in placements:
        if bad_bytes is not None:
            yield placed_frame, bad_bytes
        yield placed_frame, None


def _by_majority(frame: Frame) -> Frame:
    """The frame with only those copies of its header that imply the most common start."""
    usual_start = Counter(frame.starts.values()).most_common(1)[0][0]
    return replace(frame, starts={copy: start for copy, start in frame.starts.items() if start == usual_start})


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
