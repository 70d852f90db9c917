"""The options of agc protect."""

from __future__ import annotations

from agc.commands.options import shared, values
from agc.commands.options.declaring import (
    PATH,
    Argument,
    Group,
    Heading,
    Options,
    flag,
    parsed,
    path,
    repeated,
    was_typed,
)
from agc.io.pipes import STANDARD
from agc.support.errors import AgcError


class ProtectOptions(Options):
    paths: Argument[tuple[str, ...]] = Argument(nargs=-1, type=PATH, metavar="PATH...")
    output = path("-o", "--output", help="Give the side file this name. Default: PATH.agp.")
    update = flag(
        "--update",
        help="Bring an existing side file up to date with the files that you have added, edited or deleted. It "
        "refuses if any other file is damaged.",
    )
    accept = repeated(
        "--accept",
        metavar="GLOB",
        help="With --update, take the files that match as they are now, though they look damaged. You may give it "
        "several times.",
    )
    dry_run = flag("--dry-run", help="With --update, list what would be taken in, and write nothing.")
    no_undo = shared.NO_UNDO
    overhead = parsed(
        "--overhead",
        values.overhead,
        metavar="P%",
        help="In place of -c, pick a code whose parity is at most this share of the data, from 1% up. The default "
        "code takes about 15%.",
    )
    code_name = shared.CODE
    exclude = repeated(
        "--exclude",
        metavar="GLOB",
        help="Leave out the files and folders whose names match this pattern. You may give it several times.",
    )
    base = shared.BASE
    memory = shared.MEMORY

    reports = Heading("Reports")
    reporting = Group(shared.Reporting)
    common = Group(shared.Common)

    def after_parsing(self) -> None:
        self.is_code_typed = was_typed("code_name")
        if self.overhead is not None and self.is_code_typed:
            raise AgcError("--overhead picks the code; leave out either it or --code")
        if not self.paths or STANDARD in self.paths:
            raise AgcError("a side file needs files that stay in place; name a file or folder, or encode a stream")
        if self.output == STANDARD:
            raise AgcError("a side file cannot go to standard output; give -o a file name")
        if self.update and (self.output is not None or len(self.paths) > 1):
            raise AgcError("--update keeps the paths that the side file holds; name only the side file, without -o")
        if not self.update and (self.accept or self.dry_run or self.no_undo):
            raise AgcError("--accept, --dry-run and --no-undo are for an update; add --update")
        if len(self.paths) > 1 and self.output is None:
            raise AgcError("several paths make one set; name its side file with -o")
