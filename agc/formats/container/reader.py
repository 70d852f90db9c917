"""A container back to its bytes, with an account of what was repaired and what was lost."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain

from agc.formats.container import hex_form
from agc.formats.container.account import Account
from agc.formats.container.frame import Frame
from agc.formats.container.frame_finder import FrameFinder
from agc.formats.container.header import Header
from agc.formats.container.layout import frames_in_flight
from agc.formats.container.repair import Repair, repair
from agc.formats.erasure_map import ErasureMap
from agc.formats.mending import DecoderChoice
from agc.formats.streams import Readable
from agc.support.arrays import Bytes
from agc.support.threads import in_order_with_last_alone

# A header may claim data that is not there. The output is never longer than this plus twice the input.
LONGEST_HOLE = 1 << 30


def decode(
    stream: Readable,
    write: Callable[[int, Bytes], bool | None],
    bad_bytes: ErasureMap | None = None,
    decoder: str = "auto",
    radius: int | None = None,
) -> Account:
    """Read a container, binary or hex, and hand `write` each frame's offset and data.

    Lost ranges hold whatever was received. Offsets rise unless frames are out of order, and a `write` that cannot go
    back returns False. Raises AgcError if the input is no container, or if the decoder does not suit its code.
    """
    binary, _ = hex_form.unwrapped(stream)
    finder = FrameFinder(binary)
    account = Account()
    furthest: Header | None = None  # the header with the highest index so far
    for header, result in _repaired(_plausible(finder, account), bad_bytes, DecoderChoice(decoder, radius)):
        account.code = header.code_name
        is_written = result.data is not None and write(header.offset, result.data) is not False
        if furthest is not None and header.index < furthest.index:
            _account_for_late_frame(account, header, is_written)
        else:
            _account_for_next_frame(account, header, furthest)
            furthest = header
        _account_for_repair(account, header, result)

    if furthest is None:  # not even the first frame was plausible
        account.lose(0, None)
        return account
    if not furthest.is_last:
        account.lose(account.size, None)
    account.merge_losses()
    account.problems += finder.problems
    if finder.stray_bytes > 0 or not account.ok:
        account.is_damaged = True
    return account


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
    frames: Iterator[Frame], bad_bytes: ErasureMap | None, decoder: DecoderChoice
) -> Iterator[tuple[Header, Repair]]:
    """Repair several frames at once, and yield them in the order in which they came."""
    first = next(frames, None)
    if first is None:
        return
    first.layout.code.decoder(decoder.name, decoder.radius)  # refuses an unsuitable one, also if nothing is damaged
    in_flight = frames_in_flight(first.layout)
    # A frame holds its part of the input, so nothing here may hold on to the first once it has been repaired.
    frames = chain(iter([first]), frames)
    del first

    def work(frame: Frame) -> tuple[Header, Repair]:
        return frame.header, repair(frame, bad_bytes, decoder)

    yield from in_order_with_last_alone(work, frames, in_flight, lambda frame: frame.header.is_last)


def _account_for_next_frame(account: Account, header: Header, previous: Header | None) -> None:
    """Check that the frame follows the one before it, with nothing missing between them and by the same chain."""
    expected_index = previous.index + 1 if previous else 0
    if header.offset > account.size or header.index > expected_index:
        account.lose(account.size, header.offset)
    elif header.after(previous) != header:
        # Frames of two versions of the original are mixed, and nothing says which ones belong.
        account.problems.append(f"frame {header.index} does not continue the frames before it")
        account.lose(0, header.end)
    account.size = header.end


def _account_for_late_frame(account: Account, header: Header, is_written: bool) -> None:
    """Its data was counted as lost when a later frame came first."""
    account.problems.append(f"frame {header.index} is out of order")
    if is_written:
        account.regain(header.offset, header.end)


def _account_for_repair(account: Account, header: Header, result: Repair) -> None:
    for start, end in result.lost:
        account.lose(header.offset + start, header.offset + end)
    account.errors += result.errors
    account.erasures += result.erasures
    account.is_damaged |= result.is_damaged
    account.margin = min(account.margin, 1 - result.strain)
