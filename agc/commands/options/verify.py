"""The options of agc verify."""

from __future__ import annotations

from agc.commands.options import shared
from agc.commands.options.declaring import Group, Heading, Options, flag


class VerifyOptions(Options):
    side_files = Heading("For side files")
    deep = flag(
        "--deep",
        help="Also compute the parity afresh from the files and compare it, rather than rely on the checksums alone.",
    )
    only = shared.ONLY
    base = shared.BASE
    memory = shared.MEMORY

    containers = Heading("For containers")
    decoder = shared.DECODER
    erasure_map = shared.ERASURE_MAP
    files = Group(shared.ManyFiles)

    def after_parsing(self) -> None:
        self.files.erasure_map = self.erasure_map
