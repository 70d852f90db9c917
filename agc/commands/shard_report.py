"""What the commands on shards share: a report in words and as JSON, and the jobs of `verify` and `repair`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from agc.api.shard_files import ShardReport, ShardSet, loss_text, repair_set, verify_set
from agc.commands import console, status
from agc.commands.console import counted, ranges_text, unreadable_text
from agc.commands.file_run import FileRun
from agc.commands.outcomes import MARGIN_DECIMALS, Outcome, Record

_MOST_NAMED = 15  # files or numbers, so that a message stays short; the report has them all
_MOST_REPEATED = 4  # of those that were written, after the list of what was found


def verify(files: FileRun, shards: ShardSet) -> Outcome:
    with console.progress_bar(files.selection.quiet) as progress:
        report = verify_set(shards, progress)
    tell_left_out(report, files.selection.quiet)
    record = record_of(report)
    if not report.is_repairable:
        return Outcome(report.name, status.LOST, past_repair_text(report), record=record)
    margin = f"{counted(report.spare, 'more shard')} may be lost"
    if report.ok:
        return Outcome(
            report.name, status.OK, f"all {report.data + report.parity} shards are intact; {margin}", record=record
        )
    return Outcome(report.name, status.REPAIRABLE, f"repairable, with {damage_text(report)}; {margin}", record=record)


def repair(files: FileRun, shards: ShardSet) -> Outcome:
    selection = files.selection
    with console.progress_bar(selection.quiet) as progress:
        report = repair_set(shards, selection.output, selection.force, progress)
    files.keep_report_off([*report.numbers, *report.written])
    tell_left_out(report, selection.quiet)
    record = record_of(report) | {"repaired": bool(report.written), "written": report.written}
    if not report.is_repairable:
        summary = f"{past_repair_text(report)}; nothing was changed; agc join saves what is left"
        return Outcome(report.name, status.LOST, summary, record=record)
    summary = f"found {damage_text(report)}" if report.damaged or report.missing else "intact"
    written = _some(report.written) if len(report.written) <= _MOST_REPEATED else counted(len(report.written), "shard")
    summary += f"; wrote {written}" if report.written else "; nothing needed repair"
    return Outcome(report.name, summary=summary, is_notable=True, record=record)


def naming_its_files(shards: ShardSet, job: Callable[[], Outcome]) -> Outcome:
    """Do the job, for a set that its file's name does not tell from another."""
    outcome = job()
    outcome.summary = f"{shards}: {outcome.summary}"
    return outcome


def tell_left_out(report: ShardReport, quiet: bool) -> None:
    """Name the files that were left out. With too few shards they may be the cause, which -q does not hide."""
    if quiet and report.is_repairable:
        return
    for path, reason in list(report.left_out.items())[:_MOST_NAMED]:
        console.say(f"{path}: left out: {reason}")
    if len(report.left_out) > _MOST_NAMED:
        console.say(f"left out {counted(len(report.left_out) - _MOST_NAMED, 'more file')} (--report lists all)")


def record_of(report: ShardReport) -> Record:
    return {
        "kind": "shards",
        "size": report.size,
        "data": report.data,
        "parity": report.parity,
        "damaged": bool(report.damaged or report.missing) or not report.is_repairable,
        "shards": report.numbers,
        "damaged_shards": report.damaged,
        "missing": report.missing,
        "left_out": report.left_out,
        "needed": report.needed,
        "spare": report.spare,
        "margin": round(report.spare / report.parity, MARGIN_DECIMALS),
        "unreadable": report.unreadable,
        "lost": report.lost,
    }


def damage_text(report: ShardReport) -> str:
    """Return what was found, such as "1 damaged shard (a.02.ags) and 2 missing shards (0, 7)"."""
    kinds: dict[str, Sequence[object]] = {"damaged shard": report.damaged, "missing shard": report.missing}
    text = " and ".join(f"{counted(len(which), kind)} ({_some(which)})" for kind, which in kinds.items() if which)
    return f"{text}; {unreadable_text(report.unreadable)}" if report.unreadable else text


def past_repair_text(report: ShardReport) -> str:
    parts = [loss_text(report)]
    if report.lost:
        parts.append(f"lost bytes {ranges_text(report.lost, 3)}")
    if report.unreadable:
        parts.append(unreadable_text(report.unreadable))
    return "; ".join(parts)


def _some(items: Sequence[object]) -> str:
    more = f" and {len(items) - _MOST_NAMED} more" * (len(items) > _MOST_NAMED)
    return ", ".join(map(str, items[:_MOST_NAMED])) + more
