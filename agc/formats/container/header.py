"""A frame's header: blocks of 128 bytes, each under its own Reed-Solomon code."""

import struct
from dataclasses import dataclass, replace

import numpy as np
from blake3 import blake3

from agc.codes import registry
from agc.codes.base import ENCODERS, Code
from agc.codes.names import LONGEST_NAME
from agc.support.errors import AgcError
from agc.support.lazy import Array

VERSION = 1
MARKER = b"\x89AGC\xd3\x1a\x6e\xb5"
BLOCK = 128
_PAYLOAD = 88
_FIELDS = struct.Struct("<BBHHIQI8s16s16s")
_LAST = 1
LONGEST = BLOCK * (1 + -(-(LONGEST_NAME + 24) // _PAYLOAD))


def _guard() -> Code:
    return registry.code("rs:n=120,k=88,field=256")


def _blocks(name_size: int) -> int:
    return -(-(_FIELDS.size + name_size) // _PAYLOAD)


def digest_of(data: Array) -> bytes:
    return blake3(data.data).digest(16)


@dataclass(frozen=True)
class Header:
    code: str
    encoder: str
    index: int
    offset: int  # of this frame's data in the original
    length: int
    is_last: bool
    digest: bytes  # of this frame's data
    container: bytes = b""  # tells this container's headers from any other's
    chain: bytes = b""  # covers all data up to here

    @property
    def size(self) -> int:
        return BLOCK * _blocks(len(self.code.encode()))

    def after(self, previous: "Header | None") -> "Header":
        """With the fields that follow from the frames before it."""
        chain = blake3((previous.chain if previous else b"") + self.digest + bytes([self.is_last])).digest(16)
        container = previous.container if previous else blake3(chain + f"{self.encoder} {self.code}".encode()).digest(8)
        return replace(self, container=container, chain=chain)

    def copies(self, count: int) -> Array:
        """Row i is copy i."""
        name, flags = self.code.encode(), self.is_last | ENCODERS.index(self.encoder) << 1
        rest = (self.index, self.offset, self.length, self.container, self.digest, self.chain)
        padded_name = name.ljust(_blocks(len(name)) * _PAYLOAD - _FIELDS.size, b"\0")
        payload = bytearray().join(
            _FIELDS.pack(VERSION, flags, len(name), copy, *rest) + padded_name for copy in range(count)
        )
        words = _guard().encode_plain(np.frombuffer(payload, np.uint8).reshape(-1, _PAYLOAD))
        copies = np.zeros((count, len(words) // count, BLOCK), np.uint8)
        copies[:, :, len(MARKER) :] = words.reshape(count, -1, words.shape[1])
        copies[:, 0, : len(MARKER)] = np.frombuffer(MARKER, np.uint8)
        return copies.reshape(count, -1)


@dataclass(frozen=True)
class Anchor:
    """A copy of a header, found at a position of the input."""

    position: int
    copy: int
    header: Header


class NewerFormat(AgcError):
    pass


def _payloads(data: Array, starts: Array) -> list[bytes | None]:
    words = data[starts[:, None] + np.arange(len(MARKER), BLOCK)]
    ok = _guard().correct(words).ok
    return [word[:_PAYLOAD].tobytes() if good else None for word, good in zip(words, ok)]


def read_anchors(data: Array, base: int, starts: Array) -> list[Anchor]:
    """The headers at these indices of `data`, which begins at position `base` of the input."""
    starts = starts[(starts >= 0) & (starts <= len(data) - BLOCK)]
    anchors = []
    for start, payload in zip(starts.tolist(), _payloads(data, starts)):
        if payload is None or payload[0] == 0:  # zeros are a codeword too
            continue
        version, flags, name_size, copy, index, offset, length, container, digest, chain = _FIELDS.unpack_from(payload)
        if version > VERSION:
            raise NewerFormat(
                f"this container has format version {version}, and this agc reads version {VERSION}; upgrade agc"
            )
        blocks = _blocks(name_size)
        if blocks * BLOCK > min(LONGEST, len(data) - start) or flags >> 1 >= len(ENCODERS):
            continue
        more = _payloads(data, start + BLOCK * np.arange(1, blocks)) if blocks > 1 else []
        name = b"".join(part or b"\0" * _PAYLOAD for part in (payload, *more))[_FIELDS.size :][:name_size]
        if name.isascii() and name.decode().isprintable():
            header = Header(
                name.decode(),
                ENCODERS[flags >> 1],
                index,
                offset,
                length,
                bool(flags & _LAST),
                digest,
                container,
                chain,
            )
            anchors.append(Anchor(base + start, copy, header))
    return anchors


def scan(data: Array, base: int) -> list[Anchor]:
    """Every header in `data` that still has half of its marker."""
    starts, step = [np.zeros(0, np.int64)], 1 << 18
    for start in range(0, len(data) - BLOCK + 1, step):
        count = min(step, len(data) - BLOCK + 1 - start)
        votes = np.zeros(count, np.uint8)
        for i, byte in enumerate(MARKER):
            votes += (data[start + i : start + i + count] == byte).view(np.uint8)
        starts.append(start + np.flatnonzero(votes >= len(MARKER) // 2)[: 2 * step // BLOCK])
    return read_anchors(data, base, np.concatenate(starts))
