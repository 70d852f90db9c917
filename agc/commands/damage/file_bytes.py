"""Damage to the bytes of any file, whatever they mean."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator

import numpy as np

from agc.commands.options.corrupt import Damage
from agc.formats.container import hex
from agc.io.streams import Joined, Readable, blocks, peek, read
from agc.simulation import channels
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

_BLOCK_SIZE = 1 << 20  # with another size, a seed would give other damage
_SAMPLE_SIZE = 1 << 16  # bytes from which to judge whether a file is hex text
# How a container begins. The whole marker is in container/header.py, whose import would slow the start.
_CONTAINER_START = b"\x89AGC"


def in_blocks(stream: Readable) -> Iterator[Bytes]:
    return blocks(stream, _BLOCK_SIZE)


def spelt_bytes(source: Readable, is_said_to_be_hex: bool) -> tuple[Readable, bool]:
    """The bytes to damage, and whether they were spelt in hex.

    A hex container is damaged in the bytes that it spells. So is any hex text with --hex, since a container's start
    may be damaged already. Every other file is damaged as it is.
    """
    sample, stream = peek(source, _SAMPLE_SIZE)
    spelt_sample, looks_like_hex = hex.unwrapped(Joined(iter([sample])))
    if looks_like_hex and (is_said_to_be_hex or _starts_like_container(spelt_sample)):
        return hex.unwrapped(stream)
    return stream, False


def _starts_like_container(stream: Readable) -> bool:
    return read(stream, len(_CONTAINER_START)).tobytes() == _CONTAINER_START


def with_stretches(stream: Readable, damage: Damage, rng: np.random.Generator) -> Iterator[Bytes]:
    """The stream in blocks, after --truncate, --burst and --drop."""
    # The places depend on the length, which a pipe does not tell. So all of the input goes to a file first.
    with tempfile.TemporaryFile() as spool:
        total = sum(spool.write(block.data) for block in in_blocks(stream))
        spool.seek(0)
        kept = total - damage.truncate(total) if damage.truncate else total
        if kept < 0:
            raise AgcError(f"the input has {total} bytes, fewer than --truncate would cut off; ask for less")
        overwritten = []
        if damage.bursts:
            overwritten = channels.stretches(kept, damage.bursts.size(total), damage.bursts.number, rng)
        removed = [(kept, total)]
        if damage.drop:
            removed = channels.stretches(kept, damage.drop(total), 1, rng) + removed
        yield from channels.bytes_with_ranges(in_blocks(spool), overwritten, removed, rng)
