"""agc decode --raw."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from agc.codes import registry
from agc.codes.base import Code
from agc.commands import console
from agc.commands.batch import Outcome, Run, Selection, Source
from agc.commands.decode import load_map
from agc.decoders.batch import Batch, Steps
from agc.formats.bare import words as raw
from agc.formats.bare.recognition import words_of
from agc.support.errors import AgcError
from agc.support.lazy import Array
from agc.support.threads import in_order


@dataclass
class Settings:
    code: Code
    base: int | None
    decoder: str
    encoder: str
    radius: int | None
    emit: str
    trace: bool

    @cached_property
    def emitted(self) -> raw.Binary | raw.Text:
        return raw.side(self.code, self.emit != "message", self.base)


@dataclass
class _Decoded:
    output: Any
    counts: Counter[str]
    records: list[dict[str, Any]]
    trace: list[Steps] | None


def _records(code: Code, batch: Batch, received: Array, padding: int) -> list[dict[str, Any]]:
    records, changed = [], batch.changed(np.arange(len(received)), received)
    for word, (ok, erasures) in enumerate(zip(batch.ok.tolist(), batch.erasure_counts().tolist())):
        positions = np.flatnonzero(changed[word, padding:])
        record = {"ok": ok, "errors": len(positions), "erasures": erasures, "positions": positions.tolist()}
        if code.height > 1:
            record["columns"] = np.unique(positions // code.height).tolist()
        if batch.candidates is not None:
            record["list"] = [found[padding:].tolist() for found in batch.candidates[word] if not found[:padding].any()]
        records.append(record)
    return records


def _decode(settings: Settings, wants_records: bool, rows: raw.Rows) -> _Decoded:
    code, received = settings.code, rows.symbols
    trace: list[Steps] | None = [] if settings.trace else None
    needs_received = wants_records or settings.emit == "error" or rows.padding
    batch = code.correct(
        received.copy() if needs_received else received, rows.erased, settings.decoder, settings.radius, trace
    )
    if batch.words[:, : rows.padding].any():  # a correction in the part that was never sent
        batch.words[:], batch.ok[:], batch.errors[:] = received, False, 0
    if settings.emit == "message":
        symbols = code.messages_of(batch.words, settings.encoder)
    else:
        symbols = batch.words if settings.emit == "codeword" else code.arithmetic.subtract(received, batch.words)
    failed = None if batch.ok.all() else np.broadcast_to(~batch.ok[:, None], symbols.shape)
    if failed is not None and settings.emit == "error":
        symbols = np.where(failed, received, symbols)
    output = settings.emitted.render(raw.Rows(symbols, failed, rows.padding))
    counts = Counter(words=len(received), failed=int(np.count_nonzero(~batch.ok)), errors=int(batch.errors.sum()))
    counts["erasures"] = int(batch.erasure_counts() @ batch.ok)
    return _Decoded(output, counts, _records(code, batch, received, rows.padding) if wants_records else [], trace)


def run(selection: Selection, name: str, erasure_map: str | None, **options: Any) -> int:
    settings = Settings(registry.code(name), **options)
    code = settings.code
    if settings.trace and settings.decoder == "auto":
        settings.decoder = next((name for name in ("euclid", "voting") if name in code.offers()), "auto")
    if settings.trace and settings.decoder not in ("voting", "division", "euclid"):
        raise AgcError(
            f"--trace shows the steps of voting, division and euclid, not of {settings.decoder}; choose one of them"
        )
    if erasure_map and settings.base:
        raise AgcError("an erasure map names bytes of a binary file; in text write ? for an erasure")
    code.corrector(settings.decoder, settings.radius)
    if settings.encoder != "systematic":
        code.encoder(settings.encoder)
    batch = Run(
        selection,
        lambda path: path.removesuffix(".raw") if path.endswith(".raw") else path + ".out",
        lambda _: True,
        True,
    )
    bad_bytes = load_map(erasure_map, batch)

    def work(source: Source) -> Outcome:
        total: Counter[str] = Counter()
        with batch.open_output(source) as output:
            words = words_of(source, code, settings.base, bad_bytes)
            for decoded in in_order(lambda rows: _decode(settings, bool(selection.report), rows), words):
                output.write(decoded.output)
                for number, record in enumerate(decoded.records, total["words"]):
                    batch.report(source.path, {"word": number} | record)
                for steps in decoded.trace or ():
                    console.show(steps.title, console.table(steps.columns, steps.rows), "", stderr=True)
                total.update(decoded.counts)
            output.keep()
        if total["failed"]:
            return Outcome(
                console.LOST, f"{total['failed']} of {total['words']} words could not be decoded", record=None
            )
        summary = "decoded {}, with {} and {}".format(
            *(console.counted(total[noun + "s"], noun) for noun in ("word", "error", "erasure"))
        )
        return Outcome(console.OK, summary, bool(total["errors"] or total["erasures"]), None)

    return batch.finish(batch.each("decoding", work))
