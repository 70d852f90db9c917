"""Bringing a side file up to date. New parity over damage would make the damage last for ever.

So an update stops at any file that may be damaged, until that is repaired or accepted. Each refusal names the
commands that lead on, and none of them touches another file.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from agc.codes.base import Code
from agc.formats.side_file import journal, paths
from agc.formats.side_file.condition import is_exact_copy
from agc.formats.side_file.format import Index
from agc.formats.side_file.listing import Listing
from agc.formats.side_file.opening import open_side_file
from agc.formats.side_file.paths import Matches, parked_name, pattern_for
from agc.formats.side_file.protect import list_set, new_side_file, summary_of
from agc.formats.side_file.report import NameClash, NoUndoRecord, Protected
from agc.formats.side_file.scan import Scan, scan_set
from agc.formats.side_file.undo_record import Recorder, run_of
from agc.io.atomic import remove_leftover
from agc.io.folder import Entry, Folder
from agc.support.errors import AgcError
from agc.support.layout import counted
from agc.support.progress import Progress
from agc.support.shell import suggested

_MOST_NAMED = 200  # in one command; the next update names the others
_SMALLEST_CUT = 4096  # bytes; a smaller file that loses half of its size is nothing unusual


def update(
    path: str,
    *,
    base: str | None = None,
    code: Code | None = None,
    exclude: Sequence[str] = (),
    accept: Sequence[str] = (),
    dry_run: bool = False,
    no_undo: bool = False,
    memory: int | None = None,
    progress: Progress | None = None,
) -> Protected:
    """Take in the files that were added, edited, moved or deleted, and those that `accept` matches even if damaged."""
    with open_side_file(path, base, "read" if dry_run else "protect", progress) as side:
        if not dry_run:
            remove_leftover(os.path.realpath(side.path))
        scope = side.index.scope
        scope = replace(scope, exclude=list(dict.fromkeys([*scope.exclude, *exclude])))
        code = code or side.index.matrix.code
        listing = list_set(side.folder, scope, side.path)
        accepted = Matches(accept, scope.roots)
        commands = Suggestions(side.path, base, exclude, accept)
        refuse_a_slip(side.folder, lambda: side.index.entries, listing.entries.values, accepted, commands)
        scan = scan_set(side, progress)
        refuse_damage(scan, listing, accepted, commands, memory, progress)
        sizes = [entry.size for entry in side.index.entries if not entry.is_folder]
        protected = summary_of(listing, side.path, side.layout.size, code)
        note_changes(protected, scan, listing, len(sizes), sum(sizes))
        if dry_run:
            return protected

        run = run_of("update", side.path, side.folder, scope.roots)
        recorder = Recorder(None if no_undo else paths.undo_folder_of(side.path), run)
        entries = list(listing.entries.values())
        with closing(recorder), new_side_file(side.path, side.folder, scope, entries, code, memory, progress) as new:
            _refuse_new_damage(scan, new.index, accepted, commands)
            try:
                if new.layout != side.layout:  # or else the old one holds nothing that the new one lacks
                    recorder.keep_side_file(side.path, new.layout.index_digest)
            except NoUndoRecord as error:
                raise AgcError(f"{side.path} was not updated, since {error.strerror}; {error.cure}") from None
            new.scratch.publish(os.path.realpath(side.path), replace=True)
            journal.remove(side)
    return replace(protected, side_size=new.layout.size, undo_record=recorder.path, undo_size=recorder.size)


# What is taken in.


def note_changes(protected: Protected, scan: Scan, listing: Listing, count: int, size: int) -> None:
    """Fill in what an update takes in. The set had this count of files, and this size."""
    entries = scan.side.index.entries
    old_names = [scan.old_spellings.get(entry.name, entry.name) for entry in entries]
    before = {name: entry for name, entry in zip(old_names, entries) if not entry.is_folder}
    now = {entry.name: entry for entry in listing.entries.values() if not entry.is_folder}
    moved = {name: entry.name for name, entry in before.items() if name != entry.name}
    changed = set()
    for member, finding in scan.findings.items():
        changed.add(old_names[member])
        if finding.state == "moved" and finding.own is not None:
            moved[old_names[member]] = finding.own.name
    protected.added_files = [name for name in now if name not in before]
    protected.edited_files = [name for name in before if name in changed and name in now]
    protected.deleted_files = [name for name in before if name not in now]
    protected.moved_files = {name: new_name for name, new_name in moved.items() if new_name in now}

    cut = [name for name in protected.edited_files if name not in moved and _is_cut(before[name].size, now[name].size)]
    if cut:
        sizes = f"from {before[cut[0]].size} bytes to {now[cut[0]].size}"
        others = f", and {counted(len(cut) - 1, 'other file')} by over half" if cut[1:] else ""
        protected.warnings.append(f"{cut[0]} has shrunk {sizes}{others}")
    gone = [name for name in protected.deleted_files if name not in protected.moved_files]
    share = sum(before[name].size for name in gone) / max(size, 1)
    if 2 * len(gone) > count or 2 * share > 1:
        protected.warnings.append(f"{len(gone)} of {counted(count, 'file')} gone, with {share:.0%} of the data")


def _is_cut(size: int, new_size: int) -> bool:
    return 2 * new_size < size and (size > _SMALLEST_CUT or new_size == 0)


# What stops it.


@dataclass
class Suggestions:
    """The commands that a refusal suggests, with the options that this run was given."""

    side_file: str
    base: str | None
    exclude: Sequence[str]
    accepted: Sequence[str]

    def repair(self, names: Sequence[str] = (), flags: str = "") -> str:
        only = [pattern_for(name) for name in names[:_MOST_NAMED]]
        return suggested(f"repair{flags}", self.side_file, self.base, only=only)

    def accept(self, patterns: Sequence[str]) -> str:
        accept = [*self.accepted, *patterns]
        return suggested("protect --update", self.side_file, self.base, exclude=self.exclude, accept=accept)

    def accept_names(self, names: Sequence[str]) -> str:
        return self.accept([pattern_for(name) for name in names[:_MOST_NAMED]])


class _Suspect(NamedTuple):
    """A file that may be this member with damage, and the flags and the name with which `repair` gets that back."""

    name: str
    member: int
    complaint: str
    flags: str
    only: str


_DAMAGED = "is damaged"


Entries = Callable[[], Iterable[Entry]]


def refuse_a_slip(folder: Folder, before: Entries, now: Entries, accepted: Matches, commands: Suggestions) -> None:
    """Refuse an --accept that matches nothing, and a set that is all gone, as with a disk that is not mounted."""
    path = commands.side_file
    if commands.accepted and not any(accepted.has(entry.name) for entry in chain(now(), before())):
        raise AgcError(f"--accept matches nothing in {path}; check it against the names that verify lists")
    had_files = any(not entry.is_folder for entry in before())
    has_files = any(not entry.is_folder for entry in now())
    is_empty = (had_files and not has_files) or (any(before()) and not any(now()))
    if is_empty and not any(accepted.has(entry.name) for entry in before()):
        raise AgcError(
            f"nothing that {path} protects is in {folder.path}; check --base, or try {commands.repair()}; "
            f"if it is gone on purpose, run {commands.accept(['*'])}"
        )


def _suspects(scan: Scan, listing: Listing, accepted: Matches, commands: Suggestions) -> Iterator[_Suspect]:
    side = scan.side
    entries = side.index.entries
    elsewhere = " -o recovered"  # for a file whose own name is taken
    for name, (_, member, is_likely) in scan.damaged_copies.items():
        if name in listing.entries and not accepted.has(name):
            original = entries[member].name
            flags = "" if is_likely or scan.findings[member].state != "edited" else elsewhere
            yield _Suspect(name, member, f"may be a damaged copy of {original}", flags, name if is_likely else original)
    for member, finding in scan.findings.items():
        own = finding.own
        if own is None:
            continue
        if own.name == parked_name(entries[member].name):
            raise AgcError(f"a repair was cut short, so nothing was updated; first run {commands.repair()}")
        name = own.name
        if name not in listing.entries or accepted.has(name) or accepted.has(entries[member].name):
            continue
        if isinstance(finding.error, NameClash):
            yield _Suspect(name, member, "may hold a file whose name differs only in case", elsewhere, name)
        elif finding.error is not None:
            raise finding.error
        elif finding.state == "edited":
            if finding.doubt is not None and name not in scan.damaged_copies:
                yield _Suspect(name, member, f"has changed, which {finding.doubt}", " -f", name)
        elif side.reader.origin(member).source != own.name or not is_exact_copy(scan.condition, member, own):
            yield _Suspect(name, member, _DAMAGED, "", name)


def refuse_damage(
    scan: Scan,
    listing: Listing,
    accepted: Matches,
    commands: Suggestions,
    memory: int | None,
    progress: Progress | None,
) -> None:
    """Refuse the files that may be damaged, and suggest a repair only for those that it can restore."""
    suspects = list(_suspects(scan, listing, accepted, commands))
    if not suspects:
        return
    side, condition = scan.side, scan.condition
    is_wanted = condition.is_bad_block & condition.blocks_of(suspect.member for suspect in suspects)
    lost = set(condition.members_with(scan.recover(is_wanted, None, memory, progress).is_lost))
    curable = [suspect for suspect in suspects if suspect.member not in lost]
    first = (curable or suspects)[0]
    alike = [suspect for suspect in curable or suspects if suspect.flags == first.flags]
    names = list(dict.fromkeys(suspect.name for suspect in alike))
    cause = f"{side.folder.path_of(first.name)} {first.complaint}"
    cause += f", like {counted(len(names) - 1, 'other file')}" if names[1:] else ""
    accept = commands.accept_names(names)
    if not curable:
        changed = counted(len(scan.findings), "file")
        raise AgcError(
            f"{cause}, and with {changed} changed or gone that is past repair, so nothing was updated; put back a good "
            f"copy of it, or enough of the others for {commands.repair([first.only], first.flags)}; "
            f"or keep it as it is with {accept}"
        )
    # A file would move back if its old name were in the command too. The next update names those left out for that.
    old_names = {name for each in alike if (name := side.index.entries[each.member].name) != each.only}
    only = [each.only for each in alike if each.only not in old_names] or [first.only]
    repair = commands.repair(list(dict.fromkeys(only)), first.flags)
    if first.complaint == _DAMAGED:
        cause += ", though it may be an edit that kept its time"
    raise AgcError(
        f"{cause}, so nothing was updated; get the protected version back with {repair}; "
        f"or keep it as it is with {accept}"
    )


def _refuse_new_damage(scan: Scan, new: Index, accepted: Matches, commands: Suggestions) -> None:
    """Refuse a file that was right in the scan, and has been read otherwise since."""
    old = scan.side.index
    member_named = {entry.name: member for member, entry in enumerate(new.entries)}
    for member, entry in enumerate(old.entries):
        finding = scan.findings.get(member)
        file = entry if finding is None else None if finding.state == "edited" else finding.own
        if file is None or (name := file.name) not in member_named:
            continue
        now = new.digests[new.matrix.blocks(new.matrix.whole(member_named[name]))]
        is_right = np.array_equal(now, old.digests[old.matrix.blocks(old.matrix.whole(member))])
        if not is_right and not accepted.has(name) and not accepted.has(entry.name):
            path = scan.side.folder.path_of(name)
            raise AgcError(f"{path} {_DAMAGED}, so nothing was updated; first run {commands.repair([file.name])}")
