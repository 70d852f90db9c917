"""This module turns a container back into its bytes, with an account of what was repaired and what was lost."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

from agc.formats.container.anchors import Frame
from agc.formats.container.format import Header, frames_in_flight
from agc.formats.container.opening import open_container
from agc.formats.container.repair import Repair, Repairer
from agc.formats.container.resync import FrameFinder
from agc.formats.mending import DecoderChoice
from agc.io.bad_sectors import ErasureMap, FailingDisk
from agc.io.streams import Readable
from agc.support.arrays import Bytes
from agc.support.threads import in_order_with_last_alone

# A header may claim data that is not there. The output is never longer than this plus twice the input.
LONGEST_HOLE = 1 << 30

_AUTO = DecoderChoice()

WriteAt = Callable[[int, Bytes], bool | None]


def decode(
    stream: Readable,
    write: WriteAt,
    bad_bytes: ErasureMap | None = None,
    decoder: str = "auto",
    radius: int | None = None,
) -> Account:
    """Read a container, binary or hex, and hand `write` each frame's offset and data.

    Lost ranges hold whatever was received. Offsets rise unless frames are out of order, and a `write` that cannot go
    back returns False. Raises AgcError if the input is no container, or if the decoder does not suit its code.
    """
    reading = ContainerPass(stream, bad_bytes, DecoderChoice(decoder, radius))
    deque(reading.frames(write), maxlen=0)
    return reading.account


@dataclass
class Account:
    code: str = ""  # its name
    size: int = 0  # of the original, as far as it is known
    errors: int = 0
    erasures: int = 0
    unreadable: int = 0  # bytes of the input that the disk failed to deliver
    is_damaged: bool = False
    margin: float = 1.0  # the share of the code's power that the worst word left unused
    lost: list[tuple[int, int | None]] = field(default_factory=list)  # [start, end); None: to an unknown end
    problems: list[str] = field(default_factory=list)  # other reasons to doubt the output, in words for the user

    @property
    def ok(self) -> bool:
        """Return whether the output is the original."""
        return not self.lost and not self.problems

    def lose(self, start: int, end: int | None) -> None:
        self.lost.append((start, end))

    def regain(self, start: int, end: int) -> None:
        """Take this range out of those lost so far, which must all have an end."""
        still_lost: list[tuple[int, int | None]] = []
        for lost_start, lost_end in self.lost:
            assert lost_end is not None
            before = (lost_start, min(lost_end, start))
            after = (max(lost_start, end), lost_end)
            still_lost += [part for part in (before, after) if part[0] < part[1]]
        self.lost = still_lost

    def merge_losses(self) -> None:
        """Sort the lost ranges, and join those that touch or overlap."""
        merged: list[tuple[int, int | None]] = []
        for start, end in sorted(self.lost, key=lambda lost: lost[0]):
            previous_end = merged[-1][1] if merged else None
            if previous_end is not None and previous_end >= start:
                start = merged.pop()[0]
                if end is not None:
                    end = max(end, previous_end)
            merged.append((start, end))
        self.lost = merged


class ContainerPass:
    """This is one pass over a container, a frame at a time. It raises AgcError as `decode` does."""

    def __init__(self, stream: Readable, bad_bytes: ErasureMap | None = None, decoder: DecoderChoice = _AUTO) -> None:
        opening = open_container(stream)
        self.is_hex = opening.hex_reader is not None
        self.account = Account()  # complete only when `frames` has ended
        self._disk = stream if isinstance(stream, FailingDisk) else None
        if self._disk is not None and not self.is_hex:
            self._repairer = Repairer(decoder, self._disk.bad_bytes, self._disk)
        else:  # in hex, what is unreadable shows by itself as blank cells
            self._repairer = Repairer(decoder, bad_bytes, None)
        self._finder = FrameFinder(opening, self._repairer.choose)

    def frames(self, write: WriteAt = lambda offset, data: None) -> Iterator[tuple[Header, Repair]]:
        """Yield each frame once `write` has had its data and the account its losses. A late frame is not yielded."""
        account = self.account
        yield from _write_frames(_repaired(_plausible(self._finder, account), self._repairer.repair), write, account)
        account.problems += self._finder.strays.problems
        account.unreadable = 0 if self._disk is None else self._disk.unreadable.byte_count
        if self._finder.strays.is_damage or account.unreadable or not account.ok:
            account.is_damaged = True


def _plausible(finder: FrameFinder, account: Account) -> Iterator[Frame]:
    """Yield the frames, up to the first that would make the output far longer than the input."""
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
    repaired: Iterator[tuple[Header, Repair]], write: WriteAt, account: Account
) -> Iterator[tuple[Header, Repair]]:
    chain_check = _ChainCheck(account)
    furthest: Header | None = None  # the header with the highest index so far
    for header, result in repaired:
        account.code = header.code_name
        if furthest is not None and header.index <= furthest.index:
            _fill_in_late_frame(account, header, result, write)
            continue
        expected_index = 0 if furthest is None else furthest.index + 1
        if header.offset > account.size or header.index > expected_index:
            account.lose(account.size, header.offset)
            chain_check.close()
        chain_check.add(header)
        if result.data is not None:
            write(header.offset, result.data)
        _account_for_repair(account, header, result)
        account.size = header.end
        furthest = header
        yield header, result
    chain_check.close()
    if furthest is None or not furthest.is_last:
        account.lose(account.size, None)
    account.merge_losses()


def _fill_in_late_frame(account: Account, header: Header, result: Repair, write: WriteAt) -> None:
    """Write what is sure of a frame whose data was counted as lost when a later frame came first."""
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
    account.margin = min(account.margin, result.margin)


# Whether the frames that were read belong to one version of the original.
#
# Two versions of a file that begin alike have containers of one identity, and a frame of either passes its own digest.
# Only the chain tells them apart: each header's covers all data up to its frame.


class _ChainCheck:
    """This takes the headers of frames that follow without a gap, and tells the account what is in doubt."""

    def __init__(self, account: Account) -> None:
        self._account = account
        self._as_read: Header | None = None  # the latest header, with the chain of the data that was really read
        self._runs: list[list[Header]] = []  # within a run, each header continues the one before it

    def add(self, header: Header) -> None:
        if self._as_read is None and header.index > 0:  # what came before is lost, so nothing can be checked
            self._as_read = header
            self._runs = [[header]]
            return
        self._as_read = replace(header, chain=header.after(self._as_read).chain)
        if header.index == 0 and header != header.after(None):
            self._account.problems.append("the header of frame 0 contradicts itself")
            self._account.lose(0, header.end)
        if not self._runs:
            self._runs = [[header]]
        elif self._as_read == header:
            # This vouches for all data so far, also for any that stood under headers of another version.
            while len(self._runs) > 1:
                self._runs[0] += self._runs.pop(1)
            self._runs[0].append(header)
        elif header == header.after(self._runs[-1][-1]):
            self._runs[-1].append(header)
        else:
            self._runs.append([header])

    def close(self) -> None:
        """Judge the frames so far. Call this at a gap, and at the end."""
        runs = self._runs
        self._runs = []
        self._as_read = None
        if len(runs) < 2:
            return
        self._account.problems.append(f"frame {runs[1][0].index} does not continue the frames before it")
        # The runs belong to two versions in turn, and the one with more data is taken for the original.
        sides = [[header for run in runs[first::2] for header in run] for first in (0, 1)]
        doubtful = min(sides, key=lambda side: sum(header.length for header in side))
        if len(runs) == 2:  # then either frame beside the break may be a stale one, with which the other side ends
            doubtful += [runs[0][-1], runs[1][0]]
        for header in doubtful:
            if header.index > 0:  # the versions share their first frame, or they would be two containers
                self._account.lose(header.offset, header.end)


# A container's data in order, for a caller who cannot take back what it has been given.
#
# A digest shows that a frame is whole, but it may still be a frame of an older version of the original. That shows in
# the chain of the next header, so each frame waits for the next.


# Frames that may wait. The right data may stand under an older version's header, until a later one vouches for it.
_MOST_WAITING = 3


def confirmed_data(stream: Readable) -> Generator[Bytes, None, Account]:
    """Yield the original up to its first byte that is in doubt, and return the account of the whole container.

    That account is ok only if all of the original was yielded. Raises AgcError if the input is no container.
    """
    reading = ContainerPass(stream)
    account = reading.account
    waiting: deque[tuple[int, Bytes]] = deque()  # the offset and the data of each frame
    as_read: Header | None = None  # the latest header, with the chain of the data that was really read
    reached = 0  # where the data that was yielded or is waiting ends
    has_stopped = False
    for header, result in reading.frames():
        if has_stopped or header.offset != reached or result.data is None:
            has_stopped = True
            continue  # so that the account is complete
        as_read = header.after(as_read)
        if as_read == header:
            while waiting:
                yield waiting.popleft()[1]
        good_length = min((start for start, end in result.lost), default=header.length)
        waiting.append((header.offset, result.data[:good_length]))
        reached += good_length
        has_stopped = not account.ok or len(waiting) > _MOST_WAITING

    if account.ok and reached < account.size:
        account.problems.append("the headers of two versions are mixed, which only agc decode can sort out")
        account.lose(reached, account.size)
    first_lost = min((start for start, end in account.lost), default=reached)
    for offset, data in waiting:
        yield data[: max(first_lost - offset, 0)]
    return account
