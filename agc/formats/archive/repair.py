"""Verifying and repairing an archive: first the groups that are damaged themselves, and then the files."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace

from agc.formats.archive.catalogue import Group
from agc.formats.archive.opening import Archive, GroupLost, open_archive, open_group
from agc.formats.archive.survey import Chosen, Excerpt, Survey
from agc.formats.side_file import paths
from agc.formats.side_file.other_copy import other_copy
from agc.formats.side_file.paths import Matches, group_name
from agc.formats.side_file.repair import (
    Choice,
    check_place_of_copy,
    choose,
    choose_for_repair,
    copy_chosen,
    repair_chosen,
    require_some,
    verify_chosen,
)
from agc.formats.side_file.report import FileReport, PackedFiles, Report
from agc.formats.side_file.scan import SetState
from agc.formats.side_file.undo_record import Recorder, copy_file, run_of
from agc.io.folder import BASE_ITSELF, Entry, Folder
from agc.support.errors import AgcError
from agc.support.progress import Progress

_MOST_SOUGHT = 30 * 10**9  # bytes of a set that is gone altogether; each gigabyte would take megabytes of memory


def verify(
    path: str,
    *,
    base: str | None = None,
    deep: bool = False,
    only: Sequence[str] = (),
    oldest: float | None = None,
    memory: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Report:
    """Report on an archive, or on the share of it that is `oldest`, by when it was checked."""
    with open_archive(path, base, "read", progress) as archive:
        job = _ArchiveRun(Survey(archive, archive.scope, cluster, memory, progress), only, oldest, deep)
        groups = job.on_damaged_groups(lambda state: verify_chosen(state, choose(state), memory, progress))
        report = job.report(verify_chosen(job.scan, job.checked(choose(job.scan, only)), memory, progress), groups)
        if oldest is not None and report.ok:
            try:
                archive.catalogue.save()
            except OSError as error:
                cause = f"{archive.path} cannot keep the dates of its checks ({str(error.strerror).lower()})"
                raise AgcError(f"the oldest groups are intact, but {cause}; cure that, or verify all of it") from None
        return report


def repair(
    path: str,
    *,
    base: str | None = None,
    output: str | None = None,
    force: bool = False,
    only: Sequence[str] = (),
    copy: str | None = None,
    no_undo: bool = False,
    memory: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Report:
    """Repair an archive as one set. A cluster checks the groups, but all writing is done here, under one record."""
    with (
        open_archive(path, base, "repair" if output is None else "read", progress) as archive,
        other_copy(copy, archive.base, archive.scope.roots, output) as other,
    ):
        check_place_of_copy(output, archive.base)
        if output is not None:
            job = _ArchiveRun(Survey(archive, archive.scope, cluster, memory, progress), only, copy=other)
            return job.report(copy_chosen(job.portions(), output, force, no_undo, memory, progress), {})
        run = run_of("repair", archive.path, archive.base, archive.scope.roots, had_a_copy=other is not None)
        with closing(Recorder(None if no_undo else paths.undo_folder_of(archive.path), run)) as recorder:
            fetched = [] if other is None else _fetch_lost_groups(archive, other, recorder, progress)
            job = _ArchiveRun(Survey(archive, archive.scope, cluster, memory, progress), only, copy=other)
            choice = job.checked(choose_for_repair(job.scan, only, force))
            groups = job.on_damaged_groups(
                lambda state: repair_chosen(state, choose(state), False, recorder, memory, progress)
            )
            report = job.report(repair_chosen(job.scan, choice, force, recorder, memory, progress), groups, fetched)
        report.undo_record, report.undo_size = recorder.path, recorder.size
        return report


def _fetch_lost_groups(
    archive: Archive, copy: Folder, recorder: Recorder, progress: Progress | None
) -> list[FileReport]:
    """Take from the copy those that it has in the very same version."""
    home = paths.name_within(archive.base.path, os.path.realpath(archive.path)) or os.path.basename(archive.path)
    fetched = []
    for number in archive.lost:
        name = group_name(number)
        with suppress(GroupLost), open_group(copy.path_of(f"{home}/{name}"), copy) as side:
            group, unfinished = Group.of(side.index, side.layout.index_digest), paths.unfinished_name(name)
            if group.number == number and archive.lists(group):
                fetched.append(replace(_lost_group(archive, number), size=side.size, lost=[], is_repaired=True))
                archive.home.remove(unfinished)
                copy_file(copy.open_file(f"{home}/{name}", os.O_RDONLY), archive.home, unfinished)
                recorder.keep_group(archive.path_of(name), side.layout.index_digest, generation=0)
                archive.home.rename(unfinished, name)
                archive.home.sync(BASE_ITSELF)
    if fetched:
        archive.find_groups(progress)
    return fetched


def _lost_group(archive: Archive, number: int) -> FileReport:
    file = archive.home.file(group_name(number))
    size = 0 if file is None else file.size
    return FileReport(archive.path_of(group_name(number)), "damaged" if file else "missing", size, lost=[(0, size)])


def _oldest(archive: Archive, share: float) -> Iterator[Group]:
    """Yield the groups that were checked longest ago, until they make up this share of the data and the entries."""

    def weight(group: Group) -> int:
        return group.size + group.count + 1

    left = share * sum(map(weight, archive.groups))
    for group in sorted(archive.groups, key=lambda group: group.scrubbed):
        if left > 0:
            left -= weight(group)
            yield group


class _ArchiveRun:
    """Checks and scans what a run is about, and makes one report of it all."""

    def __init__(
        self,
        survey: Survey,
        only: Sequence[str],
        oldest: float | None = None,
        deep: bool = False,
        copy: Folder | None = None,
    ) -> None:
        self._survey = survey
        self._archive = archive = survey.archive
        self._only = only
        self._uncopied: list[Entry] = []
        catalogue = archive.catalogue
        if not any(catalogue.listed()) and sum(group.size for group in archive.groups) > _MOST_SOUGHT:
            place = f"nothing that {archive.path} protects is in {archive.base.path}"
            raise AgcError(f"{place}; check --base, and that the disk is mounted")
        self._chosen: Chosen = dict.fromkeys(archive.groups if oldest is None else _oldest(archive, oldest))
        has_new_name = False
        if only:
            matches = Matches(only, survey.scope.roots)
            named = {
                group: [entry.name for entry in catalogue.entries(group) if matches.has(entry.name, entry.is_folder)]
                for group in self._chosen
            }
            self._chosen = {group: None if deep else names for group, names in named.items() if names}
            self._named = {name for names in named.values() for name in names}
            has_new_name = any(matches.has(entry.name) for _, entry in catalogue.new())
        survey.check(self._chosen, deep)
        if has_new_name:  # it may be a file of any group that has moved
            survey.check_changes()
        self.scan, self._excerpt, _ = survey.scan(copy)

    def checked(self, choice: Choice) -> Choice:
        """Return the choice, unless it is empty for a reason other than that all is intact, or in a lost group."""
        return choice if self._chosen or self._archive.lost else require_some(choice, self._archive.path)

    def on_damaged_groups(self, work: Callable[[SetState], Report]) -> dict[Group, Report]:
        reports = {}
        for group, checked in self._survey.checked.items():
            if group in self._archive.groups and (checked.is_contradicted or (checked.is_damaged and not self._only)):
                with self._excerpt.state_of(group, self.scan.condition) as state:
                    reports[group] = report = work(state)
                report.files = []
                if checked.is_contradicted:
                    report.side_file.state, report.side_file.lost = "damaged", [(0, report.side_file.size)]
                group.is_spoilt |= bool(report.side_file.lost)
        return reports

    def portions(self) -> Iterator[tuple[SetState, Choice]]:
        """Yield what a copy is to have: what was scanned, and then the rest a group at a time."""
        choice, entries = self.checked(choose(self.scan, self._only)), self.scan.side.index.entries
        as_new = {each for each, entry in enumerate(entries) if entry.name in self._excerpt.unchecked}
        as_new = (as_new & choice.members) - self.scan.findings.keys()
        self._uncopied = [entries[each] for each in as_new]
        yield self.scan, choice._replace(members=choice.members - as_new)
        for group in list(self._chosen):
            if group.start == 0 and (names := {name for name, _, _ in self._intact_in(group)}):
                state = SetState(Excerpt(self._survey, names).side)
                members = {each for each, entry in enumerate(state.side.index.entries) if entry.name in names}
                yield state, Choice(members, [], set())

    def _intact_in(self, group: Group) -> Iterator[tuple[str, bool, int]]:
        """Yield the name, the kind and the size within this group of what is chosen and was not scanned."""
        for entry in self._archive.catalogue.entries(group):
            if entry.name not in self._survey.troubled and (not self._only or entry.name in self._named):
                yield entry.name, entry.is_folder, entry.size if group.part_of is None else group.size

    def _intact_files(self, reported: set[str]) -> Iterator[tuple[str, int]]:
        in_parts: Counter[str] = Counter()
        for group in self._chosen:
            for name, is_folder, size in self._intact_in(group):
                if group.part_of is not None and name not in reported:
                    in_parts[name] += size
                elif not is_folder and name not in reported:
                    yield name, size
        yield from in_parts.items()

    def report(self, report: Report, groups: dict[Group, Report], fetched: Sequence[FileReport] = ()) -> Report:
        """Widen the report on what was scanned to all that was chosen, and to the groups."""
        archive = self._archive
        for file in report.files:
            if file.state == "intact" and file.file in self._excerpt.unchecked:
                file.state = "new"
        # A lost group counts even with `only`, since it may have held anything.
        lost = [_lost_group(archive, number) for number in archive.lost]
        report.groups = [*fetched, *(each.side_file for each in groups.values()), *lost]
        matches = Matches(self._only, archive.scope.roots)
        files = [*report.files, *(FileReport(entry.name, "new", entry.size) for entry in self._uncopied)]
        for name, size in archive.catalogue.gone_with_their_groups() if lost else ():
            if not self._only or matches.has(name):
                files.append(FileReport(name, "missing", size, bad_bytes=size, lost=[(0, size)]))
        report.files = PackedFiles(files, self._intact_files({file.file for file in files}))
        report.group_count = len(archive.groups) + len(archive.lost)
        report.checked_groups = len(self._chosen)
        report.margin = min([report.margin, *(each.margin for each in groups.values())])
        if report.groups:
            whole = report.side_file
            whole.state = "damaged"
            whole.bad_bytes = sum(each.bad_bytes for each in report.groups)
            whole.unreadable = sum(each.unreadable for each in report.groups)
            whole.is_repaired = all(each.is_repaired for each in report.groups)
            whole.error = next((each.error for each in report.groups if each.error), None)
            if any(each.lost for each in report.groups):
                whole.lost, report.margin, report.is_partial = [(0, whole.size)], 0.0, False
        return report
