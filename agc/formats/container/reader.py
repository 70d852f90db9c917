"""A container back to its bytes, with an account of what was repaired and what was lost."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from agc.formats.container import hex_form as hexdump
from agc.formats.container.header import Header
from agc.formats.container.layout import frames_in_flight
from agc.formats.container.locator import Frame, Locator
from agc.formats.container.repair import Repair, repair
from agc.formats.erasure_map import ErasureMap
from agc.formats.streams import Readable
from agc.support.lazy import Array
from agc.support.threads import in_order_with_last_alone

# A header may claim data that is not there. The output is never longer than this plus twice the input.
LONGEST_HOLE = 1 << 30


@dataclass
class Account:
    code: str = ""
    size: int = 0  # of the original, as far as it is known
    errors: int = 0
    erasures: int = 0
    is_damaged: bool = False
    margin: float = 1.0  # the share of the code's power that the worst word left unused
    lost: list[tuple[int, int | None]] = field(default_factory=list)  # [start, end); None: to an unknown end
    problems: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.lost and not self.problems

    def lose(self, start: int, end: int | None) -> None:
        self.lost.append((start, end))

    def regain(self, start: int, end: int) -> None:
        """Of the ranges lost so far, which all have an end."""
        parts = (part for a, b in self.lost for part in ((a, min(b or 0, start)), (max(a, end), b or 0)))
        self.lost = [(a, b) for a, b in parts if a < b]

    def merge_losses(self) -> None:
        ranges, self.lost = sorted(self.lost, key=lambda lost: lost[0]), []
        for start, end in ranges:
            if self.lost and (last_end := self.lost[-1][1]) is not None and last_end >= start:
                start, end = self.lost.pop()[0], end and max(end, last_end)
            self.lost.append((start, end))


def decode(
    stream: Readable,
    write: Callable[[int, Array], bool | None],
    bad_bytes: ErasureMap | None = None,
    decoder: str = "auto",
    radius: int | None = None,
) -> Account:
    """Hands `write` each frame's offset and data. Lost ranges hold whatever was received.

    Offsets rise unless frames are out of order. A `write` that cannot go back returns False.
    """
    locator, account = Locator(hexdump.unwrapped(stream)[0]), Account()
    frames = _plausible(locator, account)
    if (first := next(frames, None)) is None:
        account.lose(0, None)
        return account
    account.code, in_flight = first.header.code, frames_in_flight(first.layout)
    first.layout.code.decoder(decoder, radius)
    frames = chain(iter([first]), frames)
    del first

    def work(frame: Frame) -> tuple[Header, Repair]:
        return frame.header, repair(frame, bad_bytes, (decoder, radius))

    previous: Header | None = None
    for header, result in in_order_with_last_alone(work, frames, in_flight, lambda frame: frame.header.is_last):
        is_late = previous is not None and header.index < previous.index
        is_written = result.data is not None and write(header.offset, result.data) is not False
        if is_late:
            account.problems.append(f"frame {header.index} is out of order")
            if is_written:
                account.regain(header.offset, header.offset + header.length)
        elif header.offset > account.size or header.index > (previous.index + 1 if previous else 0):
            account.lose(account.size, header.offset)
        elif header.after(previous) != header:
            account.problems.append(f"frame {header.index} does not continue the frames before it")
            account.lose(0, header.offset + header.length)
        for start, end in result.lost:
            account.lose(header.offset + start, header.offset + end)
        if not is_late:
            account.size, previous = header.offset + header.length, header
        account.errors += result.errors
        account.erasures += result.erasures
        account.is_damaged |= result.is_damaged
        account.margin = min(account.margin, 1 - result.strain)
    if not (previous and previous.is_last):
        account.lose(account.size, None)
    account.merge_losses()
    account.problems += locator.problems
    account.is_damaged |= locator.stray_bytes > 0 or not account.ok
    return account


def _plausible(locator: Locator, account: Account) -> Iterator[Frame]:
    claimed = 0
    for frame in locator:
        header = frame.header
        claimed += header.length
        if max(claimed, header.offset + header.length) > LONGEST_HOLE + 2 * locator.bytes_read:
            account.problems.append(
                f"frame {header.index} lies more than {LONGEST_HOLE >> 30} GiB past the data that is there"
            )
            return
        yield frame
