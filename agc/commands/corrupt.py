"""agc corrupt."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from agc.codes import registry
from agc.commands.batch import Outcome, Run, Selection, Source
from agc.commands.output import Output
from agc.formats.container import hex_form as hexdump
from agc.formats.streams import Joined, Readable, blocks, peek, read
from agc.simulation import channels
from agc.support.errors import AgcError
from agc.support.lazy import Array

_BLOCK = 1 << 20
Size = Callable[[int], int]  # bytes, given the size of the input


@dataclass
class Damage:
    errors: int | None
    erasures: int | None
    rate: float | None
    burst: tuple[Size, int] | None
    drop: Size | None
    truncate: Size | None


def _raw_words(
    source: Readable, name: str, base: int | None, damage: Damage, rng: np.random.Generator, erasure_map: Output | None
) -> Iterator[Any]:
    from agc.formats.bare import words as raw
    from agc.formats.bare.recognition import words_of

    code = registry.code(name)
    side, offset = raw.side(code, True, base), 0
    if damage.erasures and base is None and (erasure_map is None or code.field_spec.order == 2):
        cure = "use --hex or --dec" + (
            ", or write them down with --erasure-map FILE" if code.field_spec.order > 2 else ""
        )
        raise AgcError(f"raw binary cannot mark an erasure; {cure}")
    for rows in words_of(source, code, base):
        words = rows.symbols[:, rows.padding :].copy()
        height = code.height if words.shape[1] % code.height == 0 else 1
        erased = channels.with_counts(
            code.arithmetic, words, height, damage.errors or 0, damage.erasures or 0, rng, rows.erased
        )
        channels.with_rate(code.arithmetic, words, damage.rate or 0, rng)
        if erasure_map and erased is not None and isinstance(side, raw.Binary):
            size = side.symbol_bytes
            erasure_map.write("".join(f"{(offset + i) * size} {size}\n" for i in np.flatnonzero(erased)).encode())
        offset += words.size
        yield side.render(raw.Rows(words, erased))


def _with_ranges(stream: Readable, damage: Damage, rng: np.random.Generator) -> Iterator[Array]:
    with tempfile.TemporaryFile() as spool:  # the places depend on the length, which a pipe does not tell
        total = sum(spool.write(block.data) for block in blocks(stream, _BLOCK))
        spool.seek(0)
        kept = total - damage.truncate(total) if damage.truncate else total
        if kept < 0:
            raise AgcError(f"the input has {total} bytes, fewer than --truncate would cut off; ask for less")
        overwritten = channels.stretches(kept, damage.burst[0](total), damage.burst[1], rng) if damage.burst else []
        dropped = channels.stretches(kept, damage.drop(total), 1, rng) if damage.drop else []
        yield from channels.bytes_with_ranges(blocks(spool, _BLOCK), overwritten, [*dropped, (kept, total)], rng)


def _spelt_bytes(source: Readable, is_hex: bool) -> tuple[Readable, bool]:
    """A hex container is damaged in the bytes that it spells. Any other file is damaged as it is."""
    head, stream = peek(source, 1 << 16)
    spelt, looks_hex = hexdump.unwrapped(Joined(iter([head])))
    if looks_hex and (is_hex or read(spelt, 4).tobytes() == b"\x89AGC"):
        return hexdump.unwrapped(stream)
    return stream, False


def run(
    selection: Selection,
    damage: Damage,
    name: str,
    is_raw: bool,
    base: int | None,
    seed: int | None,
    erasure_map: str | None,
) -> int:
    if all(value is None for value in vars(damage).values()):
        raise AgcError("no damage was asked for; give --rate, --errors, --erasures, --burst, --drop or --truncate")
    if erasure_map and not (is_raw and base is None and damage.erasures):
        raise AgcError("--erasure-map records the --erasures of raw binary words; add those options or leave it out")
    rng, batch = (np.random.default_rng(seed), Run(selection, lambda path: path, lambda _: False, to_stdout=True))

    def work(source: Source) -> Outcome:
        with ExitStack() as stack:
            output = stack.enter_context(batch.open_output(source))
            record = stack.enter_context(Output(erasure_map, selection.force, source.stat)) if erasure_map else None
            stream, is_hex = (source, False) if is_raw else _spelt_bytes(source, bool(base))
            if output.is_terminal and not (base or is_hex or selection.force):
                raise AgcError("binary output would go to the terminal; redirect it, or use -o")
            if is_raw:
                stream = Joined(_raw_words(stream, name, base, damage, rng, record))
            elif damage.errors is not None or damage.erasures is not None:
                from agc.commands.corrupt_words import in_container

                stream = Joined(in_container(stream, damage.errors or 0, damage.erasures or 0, rng))
            is_ranged = damage.burst or damage.drop or damage.truncate
            pieces = _with_ranges(stream, damage, rng) if is_ranged else blocks(stream, _BLOCK)
            if damage.rate and not is_raw:
                pieces = channels.bytes_with_rate(pieces, damage.rate, rng)
            for piece in hexdump.to_hex(pieces) if is_hex else pieces:
                output.write(piece)
            if record:
                record.keep()
            output.keep()
        return Outcome()

    return batch.finish(batch.each("damaging", work))
