"""Writing the groups of a plan, and putting them to use.

A run that is killed leaves its finished groups, and the next one that has the same plan takes them over.
"""

from __future__ import annotations

import os
import shutil
import stat
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from agc.codes import registry
from agc.codes.base import Code
from agc.formats.archive.catalogue import Group, contents_of
from agc.formats.archive.opening import FIRST_RUN, Archive, GroupLost, open_group
from agc.formats.archive.plan import GroupPlan, PlannedGroup
from agc.formats.archive.survey import each_result
from agc.formats.side_file.format import Index, Membership, digest_of
from agc.formats.side_file.listing import Scope
from agc.formats.side_file.paths import UNFINISHED, group_name
from agc.formats.side_file.protect import new_side_file, permissions_for
from agc.formats.side_file.report import NoUndoRecord
from agc.formats.side_file.undo_record import Recorder
from agc.io.folder import BASE_ITSELF, Entry, Folder
from agc.support import heap
from agc.support.errors import AgcError
from agc.support.progress import Progress, begin

# It gets a new group's entries and their contents, and raises if that group must not be used.
Check = Callable[[PlannedGroup, list[Entry], list[bytes]], None]


@dataclass
class Means:
    """What a run works with."""

    memory: int | None
    cluster: str | None
    progress: Progress | None


class _WriteTask(NamedTuple):
    path: str
    base: str
    scope: Scope
    entries: list[Entry]
    code: str
    membership: Membership
    memory: int | None


def _write_group(task: _WriteTask) -> tuple[Group, list[Entry], list[bytes]]:
    """Write a group, and return what the catalogue needs of it."""
    with Folder(task.base) as base:
        if (found := _written_before(task, base)) is None:
            code = registry.stored_code(task.code)
            with new_side_file(
                task.path, base, task.scope, task.entries, code, task.memory, None, task.membership
            ) as new:
                new.scratch.publish(task.path, replace=True)
            found = new.index, new.layout.index_digest
    heap.give_back()
    entries = [entry._replace(size=task.membership.whole_size or entry.size) for entry in task.entries]
    return Group.of(*found), entries, contents_of(found[0])


def _written_before(task: _WriteTask, base: Folder) -> tuple[Index, bytes] | None:
    """Return the index and its digest, if a killed run has left this very group, and no file has changed since."""
    with suppress(GroupLost), open_group(task.path, base) as side:
        is_the_same = side.index.group == task.membership and side.is_whole_around_parity
        is_the_same = is_the_same and side.index.entries == [entry._replace(changed=0) for entry in task.entries]
        if is_the_same and max((entry.changed for entry in task.entries), default=0) < side.modified:
            return side.index, side.layout.index_digest
    return None


class GroupWriter:
    def __init__(
        self, archive: Archive, plan: GroupPlan, scope: Scope, code: Code, group_size: int, means: Means
    ) -> None:
        self._archive = archive
        self._plan = plan
        self._scope = scope
        self._code = code
        self._means = means
        self._waiting: list[Group] = []  # in the folder of unfinished work
        self._written: list[Group] = []
        # Nothing here is random, so that a run gives the same bytes wherever it is made, and however often.
        generation = 1 + max((group.generation for group in archive.found), default=0)
        facts = f"{generation} {code.name} {scope.roots!a} {scope.exclude!a}"
        stamps = {group.number: group.stamp for group in plan.kept}
        stamps |= {each.number: zlib.crc32(f"{facts} {each.start}".encode(), each.checksum) for each in plan.written}
        set_id = digest_of(repr(stamps).encode())[:8] if archive.newest is None else archive.membership.set_id
        self._membership = Membership(set_id, generation, group_size, dict(sorted(stamps.items())), number=0)

    def write(self, check: Check, is_first: bool) -> None:
        """Write the groups. Those of a first protect are put to use at once, since they replace nothing."""
        archive, plan, home = self._archive, self._plan, self._archive.home
        if not plan.written:
            return
        self._close_home_to_others()
        if home.status(UNFINISHED) is None:
            home.make_folder(UNFINISHED)
        if is_first and not archive.is_unfinished:
            os.close(home.create(FIRST_RUN))
            home.sync(UNFINISHED)
        advance = begin(self._means.progress, "protecting", sum(planned.size for planned in plan.written))
        archive.catalogue.drop_held()  # of an earlier attempt
        with closing(each_result(_write_group, self._tasks(), self._means.cluster)) as results:
            for number, (group, entries, contents) in enumerate(results):
                group.file, group.scrubbed = f"{UNFINISHED}/{group_name(group.number)}", time.time_ns()
                try:
                    check(plan.written[number], entries, contents)
                except Exception:
                    home.remove(group.file)
                    raise
                archive.catalogue.add_entries(group, entries, contents, is_held=True)
                self._written.append(group)
                if is_first:
                    archive.move_up([group])
                else:
                    self._waiting.append(group)
                advance(group.size)

    def finish(self, recorder: Recorder) -> None:
        """Put the new groups to use, remove those that are no longer needed, and keep the old ones for an undo."""
        archive, home, stamps = self._archive, self._archive.home, self._membership.stamps
        own = [group for group in archive.found if group.set_id == self._membership.set_id.hex()]
        dropped = [group_name(number) for number in sorted({*archive.lost, *(each.number for each in own)} - {*stamps})]
        dropped = [name for name in dropped if home.file(name) is not None]
        try:
            for group in self._waiting:
                path = archive.path_of(group_name(group.number))
                recorder.keep_group(path, bytes.fromhex(group.digest), self._membership.generation)
            for name in dropped:
                recorder.keep_group(archive.path_of(name), b"", self._membership.generation - (not self._written))
        except NoUndoRecord as error:
            raise AgcError(f"{archive.path} was not updated, since {error.strerror}; {error.cure}") from None
        archive.move_up(self._waiting)
        for name in dropped:
            home.remove(name)
        archive.catalogue.use_only([*self._plan.kept, *self._written])
        if home.status(UNFINISHED) is not None:
            shutil.rmtree(archive.path_of(UNFINISHED), ignore_errors=True)
            home.sync(BASE_ITSELF)

    def _tasks(self) -> Iterator[_WriteTask]:
        archive = self._archive
        folder, base = os.path.abspath(archive.path_of(UNFINISHED)), os.path.abspath(archive.base.path)
        for each in self._plan.written:
            membership = replace(self._membership, number=each.number, start=each.start, whole_size=each.whole_size)
            path, entries = os.path.join(folder, group_name(each.number)), each.entries(archive.catalogue)
            yield _WriteTask(path, base, self._scope, entries, self._code.name, membership, self._means.memory)

    def _close_home_to_others(self) -> None:
        """Keep out those who may not read all of the set. A group does not know the folders above its files."""
        readable = permissions_for(self._archive.catalogue.listed_permissions()) & 0o044
        with suppress(OSError):
            mode = stat.S_IMODE(os.stat(self._archive.path).st_mode)
            os.chmod(self._archive.path, mode & ~(0o070 * (not readable & 0o040) | 0o007 * (not readable & 0o004)))
