"""agc encode."""

import math
from collections.abc import Iterator
from typing import Any

from agc.codes import registry
from agc.codes.base import Code
from agc.commands.batch import SUFFIX, Outcome, Run, Selection, Source
from agc.commands.console import size_text
from agc.commands.output import STANDARD
from agc.formats import text
from agc.formats.bare import words as raw
from agc.formats.container import hex_form as hexdump
from agc.formats.container import writer
from agc.formats.streams import peek
from agc.support.errors import AgcError
from agc.support.threads import in_order

_FRAMING = 1.011  # what tags and headers add, at most, to a container of some size


def code_for_overhead(overhead: float) -> str:
    """The code of length 4096 that makes a container at most this much larger than its input."""
    if not 0.02 <= overhead <= 3:
        raise AgcError(f"an overhead of {overhead:.1%} is out of range; ask for 2% to 300%, or name a code")
    k = math.ceil(4096 * _FRAMING / (1 + overhead))
    # The curve's genus costs 120 checks. With few checks, two-byte Reed-Solomon symbols lose less.
    return f"hermitian:q=16,k={k}" if 4096 - k >= 256 else f"rs:n=4096,k={k},field=65536"


def _words(source: Source, code: Code, encoder: str, base: int | None, is_followed: bool) -> Iterator[Any]:
    messages, words = raw.side(code, False, base), raw.side(code, True, base)
    head, stream = peek(source, 4096)

    def work(rows: raw.Rows) -> Any:
        if rows.padding and is_followed:
            raise AgcError("its short last word would run into the next file's words; give -o a folder")
        return words.render(raw.Rows(code.encode_plain(rows.symbols, encoder), padding=rows.padding))

    try:
        yield from in_order(work, messages.read(stream))
    except AgcError as error:
        if base is None and text.hex_share(head) == 1:
            raise AgcError(
                f"the input looks like hex or decimal text; add --hex or --dec ({str(error).partition(';')[0]})"
            ) from None
        raise


def run(selection: Selection, name: str, encoder: str, is_raw: bool, base: int | None, burst: int | None) -> int:
    code = registry.code(name)
    code.encoder(encoder)
    suffix = ".raw" if is_raw else SUFFIX
    batch = Run(
        selection, lambda path: path + suffix, lambda file: bool(selection.output) or not file.endswith(SUFFIX), is_raw
    )
    if selection.output == STANDARD and len(batch.inputs) > 1 and not is_raw:
        raise AgcError("several containers cannot share one output; give -o a folder, or join the files with tar first")

    def work(source: Source) -> Outcome:
        with batch.open_output(source) as output:
            if output.is_terminal and base is None and not selection.force:
                raise AgcError("binary output would go to the terminal; redirect it, or use -o or --hex")
            is_followed = output.path == STANDARD and source.path != batch.inputs[-1][0]
            pieces = (
                _words(source, code, encoder, base, is_followed)
                if is_raw
                else writer.encode(source, code, encoder, burst)
            )
            for piece in hexdump.to_hex(pieces) if base and not is_raw else pieces:
                output.write(piece)
            path = output.keep()
        summary = f"{size_text(source.size)} to {size_text(output.size)}" + (f" in {path}" if path != STANDARD else "")
        outlasted = output.size // (2 if base else 1) * code.distance_bound * code.height // code.n
        if burst and burst > outlasted:
            summary += f"; it is too small for that --burst, and outlasts only about {size_text(outlasted)}"
        record = {"code": code.name, "output": path, "size": source.size, "output_size": output.size}
        return Outcome(summary=summary, is_notable=path != STANDARD or (burst or 0) > outlasted, record=record)

    return batch.finish(batch.each("encoding", work))
