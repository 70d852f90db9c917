"""agc corrupt.

The input streams through the stages of damage/, each of which is left out if its options are not given:

    1. errors and erasures in each word, bare or inside a container;
    2. stretches of bytes cut off, overwritten or dropped;
    3. bytes changed at random. On bare words, --rate changes symbols instead, in stage 1.

All stages draw on one random generator as the data passes. What a seed does therefore depends on the order of the
draws, and on the sizes of the blocks.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial

import numpy as np

from agc.commands.damage.file_bytes import in_blocks, spelt_bytes, with_stretches
from agc.commands.files.outcomes import Outcome
from agc.commands.files.run import FileRun
from agc.commands.options.corrupt import CorruptOptions, Damage
from agc.formats.container import hex
from agc.io.output import Output
from agc.io.pipes import Source
from agc.io.streams import Joined, Readable
from agc.simulation import channels
from agc.support.arrays import Bytes
from agc.support.errors import AgcError


def run(options: CorruptOptions) -> int:
    files = FileRun(options.selection(), to_stdout=True)
    return files.finish(files.work_on_each("damaging", partial(_corrupt_file, options, files)))


def _corrupt_file(options: CorruptOptions, files: FileRun, source: Source) -> Outcome:
    with files.destinations.open(source) as output, _open_erasure_map(options, files, source) as erasure_map:
        stream: Readable = source
        is_hex_container = False
        if not options.form.is_raw:
            stream, is_hex_container = spelt_bytes(source, options.form.is_hex)
        is_text = options.form.is_text or is_hex_container
        if output.is_terminal and not is_text and not options.common.force:
            raise AgcError("binary output would go to the terminal; redirect it, or use -o")

        rng = np.random.default_rng(options.seed)
        if options.form.is_raw:
            output.write_promptly(_damage_bare_words(options, source, erasure_map, rng))
        else:
            blocks = _damage_file(options.damage, stream, rng)
            output.write_all(hex.to_hex(blocks) if is_hex_container else blocks)

        if erasure_map:
            erasure_map.keep()
        output.keep()
    return Outcome(source.path)


def _open_erasure_map(options: CorruptOptions, files: FileRun, source: Source) -> AbstractContextManager[Output | None]:
    if not options.erasure_map:
        return nullcontext()
    return files.destinations.open_extra(options.erasure_map, source)


def _damage_bare_words(
    options: CorruptOptions, source: Source, erasure_map: Output | None, rng: np.random.Generator
) -> Iterator[bytes | Bytes]:
    """Stages 1 and 2. Without stage 2, words come out as soon as they have come in."""
    from agc.commands.damage.bare_words import damaged_words  # only stage 1 needs kernels, which are slow to import

    words = damaged_words(source, options, erasure_map, rng)
    return with_stretches(Joined(words), options.damage, rng) if options.damage.has_stretches else words


def _damage_file(damage: Damage, stream: Readable, rng: np.random.Generator) -> Iterator[Bytes]:
    """All three stages, on a container or any other file."""
    if damage.has_counts:
        from agc.commands.damage.container_words import damaged_frames

        stream = Joined(damaged_frames(stream, damage.errors or 0, damage.erasures or 0, rng))
    blocks = with_stretches(stream, damage, rng) if damage.has_stretches else in_blocks(stream)
    return channels.bytes_with_rate(blocks, damage.rate, rng) if damage.rate else blocks
