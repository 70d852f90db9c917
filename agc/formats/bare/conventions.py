"""How a device stores its words, as the user describes it. Nothing here depends on a code, or loads numerics.

Each parser raises ValueError with the form that it expects.
"""

from __future__ import annotations

import re
from typing import NamedTuple

NAMED_MASKS = ("erased", "ccsds", "ccsds17")
CCSDS_MARKER = bytes.fromhex("1acffc1d")

_PIECE = re.compile(r"(?P<count>[0-9]{0,20}?) *\*? *(?:(?P<kind>data|parity|word|skip)|0x(?P<digits>[0-9a-f]+))")


class LayoutPiece(NamedTuple):
    """One entry of a layout."""

    kind: str  # data, parity, word, skip or marker
    repeats: int
    content: bytes = b""  # of a marker


class Conventions(NamedTuple):
    is_packed: bool = False
    is_lsb_first: bool = False
    is_reversed: bool = False
    mask: bytes | str | None = None  # the bytes, or one of NAMED_MASKS
    layout: tuple[LayoutPiece, ...] = ()

    @property
    def has_marker(self) -> bool:
        return any(piece.kind == "marker" for piece in self.layout)

    @property
    def words_per_frame(self) -> int:
        return sum(piece.repeats for piece in self.layout if piece.kind in ("data", "word")) or 1

    @property
    def splits_words(self) -> bool:
        """Whether the layout places data and parity separately."""
        return any(piece.kind in ("data", "parity") for piece in self.layout)

    @property
    def spells_bytes(self) -> bool:
        """Whether a line of text holds bytes. What these conventions store cannot be written as symbols."""
        return self.is_packed or self.is_lsb_first or bool(self.layout)


PLAIN = Conventions()


def parse_mask(text: str) -> bytes | str:
    """969696, 0x969696, "96 96 96", or a name."""
    text = text.strip().lower()
    if text in NAMED_MASKS:
        return text
    groups = [group.removeprefix("0x") for group in re.split("[ ,:]+", text)]
    if not all(re.fullmatch("(?:[0-9a-f]{2})+", group) for group in groups):
        raise ValueError(f"'{text}' is not a mask; give two hex digits a byte, or one of {', '.join(NAMED_MASKS)}")
    return bytes.fromhex("".join(groups))


def parse_layout(text: str) -> tuple[LayoutPiece, ...]:
    """4data,12skip,4parity or 0x1acffc1d,word."""
    return tuple(_parse_piece(entry.strip()) for entry in text.lower().split(","))


def _parse_piece(entry: str) -> LayoutPiece:
    match = _PIECE.fullmatch(entry)
    if not match:
        raise ValueError(f"'{entry}' is not a piece; use data, parity, word, skip, or hex bytes such as 0x1acffc1d")
    repeats = int(match["count"] or 1)
    if repeats == 0:
        raise ValueError(f"'{entry}' is repeated 0 times; leave it out")
    if match["kind"]:
        return LayoutPiece(match["kind"], repeats)
    if len(match["digits"]) % 2:
        raise ValueError(f"'{entry}' is not whole bytes; give two hex digits a byte")
    return LayoutPiece("marker", repeats, bytes.fromhex(match["digits"]))
