"""Header blocks hold small records that must be found in a damaged input before anything else about it is known.

A record is cut into payloads of 88 bytes. Each becomes a block of 128: 8 bytes, and then the payload's codeword in
a fixed Reed-Solomon code. The 8 bytes are a marker in a record's first block, and zeros in its others. See "Header"
in docs/format.md. What a record says is up to the format.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from agc.codes import registry
from agc.codes.base import Code
from agc.decoders.batch import Batch, Corrector
from agc.support.arrays import Bytes, Integers

BLOCK = 128
PAYLOAD = 88
_MARKER_SIZE = 8

_SCAN_STEP = 1 << 18  # bytes compared with the marker at a time, so that they stay in the processor's cache


def _block_code() -> Code:
    return registry.code("rs:n=120,k=88,field=256")


def block_count(record_size: int) -> int:
    return -(-record_size // PAYLOAD)


def to_blocks(records: list[bytes], marker: bytes) -> Bytes:
    """Return the blocks of each record in a row. The records are equally long."""
    count = block_count(len(records[0]))
    payloads = bytearray().join(record.ljust(count * PAYLOAD, b"\0") for record in records)
    words = _block_code().encode_plain(np.frombuffer(payloads, np.uint8).reshape(-1, PAYLOAD))
    blocks = np.zeros((len(records), count, BLOCK), np.uint8)
    blocks[:, 0, :_MARKER_SIZE] = np.frombuffer(marker, np.uint8)
    blocks[:, :, _MARKER_SIZE:] = words.reshape(len(records), count, -1)
    return blocks.reshape(len(records), -1)


def read_payloads(data: Bytes, starts: Integers) -> list[bytes | None]:
    """Return the payload of the block at each start, or None if it is uncorrectable. They lie within `data`."""
    words = data[starts[:, None] + np.arange(_MARKER_SIZE, BLOCK)]
    batch = Batch(words)
    batch.ok |= _block_code().systematic.are_codewords(words)
    batch.hand_over(lambda damaged: _corrector()(damaged))
    return [word[:PAYLOAD].tobytes() if ok else None for word, ok in zip(words, batch.ok)]


@cache
def _corrector() -> Corrector:
    """Return Kampf's decoder, which on a Reed-Solomon code reaches half the distance like any other.

    It is also the one that the default code needs, so a first run has one decoder less to compile.
    """
    from agc.decoders.catalog.hermitian import Division

    return Division(_block_code()).build_shortcut()


def find_markers(data: Bytes, marker: bytes) -> Integers:
    """Return the indices of `data` where at least half of the marker matches, and a whole block fits. They rise."""
    found = [np.zeros(0, np.int64)]
    possible_starts = len(data) - BLOCK + 1
    for start in range(0, possible_starts, _SCAN_STEP):
        count = min(_SCAN_STEP, possible_starts - start)
        matching_bytes = np.zeros(count, np.uint8)
        for i, byte in enumerate(marker):
            matching_bytes += (data[start + i : start + i + count] == byte).view(np.uint8)
        found.append(start + np.flatnonzero(matching_bytes >= _MARKER_SIZE // 2))
    return np.concatenate(found)
