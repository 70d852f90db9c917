"""The damage that `agc corrupt` does.

The input streams through these stages, each of which is left out if it was not asked for:

    1. errors and erasures in each word, bare or inside a container (word_damage.py);
    2. stretches of bytes cut off, overwritten or dropped;
    3. bytes changed at random. On bare words, the rate changes symbols instead, in stage 1.

Only stage 1 needs kernels, which are slow to import, so it is imported where it is used. All stages draw on one random
generator as the data passes. What a seed does therefore depends on the order of the draws, and on the sizes of the
blocks.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from agc.formats.container import hex
from agc.formats.container.marker import MARKER
from agc.io.pipes import Source
from agc.io.streams import Joined, Piece, Readable, blocks, peek, read
from agc.io.text import Pace
from agc.simulation import channels
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.api.codecs import Codec

_BLOCK_SIZE = 1 << 20  # with another size, a seed would give other damage
_SAMPLE_SIZE = 1 << 16  # bytes from which to judge whether a file is hex text
_CONTAINER_START = MARKER[:4]


class DamagePlan(NamedTuple):
    """This is the damage to do, with None for what was not asked for. A size is a function of the input's size."""

    rate: float | None
    errors: int | None
    erasures: int | None
    bursts: tuple[Callable[[int], int], int] | None  # their size, and their number
    drop: Callable[[int], int] | None
    truncate: Callable[[int], int] | None
    seed: int | None

    @property
    def has_stretches(self) -> bool:
        return any((self.bursts, self.drop, self.truncate))


def damaged_file(source: Readable, damage: DamagePlan, is_said_to_be_hex: bool) -> tuple[Iterator[Piece], bool]:
    """Return the pieces of a damaged copy of a container or any other file, and whether they are hex text.

    A hex container is damaged in the bytes that it spells. So is any text that is said to be hex, since a container's
    start may be damaged already. Every other file is damaged as it is.
    """
    rng = np.random.default_rng(damage.seed)
    stream: Readable
    sample, stream = peek(source, _SAMPLE_SIZE)
    spelt, is_hex = hex.unwrapped(Joined(iter([sample])))
    is_hex = is_hex and (is_said_to_be_hex or read(spelt, len(_CONTAINER_START)).tobytes() == _CONTAINER_START)
    if is_hex:
        stream, is_hex = hex.unwrapped(stream)
    if damage.errors is not None or damage.erasures is not None:
        from agc.api.word_damage import in_container

        stream = Joined(in_container(stream, damage.errors or 0, damage.erasures or 0, rng))
    pieces = _with_stretches(stream, damage, rng) if damage.has_stretches else blocks(stream, _BLOCK_SIZE)
    if damage.rate:
        pieces = channels.bytes_with_rate(pieces, damage.rate, rng)
    return hex.to_hex(pieces) if is_hex else pieces, is_hex


def damaged_words(
    source: Source, codec: Codec, damage: DamagePlan, write_map: Callable[[bytes], object] | None
) -> Iterator[Piece]:
    """Return the pieces of a damaged copy of bare words. `write_map` gets the erasure map of binary ones.

    Without stage 2, words come out as soon as they have come in.
    """
    from agc.api.word_damage import in_bare_words, in_device_frames
    from agc.formats.raw.binary import Side
    from agc.formats.raw.receiver import as_received, received_bits

    rng = np.random.default_rng(damage.seed)
    # What a seed does depends on the sizes of the parts, so the timing of a pipe must not decide those.
    is_typed = source.descriptor is not None and os.isatty(source.descriptor)
    pace = Pace(source.descriptor if damage.seed is None or is_typed else None)
    if codec.receiver.is_soft:
        raise AgcError("corrupt damages hard bits, and adds no noise to soft ones; use agc simulate --ebn0")
    if write_map and codec.receiver.bytes_per_bit:
        raise AgcError("the erasures of a file with one bit in each byte are not written down; leave out --bits")
    stream = received_bits(source, codec.receiver, is_capture=True).stream
    if isinstance(codec.words, Side):
        words = in_bare_words(stream, codec.words, pace, damage, write_map, rng)
    else:
        words = in_device_frames(stream, codec.words, damage, write_map, rng)
    words = as_received(words, codec.receiver)
    return _with_stretches(Joined(words), damage, rng) if damage.has_stretches else words


def _with_stretches(stream: Readable, damage: DamagePlan, rng: np.random.Generator) -> Iterator[Bytes]:
    """Yield the stream in blocks, after its end is cut off, its bursts are overwritten, and a stretch is dropped."""
    # The places depend on the length, which a pipe does not tell. So all of the input goes to a file first.
    with tempfile.TemporaryFile() as spool:
        total = sum(spool.write(block.data) for block in blocks(stream, _BLOCK_SIZE))
        spool.seek(0)
        kept = total - damage.truncate(total) if damage.truncate else total
        if kept < 0:
            raise AgcError(f"the input has {total} bytes, fewer than --truncate would cut off; ask for less")
        overwritten = []
        if damage.bursts:
            size, number = damage.bursts
            overwritten = channels.stretches(kept, size(total), number, rng)
        removed = [(kept, total)]
        if damage.drop:
            removed = channels.stretches(kept, damage.drop(total), 1, rng) + removed
        yield from channels.bytes_with_ranges(blocks(spool, _BLOCK_SIZE), overwritten, removed, rng)
