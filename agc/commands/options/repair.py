"""The options of agc repair."""

from __future__ import annotations

from agc.commands.options import shared
from agc.commands.options.declaring import Group, Heading, Options, flag, path
from agc.io.pipes import STANDARD
from agc.support.errors import AgcError


class RepairOptions(Options):
    output = path(
        "-o",
        "--output",
        metavar="DIR",
        help="Write a repaired copy of everything under DIR, and leave the originals as they are.",
    )

    side_files = Heading("For side files")
    undo = flag(
        "--undo",
        help="Put back what the last repair or update replaced, moved or made. Each further run goes one further back.",
    )
    no_undo = shared.NO_UNDO
    only = shared.ONLY
    base = shared.BASE
    memory = shared.MEMORY

    containers = Heading("For containers")
    erasure_map = shared.ERASURE_MAP
    files = Group(shared.ManyFiles)

    def after_parsing(self) -> None:
        self.files.erasure_map = self.erasure_map
        if STANDARD in self.files.paths or not (self.files.paths or self.files.files_from):
            raise AgcError("repair works on files; name a side file or a container, or decode a stream")
        if self.undo and (self.no_undo or self.only or self.output or self.files.common.force or self.files.recursive):
            raise AgcError("--undo takes back a whole run; give it without -f, -o, -r, --only and --no-undo")
        if self.output in (STANDARD, ""):
            raise AgcError("repair writes files; give -o a folder")
