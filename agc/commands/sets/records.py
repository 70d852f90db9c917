"""A report on a set, for scripts: its exit status and its JSON lines."""

from __future__ import annotations

from agc.commands import status
from agc.commands.files.outcomes import MARGIN_DECIMALS, Record
from agc.commands.wording import cause_and_cure
from agc.formats.side_file.report import FileReport, Report


def status_of(report: Report) -> int:
    if report.errors:
        return status.BAD_INPUT
    if report.lost:
        return status.LOST
    if report.damaged:
        return status.REPAIRABLE
    return status.EDITED if report.edited else status.OK


def file_record(file: FileReport, side_file: str) -> Record:
    record: Record = {
        "state": file.state,
        "kind": "folder" if file.is_folder else "file",
        "side_file": side_file,
        "ok": not file.lost and file.error is None,
        "size": file.size,
        "bad_bytes": file.bad_bytes,
        "unreadable": file.unreadable,
        "lost": file.lost,
        "repaired": file.is_repaired,
    }
    error = cause_and_cure(file.error) if file.error else None
    seldom = {"found_at": file.found_at, "output": file.output, "error": error, "doubt": file.doubt}
    return record | {key: value for key, value in seldom.items() if value is not None}


def side_file_record(report: Report) -> Record:
    """It speaks for the whole set too, or for the files of --only."""
    concerned = report.files if report.is_partial else report.all
    return file_record(report.side_file, report.side_file.file) | {
        "kind": "side_file",
        "ok": not (report.lost or report.errors),
        "damaged": bool(report.lost or any(file.state in ("damaged", "missing", "moved") for file in concerned)),
        "code": report.code,
        "margin": round(report.margin, MARGIN_DECIMALS),
        "undo_record": report.undo_record,
        "undo_size": report.undo_size,
    }


def lost_side_file_record(side_file: str, cause: str) -> Record:
    """For one that is too damaged to list its files."""
    record = file_record(FileReport(side_file, "damaged"), side_file)
    return record | {"kind": "side_file", "ok": False, "damaged": True, "margin": 0, "problems": [cause]}
