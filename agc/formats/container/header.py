"""What a frame's header says, and its bytes. See "Header" in docs/format.md."""

from __future__ import annotations

import struct
from dataclasses import dataclass, replace
from typing import NamedTuple

from blake3 import blake3

from agc.codes.base import ENCODERS
from agc.codes.names import LONGEST_NAME
from agc.formats.container.marker import MARKER
from agc.formats.header_blocks import BLOCK, block_count, to_blocks
from agc.support.arrays import Bytes

VERSION = 1

_DIGEST_SIZE = 16  # of the chain too
_CONTAINER_ID_SIZE = 8

_LAST_FRAME_FLAG = 1
_ENCODER_SHIFT = 1  # the flags above the lowest are the encoder's index in ENCODERS


class FixedPart(NamedTuple):
    """What comes before the code's name, in the order and with the sizes of `_FIXED_PART`."""

    version: int
    flags: int
    name_size: int
    copy: int
    frame_index: int
    offset: int
    length: int
    container: bytes
    digest: bytes
    chain: bytes


_FIXED_PART = struct.Struct("<BBHHIQI8s16s16s")


def header_size(name_size: int) -> int:
    """H: the bytes in one copy of a header whose code has a name this long."""
    return BLOCK * block_count(_FIXED_PART.size + name_size)


LONGEST_HEADER = header_size(LONGEST_NAME)


def digest_of(data: Bytes) -> bytes:
    return blake3(data.data).digest(_DIGEST_SIZE)


@dataclass(frozen=True)
class Header:
    """All that the copies of a frame's header have in common."""

    code_name: str
    encoder: str
    index: int  # of the frame, from 0
    offset: int  # of this frame's data in the original
    length: int  # of that data
    is_last: bool
    digest: bytes  # of that data
    container: bytes = b""  # tells this container's headers from any other's
    chain: bytes = b""  # covers all data up to here
    newer_version: int = 0  # if this is not 0, the header is of that later format, and its other fields are blank

    @property
    def size(self) -> int:
        """Bytes in one copy."""
        return header_size(len(self.code_name.encode()))

    @property
    def end(self) -> int:
        """Where this frame's data ends in the original."""
        return self.offset + self.length

    @property
    def cell_seed(self) -> bytes:
        """What the keys and the pad of this frame's cells are drawn from."""
        return self.digest + self.offset.to_bytes(8, "little") + self.code_name.encode()

    def after(self, previous: Header | None) -> Header:
        """This header with the `container` and `chain` that follow from the frame before it, if there is one."""
        previous_chain = previous.chain if previous else b""
        chain = blake3(previous_chain + self.digest + bytes([self.is_last])).digest(_DIGEST_SIZE)
        if previous:
            container = previous.container
        else:
            container = blake3(chain + f"{self.encoder} {self.code_name}".encode()).digest(_CONTAINER_ID_SIZE)
        return replace(self, container=container, chain=chain)

    def copies(self, count: int) -> Bytes:
        """Row i is copy i, as it is stored."""
        name = self.code_name.encode()
        flags = ENCODERS.index(self.encoder) << _ENCODER_SHIFT
        if self.is_last:
            flags |= _LAST_FRAME_FLAG
        first = FixedPart(
            version=VERSION,
            flags=flags,
            name_size=len(name),
            copy=0,
            frame_index=self.index,
            offset=self.offset,
            length=self.length,
            container=self.container,
            digest=self.digest,
            chain=self.chain,
        )
        records = [_FIXED_PART.pack(*first._replace(copy=copy)) + name for copy in range(count)]
        return to_blocks(records, MARKER)


def parse_fixed_part(record: bytes) -> FixedPart:
    """From the start of a header's record. The first block's payload is enough."""
    return FixedPart._make(_FIXED_PART.unpack_from(record))


def parse_header(record: bytes) -> Header | None:
    """From the payloads of all its blocks. None if the encoder or the name is not one that a writer could give."""
    fixed = parse_fixed_part(record)
    encoder_index = fixed.flags >> _ENCODER_SHIFT
    name = record[_FIXED_PART.size : _FIXED_PART.size + fixed.name_size]
    if encoder_index >= len(ENCODERS) or not name.isascii() or not name.decode().isprintable():
        return None
    return Header(
        code_name=name.decode(),
        encoder=ENCODERS[encoder_index],
        index=fixed.frame_index,
        offset=fixed.offset,
        length=fixed.length,
        is_last=bool(fixed.flags & _LAST_FRAME_FLAG),
        digest=fixed.digest,
        container=fixed.container,
        chain=fixed.chain,
    )
