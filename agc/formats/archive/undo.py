"""Undoing a run on an archive. Its files are put back as for any set, and its groups here."""

from __future__ import annotations

import filecmp
import os
from functools import cached_property

from agc.formats.archive.opening import read_archive
from agc.formats.archive.survey import Survey
from agc.formats.side_file import undo_record as steps
from agc.formats.side_file.opening import index_digests_in
from agc.formats.side_file.undo import ChangedSince, Undoing
from agc.io.folder import Folder


class UndoingGroups(Undoing):
    def _put_back(self, number: int, step: steps.Step) -> None:
        if not isinstance(step, steps.GroupReplaced):
            super()._put_back(number, step)
            return
        path, kept = self._paths_of(step)
        with self._trying(number, path):
            if step.generation and self._generation > step.generation:  # a later update counts on this one's groups
                raise ChangedSince
            if self._lacks_an_old_group:
                raise ValueError(kept)
            is_new, is_kept = self._is_new(step), os.path.isfile(kept)
            if os.path.exists(path) and not is_new:
                if is_kept and not filecmp.cmp(kept, path, shallow=False):
                    raise ChangedSince
                return  # the run did not get so far, or an undo that was killed has put it back
            if is_new and step.generation and not self._is_restorable:
                self._keep_copy(os.open(path, os.O_RDONLY), step.group)
            if not is_kept and not is_new:
                return
            above, home = os.path.split(os.path.realpath(self._side_file))
            with Folder(above) as folder:  # which copes with an archive that is read-only
                if is_kept:
                    records = os.path.basename(os.path.dirname(kept))
                    folder.rename(f"{records}/{os.path.basename(kept)}", f"{home}/{step.group}")
                else:
                    folder.remove(f"{home}/{step.group}")
                    self._undone.removed.append(path)
                folder.sync(home)
            self._undone.put_back.append(path)

    def _paths_of(self, step: steps.GroupReplaced) -> tuple[str, str]:
        """Return the path of the group, and that of the old one."""
        return os.path.join(self._side_file, step.group), f"{self._path}.{step.group}"

    def _is_new(self, step: steps.GroupReplaced) -> bool:
        path, _ = self._paths_of(step)
        return os.path.isfile(path) and bytes.fromhex(step.digest) in index_digests_in(path)

    @cached_property
    def _generation(self) -> int:
        with read_archive(self._side_file, self._folder, self._progress) as archive:
            return 0 if archive.newest is None else archive.membership.generation

    @cached_property
    def _lacks_an_old_group(self) -> bool:
        """Return whether an update cannot be undone whole. Old and new groups do not fit together."""
        replaced = [step for step in self._steps.values() if isinstance(step, steps.GroupReplaced) and step.was_there]
        return any(
            step.generation and not os.path.isfile(self._paths_of(step)[1]) and self._is_new(step) for step in replaced
        )

    def _scans_as_restorable(self) -> bool:
        """Read only the groups that the run was about. They must be intact, with all their files."""
        with read_archive(self._side_file, self._folder, self._progress) as archive:
            survey = Survey(archive, archive.scope, None, None, self._progress)
            names = {step.name for step in self._steps.values() if isinstance(step, steps.FileMade | steps.FileChanged)}
            files = {step.group for step in self._steps.values() if isinstance(step, steps.GroupReplaced)}
            groups = {group for name in names for group in survey.groups_of(name)}
            groups.update(group for group in archive.groups if group.file in files)
            survey.check(dict.fromkeys(groups))
            is_intact = not any(checked.wrong or checked.is_damaged for checked in survey.checked.values())
            if not is_intact or archive.lost:
                return False
            survey.troubled = names
            scan, _, _ = survey.scan(lists_new=False)
            return not scan.condition.is_bad_block.any() and self._can_restore(scan)
