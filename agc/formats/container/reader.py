"""A container back to its bytes, with an account of what was repaired and what was lost."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

from agc.formats.container.account import Account
from agc.formats.container.frame import Frame
from agc.formats.container.frame_finder import FrameFinder, Settled
from agc.formats.container.header import Header
from agc.formats.container.layout import frames_in_flight
from agc.formats.container.lineage import Lineage
from agc.formats.container.opening import open_container
from agc.formats.container.repair import Repair, Repairer
from agc.formats.erasure_map import ErasureMap
from agc.formats.failing_disk import FailingDisk
from agc.formats.mending import DecoderChoice
from agc.formats.streams import Readable
from agc.support.arrays import Bytes
from agc.support.threads import in_order_with_last_alone

# A header may claim data that is not there. The output is never longer than this plus twice the input.
LONGEST_HOLE = 1 << 30

_AUTO = DecoderChoice()

Writer = Callable[[int, Bytes], bool | None]


def decode(
    stream: Readable,
    write: Writer,
    bad_bytes: ErasureMap | None = None,
    decoder: str = "auto",
    radius: int | None = None,
) -> Account:
    """Read a container, binary or hex, and hand `write` each frame's offset and data.

    Lost ranges hold whatever was received. Offsets rise unless frames are out of order, and a `write` that cannot go
    back returns False. Raises AgcError if the input is no container, or if the decoder does not suit its code.
    """
    reading = Reading(stream, bad_bytes, DecoderChoice(decoder, radius))
    deque(reading.frames(write), maxlen=0)
    return reading.account


class Reading:
    """One pass over a container, for callers that take it a frame at a time. Raises AgcError as `decode` does."""

    def __init__(self, stream: Readable, bad_bytes: ErasureMap | None = None, decoder: DecoderChoice = _AUTO) -> None:
        opening = open_container(stream)
        self.is_hex = opening.hex_reader is not None
        self.account = Account()  # complete only when `frames` has ended
        self._disk = stream if isinstance(stream, FailingDisk) else None
        if self._disk is not None and not self.is_hex:
            self._repairer = Repairer(decoder, self._disk.bad_bytes, self._disk)
        else:  # in hex, what is unreadable shows by itself as blank cells
            self._repairer = Repairer(decoder, bad_bytes, None)
        self._settled: dict[Header, Repair] = {}  # frames that had to be repaired to tell them from their rivals
        # The finder must not refer back to this object, or its window would wait for the cycle collector.
        self._finder = FrameFinder(opening, partial(_settle, self._repairer, self._settled))

    def frames(self, write: Writer = lambda offset, data: None) -> Iterator[tuple[Header, Repair]]:
        """Each frame, once `write` has had its data and the account its losses. One that comes late is not yielded."""
        account = self.account
        yield from _write_frames(_repaired(_plausible(self._finder, account), self._repair), write, account)
        account.problems += self._finder.strays.problems
        account.unreadable = 0 if self._disk is None else self._disk.unreadable.byte_count
        if self._finder.strays.is_damage or account.unreadable or not account.ok:
            account.is_damaged = True

    def _repair(self, frame: Frame) -> tuple[Header, Repair]:
        return frame.header, self._settled.pop(frame.header, None) or self._repairer.best_of([frame])[1]


def _settle(repairer: Repairer, settled: dict[Header, Repair], candidates: list[Frame]) -> Settled:
    frame, result = repairer.best_of(candidates)
    settled[frame.header] = result
    return Settled(frame, is_confirmed=not result.lost)


def _plausible(finder: FrameFinder, account: Account) -> Iterator[Frame]:
    """The frames, up to the first that would make the output far longer than the input."""
    total_length = 0
    for frame in finder:
        header = frame.header
        total_length += header.length
        if max(total_length, header.end) > LONGEST_HOLE + 2 * finder.bytes_read:
            account.problems.append(
                f"frame {header.index} lies more than {LONGEST_HOLE >> 30} GiB past the data that is there"
            )
            return
        yield frame


def _repaired(
    frames: Iterator[Frame], repair: Callable[[Frame], tuple[Header, Repair]]
) -> Iterator[tuple[Header, Repair]]:
    """Repair several frames at once, and yield them in the order in which they came."""
    first = next(frames, None)
    if first is None:
        return
    in_flight = frames_in_flight(first.layout)
    # A frame holds its part of the input, so nothing here may hold on to the first once it has been repaired.
    frames = chain(iter([first]), frames)
    del first
    yield from in_order_with_last_alone(repair, frames, in_flight, lambda frame: frame.header.is_last)


def _write_frames(
    repaired: Iterator[tuple[Header, Repair]], write: Writer, account: Account
) -> Iterator[tuple[Header, Repair]]:
    lineage = Lineage(account)
    furthest: Header | None = None  # the header with the highest index so far
    for header, result in repaired:
        account.code = header.code_name
        if furthest is not None and header.index <= furthest.index:
            _fill_in_late_frame(account, header, result, write)
            continue
        expected_index = 0 if furthest is None else furthest.index + 1
        if header.offset > account.size or header.index > expected_index:
            account.lose(account.size, header.offset)
            lineage.close()
        lineage.add(header)
        if result.data is not None:
            write(header.offset, result.data)
        _account_for_repair(account, header, result)
        account.size = header.end
        furthest = header
        yield header, result
    lineage.close()
    if furthest is None or not furthest.is_last:
        account.lose(account.size, None)
    account.merge_losses()


def _fill_in_late_frame(account: Account, header: Header, result: Repair, write: Writer) -> None:
    """Its data was counted as lost when a later frame came first. Only what it can vouch for is written now."""
    if result.data is None or result.lost_bytes == header.length:
        return
    account.problems.append(f"frame {header.index} is out of order")
    edges = [0, *(edge for lost in result.lost for edge in lost), header.length]
    for start, end in zip(edges[::2], edges[1::2]):
        if start < end and write(header.offset + start, result.data[start:end]) is not False:
            account.regain(header.offset + start, header.offset + end)


def _account_for_repair(account: Account, header: Header, result: Repair) -> None:
    for start, end in result.lost:
        account.lose(header.offset + start, header.offset + end)
    account.errors += result.errors
    account.erasures += result.erasures
    account.is_damaged |= result.is_damaged
    account.margin = min(account.margin, 1 - result.strain)
