"""Making an archive, and bringing it up to date. Both plan some groups and write them."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace

from agc.codes import registry
from agc.codes.base import Code
from agc.codes.names import DEFAULT_CODE
from agc.formats.archive.opening import FIRST_RUN, FORMER, Archive, open_archive, read_archive
from agc.formats.archive.plan import GroupPlan, PlannedGroup
from agc.formats.archive.survey import Survey
from agc.formats.archive.writing import Check, GroupWriter, Means
from agc.formats.side_file import journal, paths
from agc.formats.side_file.listing import Listing, Scope
from agc.formats.side_file.matrix import require_suitable
from agc.formats.side_file.opening import locking
from agc.formats.side_file.paths import CATALOGUE, UNFINISHED, Matches, group_name
from agc.formats.side_file.protect import check_output, names_of_roots, output_for
from agc.formats.side_file.report import Protected
from agc.formats.side_file.scan import Scan
from agc.formats.side_file.strips import most_in_one_strip
from agc.formats.side_file.sums import BLOCK
from agc.formats.side_file.undo_record import Recorder, Run, run_of
from agc.formats.side_file.update import Suggestions, note_changes, refuse_a_slip, refuse_damage
from agc.io import system
from agc.io.folder import Entry, Folder
from agc.support.errors import AgcError

_USUAL_GROUP_SIZE = 1 << 30


def protect(
    roots: Sequence[str],
    output: str | None,
    means: Means,
    *,
    base: str | None = None,
    code: Code | None = None,
    group_size: int | None = None,
    exclude: Sequence[str] = (),
    force: bool = False,
) -> Protected:
    """Write the archive of these files and folders, or go on with one that was cut short."""
    output = output_for(roots, output).rstrip(system.SEPARATORS)
    base_path = paths.base_of(output, base)
    scope = Scope(names_of_roots(base_path, roots), list(exclude), lookalikes=frozenset())
    chosen_code = code or registry.code(DEFAULT_CODE)
    require_suitable(chosen_code)
    if group_size is not None and not BLOCK <= group_size < 1 << 60:
        raise AgcError(f"a group cannot hold {group_size} bytes; give a size from 64K up")
    with (
        _making_home(output, roots, force),
        locking(output, base_path, "protect", means.progress),
        Folder(base_path) as folder,
        read_archive(output, folder, means.progress, is_to_change=True) as archive,
    ):
        if not force:
            archive.refuse_half_a_conversion()
        is_begun = archive.newest is not None and archive.is_unfinished and archive.scope.roots == scope.roots
        is_forced_again = (
            is_begun and archive.home.status(FORMER) and group_size in (None, archive.membership.group_size)
        )
        if is_forced_again or (is_begun and not force):
            return _Update(archive, means, base, code, group_size, exclude, accept=()).run(dry_run=False, no_undo=True)
        if archive.newest is not None and not force:
            raise AgcError(f"{output} exists; add --update to take in changes, or --force to replace it unchecked")
        listing = archive.list_set(scope).complete()
        for group in archive.groups:
            archive.catalogue.remove_entries(group)
        group_size = group_size or min(_USUAL_GROUP_SIZE, most_in_one_strip(chosen_code))
        plan = GroupPlan(archive.catalogue, group_size, [], [], [], {})
        if not plan.written:
            plan.rewrite_the_smallest()
        writer = GroupWriter(archive, plan, scope, chosen_code, group_size, means)
        writer.write(lambda planned, entries, contents: None, is_first=archive.newest is None)
        writer.finish(Recorder(None, Run("protect", 0, False, "")))
        archive.catalogue.settle([])
        return _after(plan, archive, _summary(archive, chosen_code, listing))


@contextmanager
def _making_home(output: str, roots: Sequence[str], force: bool) -> Iterator[None]:
    """Make the folder of the groups. A plain side file that it replaces lies in it until the run has ended."""
    is_bare = os.path.isdir(output) and set(os.listdir(output)) <= {CATALOGUE, UNFINISHED}
    if not is_bare and not os.path.exists(os.path.join(output, FIRST_RUN)):
        check_output(output, roots, force)
    elif any(os.path.samefile(output, root) for root in roots):
        raise AgcError(f"{output} is to be protected, so it cannot hold the groups; name another directory with -o")
    if os.path.isdir(output):
        yield
        return
    above, leaf = os.path.split(output)
    aside, former = os.path.join(above, paths.unfinished_name(leaf)), os.path.join(output, FORMER)
    if replaces := os.path.isfile(output):
        system.replace(output, aside)
    os.mkdir(output)
    os.mkdir(os.path.dirname(former))
    if replaces:
        system.replace(aside, former)
    system.sync_folder(above)
    try:
        yield
    except (AgcError, OSError):
        if not any(map(paths.GROUP_NAME.fullmatch, os.listdir(output))):  # there is nothing to go on from
            if replaces:
                system.replace(former, aside)
            for remove, name in ((os.remove, FIRST_RUN), (os.rmdir, UNFINISHED), (os.rmdir, "")):
                with suppress(OSError):
                    remove(os.path.join(output, name))
            if replaces:
                system.replace(aside, output)
        raise


def update(
    path: str,
    means: Means,
    *,
    base: str | None = None,
    code: Code | None = None,
    group_size: int | None = None,
    exclude: Sequence[str] = (),
    accept: Sequence[str] = (),
    dry_run: bool = False,
    no_undo: bool = False,
) -> Protected:
    """Take in what has changed, by the rules for a side file, and make lost groups again."""
    with open_archive(path, base, "read" if dry_run else "protect", means.progress) as archive:
        archive.refuse_half_a_conversion()
        return _Update(archive, means, base, code, group_size, exclude, accept).run(dry_run, no_undo)


class _Unforeseen(Exception):
    """These files were not as they had been protected when their group was written, which the listing did not show."""

    def __init__(self, names: list[str]) -> None:
        self.names = names


class _Update:
    def __init__(
        self,
        archive: Archive,
        means: Means,
        base: str | None,
        code: Code | None,
        group_size: int | None,
        exclude: Sequence[str],
        accept: Sequence[str],
    ) -> None:
        self._archive = archive
        self._means = means
        self._code = code or archive.code
        self._scope = replace(archive.scope, exclude=list(dict.fromkeys([*archive.scope.exclude, *exclude])))
        self._accepted = Matches(accept, self._scope.roots)
        self._commands = Suggestions(archive.path, base, exclude, accept)
        require_suitable(self._code)
        if group_size not in (None, archive.membership.group_size):
            raise AgcError(
                f"the groups of {archive.path} keep their size; leave out --group-size, or start anew with -f"
            )

    def run(self, dry_run: bool, no_undo: bool) -> Protected:
        archive, catalogue, means = self._archive, self._archive.catalogue, self._means
        survey = Survey(archive, self._scope, means.cluster, means.memory, means.progress)
        survey.listing.complete()
        refuse_a_slip(archive.base, catalogue.entries, catalogue.listed, self._accepted, self._commands)
        survey.check_changes()
        try:
            return self._attempt_until_foreseen(survey, dry_run, no_undo)
        finally:
            if not dry_run:
                archive.home.remove_if_empty(UNFINISHED)

    def _attempt_until_foreseen(self, survey: Survey, dry_run: bool, no_undo: bool) -> Protected:
        while True:
            try:
                return self._attempt(survey, dry_run, no_undo)
            except _Unforeseen as unforeseen:
                names = unforeseen.names
            except OSError as error:
                name = paths.name_within(self._archive.base.path, str(error.filename))
                if error.errno not in system.MEDIUM_ERRORS or name is None or not survey.groups_of(name):
                    raise
                names = [name]
            if survey.troubled.issuperset(names):
                path, repair = self._archive.base.path_of(names[0]), self._commands.repair(names)
                raise AgcError(f"{path} is damaged, so nothing was updated; first run {repair}")
            survey.troubled.update(names)  # for the scan to judge

    def _attempt(self, survey: Survey, dry_run: bool, no_undo: bool) -> Protected:
        archive, catalogue, means = self._archive, self._archive.catalogue, self._means
        goes_on = archive.is_unfinished  # with the first protect
        scan, _, listing = survey.scan(lists_new=not goes_on)
        refuse_damage(scan, listing, self._accepted, self._commands, means.memory, means.progress)
        changes = _summary(archive, self._code, listing)
        note_changes(changes, scan, listing, *catalogue.totals())
        changes.lost_groups = [] if goes_on else [archive.path_of(group_name(number)) for number in archive.lost]
        changes.deleted_files += [name for name, _ in catalogue.gone_with_their_groups()] if archive.lost else []
        plan = self._plan(survey, scan, changes)
        run = run_of("update", archive.path, archive.base, archive.scope.roots)
        recorder = Recorder(None if no_undo else paths.undo_folder_of(archive.path), run)
        if not dry_run:
            writer = GroupWriter(archive, plan, self._scope, self._code, archive.membership.group_size, means)
            with closing(recorder):
                writer.write(self._checker(changes), is_first=goes_on and len(plan.kept) == len(archive.groups))
                writer.finish(recorder)
            journal.remove(scan.side)
            catalogue.settle(name for names in survey.changed.values() for name in names)
        return replace(_after(plan, archive, changes), undo_record=recorder.path, undo_size=recorder.size)

    def _plan(self, survey: Survey, scan: Scan, changes: Protected) -> GroupPlan:
        archive, catalogue = self._archive, self._archive.catalogue
        is_recoded = self._code.name != archive.code.name
        stale = {group for group in archive.groups if group.is_spoilt or is_recoded}
        entries = scan.side.index.entries
        names = {scan.old_spellings.get(name := entries[member].name, name) for member in scan.findings}
        for _, entry, listed in catalogue.pairs(only_changed=True) if survey.changed else ():
            if listed is None or listed._replace(changed=entry.changed) != entry:
                names.add(entry.name)
        # The parts of a file go together.
        names.update(group.file_of_part for group in stale if group.file_of_part is not None)
        stale.update(group for name in names for group in survey.groups_of(name))
        plan = GroupPlan(
            catalogue, archive.membership.group_size, archive.groups, stale, archive.lost, changes.moved_files
        )
        # Unless one of the old numbers is written, the loss of all that is written would go unnoticed.
        has_changes = plan.written or stale or archive.lost or self._scope.exclude != archive.scope.exclude
        if has_changes and archive.membership.stamps.keys().isdisjoint(planned.number for planned in plan.written):
            plan.rewrite_the_smallest()
        return plan

    def _checker(self, changes: Protected) -> Check:
        """Return what compares a new group with what its files held before."""
        catalogue, accepted = self._archive.catalogue, self._accepted
        old_names = {new: old for old, new in changes.moved_files.items()}
        edited = set(changes.edited_files)

        def check(planned: PlannedGroup, entries: list[Entry], contents: list[bytes]) -> None:
            wrong = []
            for entry, content in zip(entries, contents):
                old_name = old_names.get(entry.name, entry.name)
                if (entry.name in edited and entry.name not in old_names) or entry.is_folder:
                    continue
                before = catalogue.content(old_name, planned.start)
                known = [before] if before else catalogue.lost_contents(entry, planned.start)
                if not known or content in known:
                    continue
                if accepted.has(entry.name) or accepted.has(old_name):
                    if before is not None and old_name not in edited:
                        edited.add(old_name)
                        changes.edited_files.append(old_name)
                elif before is None:
                    path, accept = self._archive.base.path_of(entry.name), self._commands.accept_names([entry.name])
                    raise AgcError(
                        f"{path} is damaged and its group is lost, so nothing was updated; put back a good copy of it, "
                        f"or keep it as it is with {accept}"
                    )
                else:
                    wrong.append(old_name)
            if wrong:
                raise _Unforeseen(wrong)

        return check


def _summary(archive: Archive, code: Code, listing: Listing) -> Protected:
    return Protected(archive.path, 0, code.name, *archive.catalogue.totals(is_listed=True), listing.skipped)


def _after(plan: GroupPlan, archive: Archive, summary: Protected) -> Protected:
    written = len(plan.written)
    return replace(summary, side_size=archive.size, group_count=len(plan.kept) + written, written_groups=written)
