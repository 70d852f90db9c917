"""How a device stores its words, as the user describes it, and the records in which words travel.

Nothing here depends on a code, or loads numpy.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

from agc.support.arrays import Bytes, Mask, Reals, Words
from agc.support.errors import AgcError

NAMED_MASKS = ("erased", "ccsds", "ccsds17", "pn9")
CCSDS_MARKER = bytes.fromhex("1acffc1d")

_PIECE = re.compile(r"(?P<count>[0-9]{0,20}?) *\*? *(?:(?P<kind>data|parity|word|skip)|0x(?P<digits>[0-9a-f]+))")


class LayoutPiece(NamedTuple):
    """This entry of a layout stands `repeats` times in a row."""

    kind: str  # data, parity, word, skip or marker
    repeats: int
    content: bytes = b""  # of a marker


class Conventions(NamedTuple):
    is_packed: bool = False
    is_lsb_first: bool = False
    is_reversed: bool = False
    mask: bytes | str | None = None  # the bytes, or one of NAMED_MASKS
    layout: tuple[LayoutPiece, ...] = ()
    swaps_nibbles: bool = False  # only a device file can say this

    @property
    def bit_order(self) -> int:
        """Return what to xor onto the number of a bit in a byte, to go between the code's order and the file's."""
        return 7 * self.is_lsb_first ^ 4 * self.swaps_nibbles

    @property
    def has_marker(self) -> bool:
        return any(piece.kind == "marker" for piece in self.layout)

    @property
    def words_per_frame(self) -> int:
        return sum(piece.repeats for piece in self.layout if piece.kind in ("data", "word")) or 1

    @property
    def splits_words(self) -> bool:
        """Return whether the layout places data and parity separately."""
        return any(piece.kind in ("data", "parity") for piece in self.layout)

    @property
    def spells_bytes(self) -> bool:
        """Return whether a line of text holds bytes, since what is stored cannot be written as symbols."""
        return self.is_packed or self.is_lsb_first or bool(self.layout)


PLAIN = Conventions()

BIT_FORMS = ("msb", "lsb", "bytes", "f32", "i8")
LINE_CODES = ("nrzm", "nrzi")


class Receiver(NamedTuple):
    """This says how a file holds the stream of bits that was sent. receiver.py does the converting."""

    bits: str = "msb"  # one of BIT_FORMS
    line: str | None = None  # one of LINE_CODES

    @property
    def bytes_per_bit(self) -> int:
        """Return how many bytes of the file each bit takes, or 0 if the bits are packed."""
        return {"bytes": 1, "f32": 4, "i8": 1}.get(self.bits, 0)

    @property
    def is_soft(self) -> bool:
        return self.bits in ("f32", "i8")


PACKED = Receiver()


def parse_mask(text: str) -> bytes | str:
    """Return the bytes of a mask such as 969696, 0x969696 or "96 96 96", or else its name."""
    text = text.strip().lower()
    if text in NAMED_MASKS:
        return text
    groups = [group.removeprefix("0x") for group in re.split("[ ,:]+", text)]
    if not all(re.fullmatch("(?:[0-9a-f]{2})+", group) for group in groups):
        raise AgcError(f"'{text}' is not a mask; give two hex digits a byte, or one of {', '.join(NAMED_MASKS)}")
    return bytes.fromhex("".join(groups))


def parse_layout(text: str) -> tuple[LayoutPiece, ...]:
    """Return the pieces of a layout such as 4data,12skip,4parity or 0x1acffc1d,word."""
    return tuple(_parse_piece(entry.strip()) for entry in text.lower().split(","))


def _parse_piece(entry: str) -> LayoutPiece:
    match = _PIECE.fullmatch(entry)
    if not match:
        raise AgcError(f"'{entry}' is not a piece; use data, parity, word, skip, or hex bytes such as 0x1acffc1d")
    repeats = int(match["count"] or 1)
    if repeats == 0:
        raise AgcError(f"'{entry}' is repeated 0 times; leave it out")
    if match["kind"]:
        return LayoutPiece(match["kind"], repeats)
    if len(match["digits"]) % 2:
        raise AgcError(f"'{entry}' is not whole bytes; give two hex digits a byte")
    return LayoutPiece("marker", repeats, bytes.fromhex(match["digits"]))


@dataclass
class Frames:
    """These are consecutive frames of a file, one in each row. Without a layout, a frame is one message or word."""

    data: Bytes
    unknown: Bytes | None = None  # of the same shape: a 1 for each bit that is known to be bad
    start: int | None = None  # where the first frame begins in a binary file, counted in bits
    skipped: int = 0  # bits just before that, which belong to no frame
    is_lost: bool = False  # whether these only keep the places of frames that a capture should have had
    is_cut_off: bool = False  # whether this is a lost frame in which the capture ends, so that it needs no place
    is_inverted: Mask | None = None  # for each frame, whether it came with every bit inverted, which `data` has undone
    sureness: Reals | None = None  # with soft input, the size of the soft value of each bit, as [frame, bit]


@dataclass
class Rows:
    """These are some messages or some words, one in each row."""

    symbols: Words
    erased: Mask | None = None  # of the same shape
    padding: int = 0  # zeros put in front of a shortened last row, which then is the only row
    frames: Frames | None = None  # those that they were read from, unless that was a text of symbols
    sureness: Reals | None = None  # with soft input, as [row, position, bit of the symbol]
