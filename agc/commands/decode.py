"""agc decode and agc verify, on containers."""

import os
from contextlib import ExitStack
from functools import cache
from typing import Any

from agc.commands import console
from agc.commands.batch import SUFFIX, Outcome, Run, Selection, Source, closing_table, open_source, worst
from agc.commands.console import LOST, OK, REPAIRABLE
from agc.commands.output import STANDARD, Output
from agc.formats.container import reader
from agc.formats.erasure_map import ErasureMap, read_map
from agc.support.errors import AgcError

_MOST_RANGES = 8  # in a message; the report has them all


def load_map(path: str | None, batch: Run) -> ErasureMap | None:
    if path is None:
        return None
    if len(batch.inputs) > 1:
        raise AgcError("an erasure map describes one file; decode the files one at a time")
    with open_source(path) as source:
        try:
            return read_map(source)
        except AgcError as error:
            raise AgcError(f"{path}: {error}") from None


def _original_name(path: str) -> str:
    if not _is_container(path) or os.path.basename(path) == SUFFIX:
        raise AgcError(f"its name does not end in {SUFFIX}, so the output has none; give one with -o")
    return path[: -len(SUFFIX)]


def _is_container(name: str) -> bool:
    return name.lower().endswith(SUFFIX)


def _record(account: reader.Account) -> dict[str, Any]:
    return {
        "errors": account.errors,
        "erasures": account.erasures,
        "lost": account.lost,
        "damaged": account.is_damaged or not account.ok,
        "margin": round(account.margin, 4) if account.ok else 0,
        "code": account.code,
        "size": account.size,
        "problems": account.problems,
    }


def _damage(account: reader.Account) -> str:
    counts = [f"{count} {noun}" for count, noun in ((account.errors, "wrong"), (account.erasures, "missing")) if count]
    return f"{' and '.join(counts)} symbols" if counts else "damage outside the data"


def _loss(account: reader.Account) -> str:
    ranges = [f"{start}-{'end' if end is None else end - 1}" for start, end in account.lost[:_MOST_RANGES]]
    if len(account.lost) > _MOST_RANGES:
        ranges.append(f"and {len(account.lost) - _MOST_RANGES} more ranges (--report lists all)")
    return "; ".join(account.problems[:1] + ([f"past repair: lost bytes {', '.join(ranges)}"] if ranges else []))


def run(selection: Selection, decoder: str, radius: int | None, erasure_map: str | None) -> int:
    batch = Run(selection, _original_name, _is_container)
    bad_bytes = load_map(erasure_map, batch)

    def work(source: Source) -> Outcome:
        with ExitStack() as stack:

            @cache
            def output() -> Output:  # not before the input has proved to be a container
                return stack.enter_context(batch.open_output(source))

            account = reader.decode(source, lambda *frame: output().write_at(*frame), bad_bytes, decoder, radius)
            output().skip_to(account.size)
            path = output().keep() if account.ok else batch.keep_partial(output())
        record = _record(account) | {"output": path}
        if not account.ok:
            return Outcome(
                LOST, _loss(account) + (f"; what was saved is in {path}" if path != STANDARD else ""), record=record
            )
        summary = f"restored {console.size_text(account.size)}" + (f" to {path}" if path != STANDARD else "")
        if account.is_damaged:
            summary += f", repairing {_damage(account)}"
        return Outcome(OK, summary, account.is_damaged or path != STANDARD, record)

    return batch.finish(batch.each("decoding", work))


def verify(selection: Selection, decoder: str, erasure_map: str | None) -> int:
    batch = Run(selection, _original_name, _is_container)
    bad_bytes = load_map(erasure_map, batch)

    def work(source: Source) -> Outcome:
        account = reader.decode(source, lambda offset, data: None, bad_bytes, decoder)
        if not account.ok:
            return Outcome(LOST, _loss(account), record=_record(account))
        state = f"repairable, with {_damage(account)}" if account.is_damaged else "intact"
        summary = f"{state}; {int(100 * account.margin)}% of the margin is left"
        return Outcome(REPAIRABLE if account.is_damaged else OK, summary, record=_record(account))

    outcomes = batch.each("verifying", work)
    failed = [(path, outcome) for path, outcome in outcomes if outcome.status == console.BAD_INPUT]
    if selection.quiet or selection.report == STANDARD or failed == outcomes[:1] == outcomes:
        for path, outcome in failed:
            console.say(f"{path}: {outcome.summary}")
    elif len(outcomes) == 1:
        print(console.plain(f"{outcomes[0][0]}: {outcomes[0][1].summary}"))
    else:
        console.show(*closing_table(outcomes))
    return worst(outcomes)
