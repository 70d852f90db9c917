"""The work on one side file, within a run that may have other inputs."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NoReturn

from agc.commands import console, status
from agc.commands.files.outcomes import Outcome
from agc.commands.files.run import FileRun
from agc.commands.sets import kinds
from agc.io.pipes import STANDARD

if TYPE_CHECKING:
    from agc.formats.side_file.report import Progress, Report


@dataclass
class SetJob:
    """`examine` verifies or repairs a side file. `base` and `only` are what those options say."""

    files: FileRun
    examine: Callable[[str, Progress], Report]
    is_repair: bool
    base: str | None
    only: Sequence[str]

    def for_each(self, side_files: Mapping[str, str]) -> dict[str, Callable[[], Outcome]]:
        """The special jobs of the run: one for each path that is not to be opened as a container."""
        jobs: dict[str, Callable[[], Outcome]] = {}
        for path, side_file in side_files.items():
            jobs[path] = partial(self._run, side_file)
        for path in kinds.unprotected_folders(self.files, side_files):
            jobs[path] = partial(_refuse_folder, path)
        return jobs

    def _run(self, side_file: str) -> Outcome:
        # Only now, so that a run on containers starts no slower.
        from agc.commands.sets import records
        from agc.commands.sets.table import Telling
        from agc.formats.side_file.report import SideFileLost

        self.files.keep_report_off([side_file])
        try:
            report = self.examine(side_file, partial(console.progress, quiet=self.files.selection.quiet))
        except SideFileLost as error:
            cause = str(error).removeprefix(f"{side_file}: ")
            return Outcome(side_file, status.LOST, cause, record=records.lost_side_file_record(side_file, cause))
        self.files.keep_report_off(self._paths_in(report))
        if self.files.selection.report:
            for file in report.files:
                self.files.report(file.file, records.file_record(file, side_file))
            self.files.report(side_file, records.side_file_record(report))

        telling = Telling(report, self.is_repair, self.base, self.only, self.files.selection.force)
        exit_status = records.status_of(report)
        is_shown = self._shows_a_table(exit_status)
        if is_shown:
            telling.show()
        return Outcome(side_file, exit_status, telling.summary(), is_notable=True, record=None, is_told=is_shown)

    def _shows_a_table(self, exit_status: int) -> bool:
        selection = self.files.selection
        if selection.quiet or (selection.report == STANDARD and not self.is_repair):
            return False
        return exit_status != status.OK or self.is_repair or len(self.files.inputs) == 1  # else its row will do

    def _paths_in(self, report: Report) -> Iterator[str]:
        """Those of the set. A new file is no part of it, and may well be the last run's report."""
        base = self.base or os.path.dirname(report.side_file.file)
        for file in report.files:
            if file.state != "new":
                yield os.path.join(base, file.found_at or file.file)
                yield os.path.join(report.output or base, file.file)


def _refuse_folder(path: str) -> NoReturn:
    raise kinds.folder_is_unprotected(path)
